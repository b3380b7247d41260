"""How a model looks in a notebook."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

from mbsim.model.description import SECTIONS

if TYPE_CHECKING:
    from mbsim.model.model import Model

_MOST_LISTED = 12
# The classes keep MathJax from reading a name with dollar signs as a formula.
_TABLE = '<table class="tex2jax_ignore mathjax_ignore"><caption style="text-align:left"><b>{}</b></caption>{}</table>'
_ROW = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'


def listed(items: Sequence[str]) -> str:
    rest = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + f", and {rest:,} more" * (rest > 0)


def html_facts(title: str, facts: Mapping[str, str]) -> str:
    """Return a table of the facts that are not empty. All of it stays text."""
    rows = [_ROW.format(escape(label), escape(text)) for label, text in facts.items() if text]
    return _TABLE.format(escape(title), "".join(rows))


def model_html(model: "Model") -> str:
    description = model._description
    facts = {
        "size": f"{model.mass:.6g} kg, nq = {model.nq}, nv = {model.nv}",
        "gravity": "({:g}, {:g}, {:g}) m/s²".format(*description.gravity),
    }
    for section in SECTIONS:
        items = getattr(description, section).items()
        facts[section] = listed([f"{name} ({item.type})" if hasattr(item, "type") else name for name, item in items])
    del facts["initial"]
    facts["loops closed by"] = listed(list(model._blueprint.skeleton.cuts))
    return html_facts("mbsim.Model", facts)
