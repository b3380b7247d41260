"""Time `equilibrium` on an upright pendulum of 100 links, and `inverse` on 1000 samples of the cable robot.

Run it as `python benchmarks/analysis.py`. Each figure is the best of three, after a first call that loads the kernels.
"""

import math
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

import mbsim


def best_of_three(work: Callable[[], Any]) -> tuple[Any, float]:
    return work(), min(timeit.repeat(work, number=1, repeat=3))


def time_upright_pendulums() -> None:
    for mass in 1e-9, 1.0, 1e9:
        planar = mbsim.library.hanging_chain(links=100, mass=mass, tilt=math.pi)
        spatial = mbsim.library.pendulum(links=100, mass=mass, tilt=math.pi, bend=0)
        for joints, mechanism in ("hinges", planar), ("universal joints", spatial):
            rest, seconds = best_of_three(partial(mbsim.equilibrium, mechanism.build()))
            outcome = f"{rest.iterations} iterations, tip at {rest['tip'].round(9) + 0.0}"
            print(f"equilibrium, 100 upright links of {mass:g} kg in all on {joints}: {seconds:.2f} s, {outcome}")


def time_cable_robot() -> None:
    robot = mbsim.load_scenario("cable_robot")
    for barrier, solver in ("multiplier", "cholesky"), ("multiplier", "cg"), ("quadratic", "cholesky"):
        options = {"sample": robot.sample, "barrier": barrier, "linear_solver": solver}
        efforts, seconds = best_of_three(partial(mbsim.inverse, robot.model, robot.duration, **options))
        print(f"inverse, {len(efforts.t)} samples of the cable robot, {barrier} and {solver}: {seconds:.2f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        time_upright_pendulums()
        time_cable_robot()
