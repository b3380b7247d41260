"""Whether the rows resolve the motion, as the samples of the interpolant show it, and which samples to add if not."""

from mbsim.compiled import Floats, Ints, Matrix, Struct, inline, kernel, zeros
from mbsim.numerics.vectors import copy, fill
from mbsim.simulation.tracing import angle_positions
from mbsim.tables.model_tables import ModelTables

_LEAST_SAMPLES = 3  # between two rows; with fewer, the rows are about as close as the steps
_MISSED, _CHANGED = 0.02, 0.003  # of an entry's range: off the line between two rows; and worth a row of its own
_LONGEST_TURN = 1.5  # rad between two rows
_MANY, _RIPPLE = 50, 0.01  # coordinates; and a share of the largest range among them
_NOISE = 1000.0  # tolerances; a smaller range is not looked at


class Resolution(Struct):
    rtol: float
    atol: float
    angles: Ints
    low: Floats  # (nq + nv,) the range so far
    high: Floats
    weight: Floats  # 1 / range, or 0 for noise
    t: float  # of the last row
    row: Floats
    sample: Floats  # the last one
    path: Floats  # (nq + nv,) how far each entry has moved to and fro
    path_of_rows: Floats  # and how much of that the rows show


@kernel
def follow_rows(resolution: Resolution, rows: Matrix, samples: Matrix) -> None:
    """Note the ranges and the paths. `row` is left as it was."""
    size = len(resolution.low)
    for k in range(len(samples)):
        for i in range(size):
            value = samples[k, i]
            resolution.low[i], resolution.high[i] = min(resolution.low[i], value), max(resolution.high[i], value)
            resolution.path[i], resolution.sample[i] = resolution.path[i] + abs(value - resolution.sample[i]), value
    for k in range(len(rows)):
        before = rows[k - 1] if k > 0 else resolution.row
        for i in range(size):
            resolution.path_of_rows[i] += abs(rows[k, i] - before[i])
    for i in range(size):
        low, high = resolution.low[i], resolution.high[i]
        is_noise = high - low <= _NOISE * resolution.atol + min(_NOISE * resolution.rtol, 1e-3) * max(high, -low)
        resolution.weight[i] = 0.0 if is_noise else 1 / (high - low)


@inline
def _largest_turn(resolution: Resolution, a: Floats, b: Floats) -> float:
    turn = 0.0
    for entry in resolution.angles:
        turn = max(turn, abs(a[entry] - b[entry]))
    return turn


@kernel
def _is_missed(
    resolution: Resolution, t: float, row: Floats, times: Floats, samples: Matrix, first: int, stop: int
) -> bool:
    before = resolution.row
    for k in range(first, stop):
        share, worst = (times[k] - resolution.t) / (t - resolution.t), 0.0
        for i in range(len(before)):
            worst = max(worst, abs(samples[k, i] - before[i] - share * (row[i] - before[i])) * resolution.weight[i])
        if worst > _MISSED:
            return True
    return _largest_turn(resolution, row, before) > _LONGEST_TURN


@kernel
def choose_samples(
    resolution: Resolution, row_times: Floats, rows: Matrix, times: Floats, samples: Matrix, chosen: Ints
) -> int:
    """Write the indices of the samples that are to become rows, and return their number."""
    count = first = 0
    for k in range(len(row_times) + (len(times) > 0)):  # The samples after the last row end at the last of them.
        t, row = (row_times[k], rows[k]) if k < len(row_times) else (times[len(times) - 1], samples[len(times) - 1])
        while first < len(times) and times[first] <= resolution.t:
            first += 1
        stop = first
        while stop < len(times) and times[stop] < t:
            stop += 1
        if stop - first >= _LEAST_SAMPLES and _is_missed(resolution, t, row, times, samples, first, stop):
            last = resolution.row
            for j in range(first, stop):
                change = 0.0
                for i in range(len(resolution.row)):
                    change = max(change, abs(samples[j, i] - last[i]) * resolution.weight[i])
                if change > _CHANGED or _largest_turn(resolution, samples[j], last) > _LONGEST_TURN / 10:
                    chosen[count], last, count = j, samples[j], count + 1
        if t > resolution.t:
            resolution.t = t
            copy(row[: len(resolution.row)], resolution.row)
    return count


@kernel
def begin_rows(resolution: Resolution, rtol: float, atol: float, y: Floats) -> None:
    resolution.rtol, resolution.atol, resolution.t = rtol, atol, 0.0
    for i in range(len(resolution.row)):
        resolution.low[i] = resolution.high[i] = resolution.row[i] = resolution.sample[i] = y[i]
    fill(resolution.weight, 0.0)
    fill(resolution.path, 0.0)
    fill(resolution.path_of_rows, 0.0)


def resolution_of(tables: ModelTables) -> Resolution:
    vectors = "low", "high", "row", "sample", "weight", "path", "path_of_rows"
    return Resolution(angles=angle_positions(tables), **{name: zeros(tables.first_extra) for name in vectors})


def aliased_entry(resolution: Resolution, nq: int) -> int | None:
    """Return an entry of q that swings to and fro more than twice as far as the rows show, as only an alias does."""
    excess = ((resolution.path - 2 * resolution.path_of_rows) * resolution.weight)[:nq]
    if nq > _MANY:  # Their fastest modes always ripple, which no picture of the whole motion shows.
        ranges = (resolution.high - resolution.low)[:nq]
        excess *= ranges >= _RIPPLE * min(ranges.max(), 1.0)
    return int(excess.argmax()) if excess.max(initial=0) > 4 else None
