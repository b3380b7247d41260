"""Lists of names for messages, and tables of facts for notebooks."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

# The classes keep MathJax from reading a name with dollar signs as a formula.
_TABLE = '<table class="tex2jax_ignore mathjax_ignore"><caption style="text-align:left"><b>{}</b></caption>{}</table>'
_ROW = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'


def joined(items: Sequence[str], most: int = 12) -> str:
    rest = len(items) - most
    return ", ".join(items[:most]) + f", and {rest:,} more" * (rest > 0)


def listed(names: Iterable[str], most: int = 8) -> str:
    shown = [repr(name) for name in dict.fromkeys(names)]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def html_facts(title: str, facts: Mapping[str, str]) -> str:
    """Return a table of the facts that are not empty. All of it stays text."""
    rows = [_ROW.format(escape(label), escape(text)) for label, text in facts.items() if text]
    return _TABLE.format(escape(title), "".join(rows))
