"""Which rows a whole run keeps: those of its grid and, where no `sample` is stated, more where they are needed."""

import math

import numpy as np

from mbsim.compiled import Array, direct
from mbsim.errors import warn
from mbsim.integrators.contract import Problem
from mbsim.results.trace import Samples
from mbsim.simulation.resolution import aliased_entry, begin_rows, choose_samples, follow_rows, resolution_of
from mbsim.tables.model_tables import ModelTables

_MOST_NUMBERS = 4_000_000  # in the added rows
LEAST_ROWS = 8  # with fewer, nobody takes the rows for a picture of the motion


class RowChoice:
    """It is kept with its integration, and `begin` starts it on a run."""

    def __init__(self, tables: ModelTables) -> None:
        self._names, self._resolution = tables.coordinates.position_names, resolution_of(tables)
        self._begin, self._follow = direct(begin_rows, self._resolution), direct(follow_rows, self._resolution)

    def begin(self, ode: Problem, is_adaptive: bool, sample: float, room: int | None) -> None:
        """`room` is for the rows that may be added, or None if the sample is stated."""
        self._sample, self._room = sample, room
        if room is not None:
            self._room = min(room, _MOST_NUMBERS // len(ode.y))
        self._begin(*((ode.rtol, ode.atol) if is_adaptive else (1e-6, 1e-9)), ode.y)
        self.added = 0

    @property
    def adds_rows(self) -> bool:
        return self._room is not None

    def rows(self, times: Array, states: Array, samples: Samples) -> tuple[Array, Array]:
        """Return a batch of the grid's rows, with those of the samples that are needed between them."""
        self._follow(states, samples.states)
        if self._room is None:
            self._resolution.row[:] = states[-1, : len(self._resolution.row)] if len(times) else self._resolution.row
            return times, states
        chosen = np.empty(len(samples.times), np.int64)
        chosen = chosen[: choose_samples(self._resolution, times, states, samples.times, samples.states, chosen)]
        if len(chosen) > self._room - self.added:
            chosen, self._room = chosen[: self._room - self.added], None
            warn(
                f"the motion is too fast for the rows, which are {self._sample:g} s apart from about t = "
                f"{samples.times[chosen[-1] if len(chosen) else 0]:.3g} s on, since no more fit; state a `sample`, and "
                "write the rows to a CSV file"
            )
            self._sample = math.nan
        if len(chosen) == 0:
            return times, states
        self.added += len(chosen)
        times, order = np.unique(np.concatenate([times, samples.times[chosen]]), return_index=True)
        return times, np.concatenate([states, samples.states[chosen]])[order]

    def report(self) -> None:
        """Warn if a stated sample gives rows that look like another motion."""
        resolution = self._resolution
        if self.adds_rows or math.isnan(self._sample) or (entry := aliased_entry(resolution, len(self._names))) is None:
            return
        swings = resolution.path[entry] * resolution.weight[entry] / 2
        warn(
            f"rows that are {self._sample:g} s apart miss the swings of {self._names[entry]}, of which there are "
            f"at least {swings:.0f}, so a plot of them misleads; shorten `sample`, or leave it out"
        )
