"""Arithmetic expressions in files. They are parsed into a postfix program, and never passed to `eval`."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

from mbsim.errors import InputError, suggest

MAX_LENGTH = 10_000
MAX_DEPTH = 100

# The arity and the meaning of each operation. dynamics/expressions.py holds the compiled counterparts.
OPERATIONS: dict[str, tuple[int, Callable[..., float]]] = {
    "+": (2, operator.add),
    "-": (2, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "^": (2, math.pow),
    "atan2": (2, math.atan2),
    "min": (2, min),
    "max": (2, max),
    "mod": (2, operator.mod),
    "negative": (1, operator.neg),
    **{name: (1, getattr(math, name)) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "tanh")},
    **{name: (1, getattr(math, name)) for name in ("sinh", "cosh", "exp", "log", "sqrt")},
    "abs": (1, abs),
    "sign": (1, lambda x: float(x > 0) - float(x < 0)),
    "step": (1, lambda x: float(x >= 0)),
    "floor": (1, lambda x: float(math.floor(x))),
}
_FUNCTIONS = [name for name in OPERATIONS if name.isalnum() and name != "negative"]
_UNITS = {"deg": math.pi / 180, "°": math.pi / 180, "degree": math.pi / 180, "degrees": math.pi / 180, "rad": 1.0}
_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_NUMBER = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?"
_LITERAL = re.compile(rf"[-+]?{_NUMBER}")
NAME_PATTERN = r"""[^\W\d][^\s\-+*/^(),°`'"<>=\[\]{};:%&|!\\]*"""
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>{_NUMBER})
      | `(?P<quoted>[^`]+)`
      | (?P<symbol>\*\*|[-+*/^(),°])
      | (?P<name>{NAME_PATTERN})
      | (?P<other>\S)
    )""",
    re.VERBOSE,
)


class Instruction(NamedTuple):
    """One step of a stack machine: push a "number", push the value of a "name", or apply an operation."""

    operation: str
    number: float = 0.0
    name: str = ""


Program = tuple[Instruction, ...]


class _Parser:
    """Recursive descent over: sum = product {+- product}; product = factor {*/ factor};
    factor = +- factor | primary [^ factor]; primary = (number | name | call | "(" sum ")") [unit].
    """

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}")
        self.text = text
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
            raise self.error("a date is no number; for a subtraction, put spaces round each minus")
        matches = _TOKEN.finditer(text.replace("\N{MINUS SIGN}", "-").rstrip())
        self.tokens = [("end", ""), *reversed([(str(m.lastgroup), m[str(m.lastgroup)]) for m in matches])]
        self.program: list[Instruction] = []

    def error(self, problem: str) -> InputError:
        return InputError(f"cannot read {_shown(self.text)}: {problem}")

    def unexpected(self, wanted: str) -> InputError:
        kind, text = self.tokens[-1]
        if re.fullmatch(r"\s*[-+]?\.(inf|nan)\s*", self.text, re.IGNORECASE):
            return self.error("give a finite number")
        if re.fullmatch(r"\s*[-+]?[0-9.]+,[0-9].*", self.text):
            return self.error("write the decimal mark as a point, and a list in square brackets")
        if text in ("<", ">", "="):
            return self.error(
                "there are no comparisons; for an event write a - b with a `direction`, or use step(a - b)"
            )
        hint = "; values are in SI, the only units are deg and rad, and a product needs *" if kind == "name" else ""
        return self.error(f"expected {wanted}, not {'the end' if kind == 'end' else repr(text[:40])}{hint}")

    def take(self, *symbols: str) -> str:
        kind, text = self.tokens[-1]
        return self.tokens.pop()[1] if kind == "symbol" and text in symbols else ""

    def sum(self, depth: int) -> None:
        self.product(depth)
        while symbol := self.take("+", "-"):
            self.product(depth)
            self.program.append(Instruction(symbol))

    def product(self, depth: int) -> None:
        self.factor(depth)
        while symbol := self.take("*", "/"):
            self.factor(depth)
            self.program.append(Instruction(symbol))

    def factor(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.error(f"it nests more than {MAX_DEPTH} deep; simplify it")
        if sign := self.take("+", "-"):
            self.factor(depth + 1)
            self.program += [Instruction("negative")] * (sign == "-")
            return
        self.primary(depth + 1)
        if self.tokens[-1][0] != "quoted" and self.tokens[-1][1].lower() in _UNITS:
            self.program += [Instruction("number", _UNITS[self.tokens.pop()[1].lower()]), Instruction("*")]
        if self.take("^", "**"):
            self.factor(depth + 1)
            self.program.append(Instruction("^"))

    def primary(self, depth: int) -> None:
        if self.take("("):
            self.sum(depth)
            self.close()
            return
        if self.tokens[-1][0] not in ("number", "name", "quoted"):
            raise self.unexpected("a number or a name")
        kind, text = self.tokens.pop()
        if kind == "number":
            if math.isinf(float(text)):
                raise self.error("a number is too large")
            self.program.append(Instruction("number", float(text)))
        elif kind == "name" and self.take("("):
            self.call(text, depth)
        else:
            self.program.append(Instruction("name", name=text))

    def call(self, function: str, depth: int) -> None:
        if function not in _FUNCTIONS:
            raise self.error(f"there is no function {function!r}; {suggest(function, _FUNCTIONS)}")
        count = 0
        while count == 0 or self.take(","):
            self.sum(depth)
            count += 1
        self.close()
        if count != OPERATIONS[function][0]:
            raise self.error(f"{function} takes {OPERATIONS[function][0]} argument(s), not {count}")
        self.program.append(Instruction(function))

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected("')'")


def _shown(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


def literal(text: str) -> float | None:
    """Return the value of text that is one decimal number, and otherwise None."""
    return float(text) if _LITERAL.fullmatch(text) else None


@lru_cache(maxsize=64)
def parse(text: str) -> Program:
    """Return the postfix program of an expression."""
    parser = _Parser(text)
    parser.sum(0)
    if len(parser.tokens) > 1:
        raise parser.unexpected("an operator")
    return tuple(parser.program)


def names_in(text: str) -> list[str]:
    """Return the names that an expression reads, but for `pi`."""
    return list(dict.fromkeys(step.name for step in parse(text) if step.operation == "name" and step.name != "pi"))


def substitute(text: str, parameters: Mapping[str, float]) -> str:
    """Return the expression with its parameters written as numbers, so that it stands alone."""

    def replace(match: re.Match[str]) -> str:
        name = match["name"] or match["quoted"]
        return f"({float(parameters[name])!r})" if name in parameters else match[0]

    parse(text)
    return _TOKEN.sub(replace, text.rstrip())


def evaluate(text: str, values: Mapping[str, float]) -> float:
    """Return the finite value of an expression of `values` and `pi`."""
    stack: list[float] = []
    try:
        for step in parse(text):
            if step.operation == "number":
                stack.append(step.number)
            elif step.operation == "name":
                stack.append(_look_up(step.name, values))
            else:
                arity, function = OPERATIONS[step.operation]
                stack[-arity:] = [function(*stack[-arity:])]
            if not math.isfinite(stack[-1]):  # at each step, since min, sign and step would hide it
                raise InputError(f"{_shown(text)} is not finite; check its numbers and parameters")
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"{_shown(text)} has no value ({error}); check its numbers and parameters") from None
    return stack[0]


def _look_up(name: str, values: Mapping[str, float]) -> float:
    if name == "pi":
        return math.pi
    if name not in values and name.lower() in ("true", "false", "inf", "infinity", "nan"):
        raise InputError(f"expected a finite number, not {name}")
    if name not in values:
        remedy = suggest(name, values) if values else "write a number, or define it under `parameters`"
        raise InputError(f"there is no parameter {_shown(name)}; {remedy}")
    return float(values[name])
