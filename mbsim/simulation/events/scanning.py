"""Finding on the integrator's interpolant the first moment at which any margin reaches zero.

A margin is a function of time and state that is positive while nothing happens. A step is scanned in pieces, each
sampled at its ends and its middle. A piece is halved while a margin bends enough to reach zero between the samples,
so a touch is found however slight it is.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mbsim.compiled import Floats, Matrix, Struct, inline, kernel, zeros
from mbsim.integrators.contract import Integrator, Problem
from mbsim.numerics.vectors import EPSILON, add_scaled, copy, fill

_PIECES = 64  # in one call, so that the loop can pause
_FINEST = 1e-9  # of a step; rounding hides a dip that is shorter


class Scanner(Struct):
    ode: Problem
    integrator: Integrator
    measure: Sequence[Callable[[float, Floats, Floats], None]]  # (t, y, sample): each writes its own entries
    is_unresolved: Callable[[float, float, Matrix], bool]  # (start, end, samples): the piece must be halved
    count: int  # of the margins, with which a sample begins

    y_start: Floats  # the state at which the step began
    offset: Floats  # by how much the interpolant misses that
    y: Floats  # at the last sample
    samples: Matrix  # (4, size) at a piece's start, middle and end; and a trial
    curvature: Floats  # (count,) in the last piece
    found: bool  # the last scan ended where a margin reached zero
    overshoot: float  # a time for which it then stays there


@inline
def _measure(scanner: Scanner, t: float, sample: Floats) -> None:
    for measure in scanner.measure:
        measure(t, scanner.y, sample)


@kernel
def begin_scan(scanner: Scanner, t: float, y: Floats) -> None:
    """Take the first sample anew, since the state or the meaning of the margins has changed."""
    copy(y, scanner.y)
    _measure(scanner, t, scanner.samples[0])
    fill(scanner.curvature, 0.0)


@kernel
def _sample(scanner: Scanner, t: float, sample: Floats) -> bool:
    """Return whether a margin has reached zero. One may start within rounding of it, so the states must join up."""
    ode = scanner.ode
    if t == ode.t:
        copy(ode.y, scanner.y)
    else:
        scanner.integrator.interpolate(t, scanner.y)
        add_scaled(scanner.y, (ode.t - t) / (ode.t - ode.t_previous), scanner.offset)
    _measure(scanner, t, sample)
    reached = False
    for j in range(scanner.count):
        reached = reached or sample[j] <= 0
    return reached


@kernel
def _may_hide_zero(scanner: Scanner, width: float) -> bool:
    """A parabola strays from the chords by an eighth of its second difference. The last piece's covers inflections."""
    first, middle, last = scanner.samples[0], scanner.samples[1], scanner.samples[2]
    for j in range(scanner.count):
        a, m, b = first[j], middle[j], last[j]
        bend = max(abs(a - 2 * m + b), scanner.curvature[j] * width**2 / 2)
        if not math.isfinite(a + m + b):
            continue
        if min(m, b) <= 0:
            if a > 0 and 2 * bend > a - b:  # It may cross more than once.
                return True
        elif bend > min(m, b) or (bend > a and not (a < 1e-3 * m and m < b)):  # The exception is one that leaves zero.
            return True
    return False


@kernel
def _locate(scanner: Scanner, before: float, after: float, low: Floats, high: Floats) -> float:
    """Close in on the first zero until the two times are neighbours, by the Illinois form of regula falsi."""
    trial, low_weight, high_weight, last_moved = scanner.samples[3], 1.0, 1.0, 0
    for iteration in range(200):
        if np.nextafter(before, math.inf) >= after or after < 1e-30:
            break
        share = 1.0
        for j in range(scanner.count):
            if high[j] <= 0:
                share = min(share, low_weight * low[j] / (low_weight * low[j] - high_weight * high[j]))
        t = before + (share if 0 < share <= 1 and (iteration < 12 or iteration % 2) else 0.5) * (after - before)
        t = max(np.nextafter(before, math.inf), min(t, np.nextafter(after, -math.inf)))
        if _sample(scanner, t, trial):
            copy(trial, high)
            after, high_weight, low_weight, last_moved = t, 1.0, low_weight / (2 if last_moved > 0 else 1), 1
        else:
            copy(trial, low)
            before, low_weight, high_weight, last_moved = t, 1.0, high_weight / (2 if last_moved < 0 else 1), -1
    _sample(scanner, after, trial)
    return after


@kernel
def scan(scanner: Scanner, start: float) -> float:
    """Go on from `start` towards the end of the step. Return the time reached, at which the state is in y."""
    ode, samples = scanner.ode, scanner.samples
    if start == ode.t_previous:
        scanner.integrator.interpolate(start, scanner.offset)
        for i in range(len(ode.y)):
            scanner.offset[i] = scanner.y_start[i] - scanner.offset[i]
    width = ode.t - start
    finest, scanner.found = max(_FINEST * (ode.t - ode.t_previous), 8 * EPSILON * ode.t), False
    for _ in range(_PIECES):
        end = ode.t if ode.t - start < 1.5 * width else start + width
        by_end = _sample(scanner, end, samples[2])
        while True:
            width, middle = end - start, (start + end) / 2
            by_middle = _sample(scanner, middle, samples[1])
            if not (_may_hide_zero(scanner, width) or scanner.is_unresolved(start, end, samples)):
                break
            if width <= finest:  # A kink, or noise: it must not hold up the scan.
                finest *= 2
                break
            end, by_end = middle, by_middle
            copy(samples[1], samples[2])
        if by_middle or by_end:
            before, after, low = (start, middle, 0) if by_middle else (middle, end, 1)
            zero = _locate(scanner, before, after, samples[low], samples[low + 1])
            scanner.found, scanner.overshoot = True, max(after - zero, 1e-3 * width)
            return zero
        for j in range(scanner.count):
            bend = abs(samples[0, j] - 2 * samples[1, j] + samples[2, j])
            scanner.curvature[j] = bend / width**2 if math.isfinite(bend) and width > finest else 0.0
        copy(samples[2], samples[0])
        start, width = end, 2 * width
        if start == ode.t:
            break
    return start


def scanner_of(
    ode: Problem,
    integrator: Integrator,
    measure: list[Callable[..., None]],
    is_unresolved: Callable[..., bool] | None,
    count: int,
    size: int,
) -> Scanner:
    return Scanner(
        ode=ode,
        integrator=integrator,
        measure=measure,
        is_unresolved=is_unresolved,
        count=count,
        samples=zeros((4, size)),
        curvature=zeros(count),
        y_start=zeros(len(ode.y)),
        **{name: zeros(len(ode.y)) for name in ("offset", "y")},
    )
