"""A second of a 1 kHz controller in Python on an arm of seven joints, against MuJoCo's `mj_step` with RK4.

Each side reads q and v, works out the same law, sets the commands and advances. All end within 1e-5 rad of each other.
Only the ticks are timed, and not the making of a Simulator or an MjData.
"""

import time
from collections.abc import Callable
from functools import partial

import arm
import mujoco
import numpy as np
from contest import ACCURACY

import mbsim

TICK, TICKS, ROUNDS = 0.001, 1000, 40
TARGET = np.array([0.5, 0.6, -0.4, -1.0, 0.3, 0.8, 0.2])
STIFFNESS = np.array([100, 300, 60, 100, 10, 10, 0.5])
DAMPING = STIFFNESS / 10


def law(q: np.ndarray, v: np.ndarray) -> np.ndarray:
    return STIFFNESS * (TARGET - q) - DAMPING * v


def by_array(simulator: mbsim.Simulator) -> np.ndarray:
    for _ in range(TICKS):
        simulator.commands = law(simulator.q, simulator.v)
        simulator.advance(TICK)
    return simulator.q


def by_name(simulator: mbsim.Simulator) -> np.ndarray:
    names = [f"m{k}" for k in range(arm.JOINTS)]
    for _ in range(TICKS):
        simulator.set(dict(zip(names, law(simulator.q, simulator.v), strict=True)))
        simulator.advance(TICK)
    return simulator.q


def in_mujoco(model: mujoco.MjModel, data: mujoco.MjData) -> np.ndarray:
    q, v, commands = data.qpos, data.qvel, data.ctrl
    for _ in range(TICKS):
        commands[:] = law(q, v)
        mujoco.mj_step(model, data)
    return q.copy()


def race() -> None:
    ours, twin = arm.in_mbsim(), arm.in_mujoco(TICK)
    default = partial(mbsim.Simulator, ours)
    sides: dict[str, tuple[Callable, Callable]] = {
        "commands, aba with rk4": (partial(default, solver="aba", integrator="rk4", step=TICK), by_array),
        "commands, default pair": (default, by_array),
        "set, default pair": (default, by_name),
        "MuJoCo": (partial(mujoco.MjData, twin), partial(in_mujoco, twin)),
    }
    best, reference = dict.fromkeys(sides, np.inf), in_mujoco(twin, mujoco.MjData(twin))
    for _ in range(ROUNDS):
        for side, (make, run) in sides.items():
            made, started = make(), time.perf_counter()
            q = run(made)
            best[side] = min(best[side], time.perf_counter() - started)
            np.testing.assert_allclose(q, reference, rtol=0, atol=ACCURACY)
    print("\na tick of a controller")
    for side, seconds in best.items():
        print(f"  {side:24} {1e6 * seconds / TICKS:10.2f} µs")
    for side in list(sides)[:-1]:
        print(f"  MuJoCo / {side}: {best['MuJoCo'] / best[side]:.2f}", flush=True)
