"""Short vectors that live in one register, so that `v + cross(w, r) * h` is a handful of instructions.

A Vec3 is (x, y, z, 0). A Spatial is two of them, angular then linear. A Block is eight adjacent numbers of a row.
`+`, `-`, `*` and `/` work lane by lane, and a number stands for itself in every lane. LLVM splits the vectors on
processors with narrower registers.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from mbsim.compiled.layout import INDEX, WORD, Array, LanesType, SpanType

BLOCK = 8
_FOUR, _EIGHT = LanesType("Vec3", 4), LanesType("Block", BLOCK)
Vec3 = Annotated[Array, _FOUR]
Block = Annotated[Array, _EIGHT]
Spatial = Block

_LANE = ir.IntType(32)


def _pick(builder: Any, order: Any, first: Any, second: Any = None) -> Any:
    mask = ir.Constant(ir.VectorType(_LANE, len(order)), list(order))
    return builder.shuffle_vector(first, first if second is None else second, mask)


def _gather(context: Any, builder: Any, kinds: Any, numbers: Any) -> Any:
    vector = ir.Constant(ir.VectorType(WORD, 4), [0.0] * 4)
    for lane, (kind, number) in enumerate(zip(kinds, numbers, strict=True)):
        vector = builder.insert_element(vector, context.cast(builder, number, kind, types.float64), _LANE(lane))
    return vector


def _spread(context: Any, builder: Any, kind: Any, value: Any, count: int) -> Any:
    if isinstance(kind, LanesType):
        return value
    return _pick(builder, [0] * count, _gather(context, builder, [kind], [value]))


def _register_arithmetic(function: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        lanes = {kind for kind in (left, right) if not isinstance(kind, types.Number)}
        return lanes.pop() if lanes in ({_FOUR}, {_EIGHT}) else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        count = signature.return_type.count
        operands = [_spread(context, builder, *pair, count) for pair in zip(signature.args, args, strict=True)]
        return getattr(builder, instruction)(*operands)

    type_callable(function)(lambda context: typer)
    for operands in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(function, *operands)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _register_arithmetic(getattr(operator, _name), _instruction)
    _register_arithmetic(getattr(operator, f"i{_name}"), _instruction)

type_callable(operator.neg)(lambda context: lambda vector: vector if isinstance(vector, LanesType) else None)
lower_builtin(operator.neg, LanesType)(lambda context, builder, signature, args: builder.fneg(args[0]))
type_callable(operator.getitem)(
    lambda context: lambda vector, lane: types.float64 if isinstance(vector, LanesType) else None
)
lower_builtin(operator.getitem, LanesType, types.Integer)(
    lambda context, builder, signature, args: builder.extract_element(*args)
)


def _emitting(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, _, args: emit(builder, *args)


@intrinsic
def vec3(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """The vector (x, y, z)."""
    return _FOUR(x, y, z), lambda context, builder, signature, args: _gather(context, builder, signature.args, args)


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The Block, or Spatial, with `number` in every lane."""
    return _EIGHT(number), lambda context, builder, _, args: _spread(context, builder, number, args[0], BLOCK)


@intrinsic
def spatial(typing: Any, angular_part: Any, linear_part: Any) -> Any:
    """The motion (angular velocity, velocity), or the force (moment, force)."""
    return _emitting(_EIGHT(_FOUR, _FOUR), lambda builder, a, b: _pick(builder, range(8), a, b))


@intrinsic
def angular(typing: Any, vector: Any) -> Any:
    """The angular half of a Spatial."""
    return _emitting(_FOUR(_EIGHT), lambda builder, a: _pick(builder, range(4), a))


@intrinsic
def linear(typing: Any, vector: Any) -> Any:
    """The linear half of a Spatial."""
    return _emitting(_FOUR(_EIGHT), lambda builder, a: _pick(builder, range(4, 8), a))


@intrinsic
def cross(typing: Any, left: Any, right: Any) -> Any:
    """The cross product of two Vec3."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        def cycled(vector: Any) -> Any:
            return _pick(builder, (1, 2, 0, 3), vector)

        return cycled(builder.fsub(builder.fmul(a, cycled(b)), builder.fmul(cycled(a), b)))

    return _emitting(_FOUR(_FOUR, _FOUR), emit)


@intrinsic
def dot(typing: Any, left: Any, right: Any) -> Any:
    """The scalar product of two Vec3, Spatial or Block."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        if a.type.count == BLOCK:  # By halves, the first sum fuses with a product.
            halves = [[_pick(builder, lanes, each) for each in (a, b)] for lanes in (range(4), range(4, 8))]
            terms = builder.fadd(*(builder.fmul(*pair) for pair in halves))
        else:
            terms = builder.fmul(a, b)
        while (half := terms.type.count // 2) > 0:
            terms = builder.fadd(_pick(builder, range(half), terms), _pick(builder, range(half, 2 * half), terms))
        return builder.extract_element(terms, _LANE(0))

    return _emitting(types.float64(left, left), emit)


@intrinsic
def blocks(typing: Any, row: Any) -> Any:
    """A span of floats, seen as its whole Blocks."""

    def emit(builder: Any, span: Any) -> Any:
        data, length = cgutils.unpack_tuple(builder, span, 2)
        return cgutils.make_anonymous_struct(builder, [data, builder.udiv(length, INDEX(BLOCK))])

    return _emitting(SpanType(_EIGHT)(SpanType(types.float64)), emit)
