"""What every race shares: the search for each side's cheapest accurate setting, and timing the sides in turns."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

ACCURACY = 1e-5  # m
TOLERANCES = np.logspace(-1, -7, 25)
Setting = tuple[str, Callable[[], np.ndarray]]


def seconds(run: Callable[[], object]) -> float:
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def fewest_steps(label: str, run: Callable[[int], np.ndarray], passes: Callable, most: int = 4096) -> list[Setting]:
    """Double the number of steps until it passes, and then bisect to within 2%."""
    low, high = 1, 2
    while not passes(run(high)):
        low, high = high, 2 * high
        if high > most:
            return []
    while high - low > max(1, high // 50):
        middle = (low + high) // 2
        low, high = (low, middle) if passes(run(middle)) else (middle, high)
    return [(f"{label}, {high} steps", partial(run, high))]


def loosest_tolerances(label: str, run: Callable[[float], np.ndarray], passes: Callable) -> list[Setting]:
    """Return the first few that pass: at the limit of stability, the loosest is not always the cheapest."""
    found = []
    for tolerance in TOLERANCES:
        if len(found) < 5 and passes(run(tolerance)):
            found.append((f"{label}, tolerance {tolerance:.1e}", partial(run, tolerance)))
    return found


def cheapest(settings: list[Setting]) -> Setting:
    return min(settings, key=lambda setting: min(seconds(setting[1]) for _ in range(3)))


def within_accuracy(reference: np.ndarray) -> Callable[[np.ndarray], bool]:
    return lambda answer: bool(np.linalg.norm(answer - reference) <= ACCURACY)


def time_in_turns(title: str, sides: dict[str, Setting]) -> dict[str, float]:
    """Print and return each side's best time."""
    best = dict.fromkeys(sides, np.inf)
    started, rounds = time.perf_counter(), 0
    while rounds < 3 or time.perf_counter() - started < 3:
        for side, (_, run) in sides.items():
            best[side] = min(best[side], seconds(run), seconds(run))
        rounds += 1
    print(f"\n{title}")
    for side, (label, _) in sides.items():
        print(f"  {side:24} {1e3 * best[side]:10.3f} ms   {label}", flush=True)
    return best
