"""The motion between the rows, from which an output's true extremes come."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mbsim.compiled import Array, Floats, Ints, Matrix, inline, kernel
from mbsim.model.system import MultibodySystem
from mbsim.numerics.vectors import copy

_MOST_NUMBERS = 4_000_000  # that are kept; of a longer run, only the extremes of some outputs are
_CANDIDATES = 12  # local maxima that are refined
_GRIDS, _POINTS = 4, 4  # Each is sought on ever finer grids, with so many points on either side of the best.


class Samples(NamedTuple):
    """States of the integrator's interpolant. The motion is smooth among those of one span."""

    times: Array
    states: Array
    spans: Array


class Trace:
    def __init__(self, system: MultibodySystem, tracked: list[str]) -> None:
        self.system, self.tracked = system, tracked
        self.is_whole = True
        self._batches: list[Samples] = []
        self._numbers = 0
        self._folded: dict[str, tuple[float, float]] = {}

    def add(self, samples: Samples, energy_at_start: Callable[[], float]) -> None:
        self._batches.append(samples)
        self._numbers += samples.states.size
        if self._numbers > _MOST_NUMBERS:
            self._folded = {name: self.extremes(name, energy_at_start()) for name in self.tracked}
            self._batches, self._numbers = [Samples(*(part[-4:].copy() for part in samples))], 0
            self.is_whole = False

    def knows(self, column: str) -> bool:
        return self.is_whole or column in self.tracked

    def extremes(self, column: str, energy_at_start: float) -> tuple[float, float]:
        low, high = self._folded.get(column, (math.inf, -math.inf))
        if not any(len(batch.times) for batch in self._batches):
            return low, high
        if len(self._batches) > 1:
            self._batches = [Samples(*map(np.concatenate, zip(*self._batches, strict=True)))]
        (samples,) = self._batches

        def output(times: Array, states: Array) -> Array:
            return self.system.columns([column], times, states, energy_at_start)[:, 0]

        values = output(samples.times, samples.states)
        times, states = map(
            np.concatenate, zip(*(_at_vertices(samples, sign * values) for sign in (1, -1)), strict=True)
        )
        if len(times):
            values = np.concatenate([values, output(times, states)])
        return float(np.fmin.reduce(values, initial=low)), float(np.fmax.reduce(values, initial=high))


def _at_vertices(samples: Samples, values: Array) -> tuple[Array, Array]:
    """Return the times and states of the highest local maxima, on polynomials through the five nearest samples."""
    times, states, spans = samples
    is_peak = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]) & (spans[:-2] == spans[2:])
    peaks = 1 + np.flatnonzero(is_peak)
    rises = 2 * values[peaks] - values[peaks - 1] - values[peaks + 1]  # A parabola gains at most an eighth of this.
    by_height, by_promise = (
        np.argsort(height)[-_CANDIDATES // 2 :] for height in (values[peaks], values[peaks] + rises / 8)
    )
    chosen = peaks[np.union1d(by_height, by_promise)]
    found_times, found_states = np.empty(len(chosen)), np.empty((len(chosen), states.shape[1]))
    if len(chosen):
        _refine(times, states, spans, values, chosen, found_times, found_states)
    return found_times, found_states


@inline
def _basis(times: Floats, first: int, end: int, node: int, t: float) -> float:
    """Lagrange's polynomial that is 1 at `node`, and 0 at the other times from `first` to `end` - 1."""
    weight = 1.0
    for other in range(first, end):
        if other != node:
            weight *= (t - times[other]) / (times[node] - times[other])
    return weight


@kernel
def _refine(
    times: Floats, states: Matrix, spans: Ints, values: Floats, peaks: Ints, found_times: Floats, found_states: Matrix
) -> None:
    for k in range(len(peaks)):
        peak = peaks[k]
        first = peak - 2 if peak >= 2 and spans[peak - 2] == spans[peak] else peak - 1
        end = peak + 3 if peak + 2 < len(times) and spans[peak + 2] == spans[peak] else peak + 2
        best, highest, reach = times[peak], 0.0, max(times[peak] - times[peak - 1], times[peak + 1] - times[peak])
        for _ in range(_GRIDS):
            middle = best
            for point in range(-_POINTS, _POINTS + 1):
                t, rise = max(times[peak - 1], min(middle + reach * point / _POINTS, times[peak + 1])), 0.0
                for node in range(first, end):
                    rise += _basis(times, first, end, node, t) * (values[node] - values[peak])
                if rise > highest:
                    best, highest = t, rise
            reach /= _POINTS
        found_times[k] = best
        copy(states[peak], found_states[k])
        for node in range(first, end) if highest > 0 else range(0):
            weight = _basis(times, first, end, node, best)
            for i in range(len(states[peak])):
                found_states[k, i] += weight * (states[node, i] - states[peak, i])
