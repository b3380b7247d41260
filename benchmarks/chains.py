"""Pendulums and a branching tree, against MuJoCo and Pinocchio with SciPy, with the tip within 1e-5 m at t = 0.5."""

from functools import partial

import numpy as np
from contest import Setting, cheapest, fewest_steps, loosest_tolerances, time_in_turns, within_accuracy
from peers import DURATION, Mbsim, MuJoCo, Pinocchio, Rod, branching_tree, pendulum


def entrants(rods: list[Rod]) -> dict[str, Setting]:
    ours, mujoco, pinocchio = Mbsim(rods), MuJoCo(rods), Pinocchio(rods)
    passes = within_accuracy(pinocchio.tip(1e-11))

    def adaptive(solver: str, integrator: str) -> list[Setting]:
        def run(tolerance: float) -> np.ndarray:
            return ours.tip(solver=solver, integrator=integrator, rtol=tolerance, atol=tolerance)

        return loosest_tolerances(f"{solver} {integrator}", run, passes)

    def fixed(steps: int) -> np.ndarray:
        return ours.tip(solver="aba", integrator="rk4", step=DURATION / steps)

    default = adaptive("sr1", "auto")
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


def race() -> None:
    for name, rods in [*(("pendulum", pendulum(n)) for n in (10, 100, 500)), ("branching tree", branching_tree())]:
        best = time_in_turns(f"{name}, n = {2 * len(rods)}", entrants(rods))
        fastest_peer = min(best["MuJoCo"], best["Pinocchio + SciPy"])
        print(f"  MuJoCo / default pair: {best['MuJoCo'] / best['mbsim, default pair']:.2f}")
        print(f"  fastest peer / default pair: {fastest_peer / best['mbsim, default pair']:.2f}")
        print(f"  fastest peer / best pair: {fastest_peer / best['mbsim, best pair']:.2f}", flush=True)
