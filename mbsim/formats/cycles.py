"""Cycles among names that refer to one another: parameters, links and mimic joints."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter


def find_cycle(references: Mapping[str, list[str]]) -> list[str]:
    """Return the names along a cycle, with the first again at the end; or none, if there is no cycle."""
    try:
        TopologicalSorter(references).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def shown_cycle(cycle: list[str]) -> str:
    return " -> ".join(cycle[:12]) + (" -> ..." if len(cycle) > 12 else "")
