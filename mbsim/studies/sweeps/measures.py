"""The figures that a sweep takes from each run, written KIND:NAME."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mbsim.compiled import Array
from mbsim.description.fields import show
from mbsim.errors import InputError, UnknownNameError, suggest
from mbsim.formats import Scenario
from mbsim.model import Model
from mbsim.model.model import system_of
from mbsim.results import Result
from mbsim.results.result import trajectory_of
from mbsim.simulation import simulate


def _time_average(t: Array, y: Array) -> float:
    return np.trapezoid(y, t) / (t[-1] - t[0]) if t[-1] > t[0] else y[-1]


_OF_OUTPUTS: dict[str, Callable[[Array, Array], float]] = {
    "final": lambda t, y: y[-1],
    "mean": _time_average,
    "rms": lambda t, y: np.sqrt(_time_average(t, y * y)),
}
_OF_EXTREMES: dict[str, Callable[[float, float], float]] = {
    "min": lambda low, high: low,
    "max": lambda low, high: high,
    "peak": lambda low, high: max(high, -low),
}
_OF_EVENTS: dict[str, Callable[[list[float]], float | None]] = {
    "first": lambda times: min(times, default=None),
    "last": lambda times: max(times, default=None),
    "count": len,
}
_STATISTICS: dict[str, Callable[[dict[str, Any]], float]] = {
    "steps": lambda stats: stats["steps"],
    "rejected_steps": lambda stats: stats["rejected_steps"],
    "evaluations": lambda stats: stats["evaluations"],
    "mean_iterations": lambda stats: stats["solver"]["mean_iterations"],
    "seconds": lambda stats: stats["seconds"]["total"],
}
_KINDS = (*_OF_OUTPUTS, *_OF_EXTREMES, *_OF_EVENTS, "stats")


class Measure(NamedTuple):
    kind: str
    name: str

    def __str__(self) -> str:
        return f"{self.kind}:{self.name}"

    def columns(self, model: Model) -> dict[str, str]:
        """Return the single figures that this stands for, each with its unit."""
        if self.kind == "stats":
            return {str(self): "s" * (self.name == "seconds")}
        if self.kind in _OF_EVENTS:
            self._check_event(model)
            return {str(self): "s" * (self.kind != "count")}
        if self.name == "t":
            return {str(self): "s"}
        catalogue = system_of(model).catalogue
        return {f"{self.kind}:{name}": catalogue.unit(name) for name in catalogue.columns([self.name])}

    def of(self, result: Result) -> float | None:
        """Return a single figure, or None for the time of an event that never came."""
        assert result.model is not None
        if self.kind == "stats":
            return _STATISTICS[self.name](result.stats)
        if self.kind in _OF_EVENTS:
            self._check_event(result.model)
            return _OF_EVENTS[self.kind]([float(event.t) for event in result.events if event.name == self.name])
        trajectory = trajectory_of(result)
        if self.name != "t" and trajectory.columns_of(self.name) != [self.name]:
            raise UnknownNameError(f"{self.name!r} has several columns in this case; measure one of them")
        if self.kind in _OF_EXTREMES:
            trace = trajectory.trace
            if self.name != "t" and trace and not trace.knows(self.name):  # The run was too long to keep.
                result = simulate(result.model, **{**result.settings, "outputs": [self.name]})
            return _OF_EXTREMES[self.kind](*trajectory_of(result).extremes(self.name))
        if self.kind == "final" and self.name != "t":
            return float(trajectory.table([self.name], slice(-1, None))[0, 0])
        return float(_OF_OUTPUTS[self.kind](result.t, result[self.name]))

    def _check_event(self, model: Model) -> None:
        if self.name not in (events := system_of(model).description.events):
            raise UnknownNameError(f"there is no event {show(self.name)}; {suggest(self.name, events)}")


def read_measure(text: object) -> Measure:
    kind, _, name = (part.strip() for part in text.partition(":")) if isinstance(text, str) else ("", "", "")
    if not name:
        raise InputError(f"cannot read the measure {show(text)}; write KIND:NAME, such as final:tip.z or peak:elbow.v")
    if kind not in _KINDS:
        raise InputError(f"there is no kind of measure {show(kind)}; {suggest(kind, _KINDS)}")
    if kind == "stats" and name not in _STATISTICS:
        raise InputError(f"there is no statistic {show(name)}; {suggest(name, _STATISTICS)}")
    return Measure(kind, name)


def columns_of(measures: Iterable[Measure], model: Model) -> dict[str, str]:
    return {column: unit for measure in measures for column, unit in measure.columns(model).items()}


def default_measures(scenario: Scenario) -> list[Measure]:
    """Return what the scenario itself asks about, where the motion ends, and how hard and how good the run was."""
    system = system_of(scenario.model)
    positions = list(system.description.points)[-1:] or system.catalogue.of_state[:1]
    return [
        *(Measure("peak", name) for name in scenario.outputs),
        *(Measure("first", name) for name in system.description.events),
        *(Measure("final", name) for name in positions),
        Measure("peak", "energy.kinetic"),
        Measure("peak", "energy.balance"),
        Measure("stats", "steps"),
    ]
