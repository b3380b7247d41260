"""Race mbsim against MuJoCo and Pinocchio with SciPy, each at its cheapest setting that puts the tip within 1e-5 m.

    python benchmarks/race.py

Every side is timed on the whole call that gives the tip at t = 0.5 from a built model, on one thread. The sides take
turns, and each keeps its best time.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from peers import DURATION, Mbsim, MuJoCo, Pinocchio, Rod, branching_tree, pendulum
from threadpoolctl import threadpool_limits

ACCURACY = 1e-5
TOLERANCES = np.logspace(-1, -7, 25)
Setting = tuple[str, Callable[[], np.ndarray]]


def seconds(run: Callable[[], object]) -> float:
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def fewest_steps(label: str, run: Callable[[int], np.ndarray], passes: Callable, most: int = 4096) -> list[Setting]:
    """Double the number of steps until it passes, and then bisect."""
    low, high = 1, 2
    while not passes(run(high)):
        low, high = high, 2 * high
        if high > most:
            return []
    while high - low > 1:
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


def entrants(rods: list[Rod]) -> dict[str, Setting]:
    ours, mujoco, pinocchio = Mbsim(rods), MuJoCo(rods), Pinocchio(rods)
    reference = pinocchio.tip(1e-11)

    def passes(tip: np.ndarray) -> bool:
        return bool(np.linalg.norm(tip - reference) <= ACCURACY)

    def adaptive(solver: str, integrator: str) -> list[Setting]:
        def run(tolerance: float) -> np.ndarray:
            return ours.tip(solver=solver, integrator=integrator, rtol=tolerance, atol=tolerance)

        return loosest_tolerances(f"{solver} {integrator}", run, passes)

    def fixed(steps: int) -> np.ndarray:
        return ours.tip(solver="aba", integrator="rk4", step=DURATION / steps)

    default = adaptive("sr1", "abm")
    others = adaptive("aba", "abm") + adaptive("aba", "dop853") + fewest_steps("aba rk4", fixed, passes)
    # MuJoCo's other integrators are of first order; they would need more evaluations than RK4 long before they pass.
    of_mujoco = fewest_steps("RK4", mujoco.tip, passes)
    for integrator in ("EULER", "IMPLICITFAST"):
        of_mujoco += fewest_steps(integrator, partial(mujoco.tip, integrator=integrator), passes, most=1024)
    of_pinocchio = [
        setting
        for method in ("DOP853", "RK45", "RK23")
        for setting in loosest_tolerances(method, partial(pinocchio.tip, method=method), passes)
    ]
    return {
        "mbsim, default pair": cheapest(default),
        "mbsim, best pair": cheapest(default + others),
        "MuJoCo": cheapest(of_mujoco),
        "Pinocchio + SciPy": cheapest(of_pinocchio),
    }


def race(name: str, rods: list[Rod]) -> None:
    sides = entrants(rods)
    best = dict.fromkeys(sides, np.inf)
    started, rounds = time.perf_counter(), 0
    while rounds < 3 or time.perf_counter() - started < 3:
        for side, (_, run) in sides.items():
            best[side] = min(best[side], seconds(run), seconds(run))
        rounds += 1
    print(f"\n{name}, n = {2 * len(rods)}")
    for side, (label, _) in sides.items():
        print(f"  {side:20} {1e3 * best[side]:9.3f} ms   {label}")
    fastest_peer = min(best["MuJoCo"], best["Pinocchio + SciPy"])
    print(f"  MuJoCo / default pair: {best['MuJoCo'] / best['mbsim, default pair']:.2f}")
    print(f"  fastest peer / best pair: {fastest_peer / best['mbsim, best pair']:.2f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Unstable settings are tried on purpose.
    Mbsim(pendulum(2)).tip()  # Loads the BLAS whose threads are to be fixed.
    with threadpool_limits(1):
        for n in (10, 100, 500):
            race("pendulum", pendulum(n))
        race("branching tree", branching_tree())
