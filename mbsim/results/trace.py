"""The motion between the rows, from which an output's true extremes come."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mbsim.compiled import Array
from mbsim.model.system import MultibodySystem

_MOST_NUMBERS = 4_000_000  # that are kept; of a longer run, only the extremes of some outputs are
_CANDIDATES = 12  # local maxima that are refined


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
        between = [_at_vertices(samples, sign * values) for sign in (1, -1)]
        values = np.concatenate([values, *(output(*each) for each in between if len(each[0]))])
        return float(np.fmin.reduce(values, initial=low)), float(np.fmax.reduce(values, initial=high))


def _at_vertices(samples: Samples, values: Array) -> tuple[Array, Array]:
    """Return the times and states of the highest local maxima, on polynomials through the five nearest samples."""
    times, states, spans = samples
    is_peak = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]) & (spans[:-2] == spans[2:])
    peaks = 1 + np.flatnonzero(is_peak)
    rises = 2 * values[peaks] - values[peaks - 1] - values[peaks + 1]  # A parabola gains at most an eighth of this.
    found_times, found_states = [], []
    by_height, by_promise = (
        np.argsort(height)[-_CANDIDATES // 2 :] for height in (values[peaks], values[peaks] + rises / 8)
    )
    for peak in peaks[np.union1d(by_height, by_promise)]:
        near = [k for k in range(max(0, peak - 2), min(len(times), peak + 3)) if spans[k] == spans[peak]]
        width = times[peak + 1] - times[peak - 1]
        nodes = (times[near] - times[peak]) / width
        shares = (np.linspace(times[peak - 1], times[peak + 1], 400) - times[peak]) / width
        weights = np.vander(shares, len(near)) @ np.linalg.pinv(np.vander(nodes))
        best = np.argmax(weights @ (values[near] - values[peak]))
        found_times.append(times[peak] + width * shares[best])
        found_states.append(states[peak] + weights[best] @ (states[near] - states[peak]))
    return np.array(found_times), np.array(found_states)
