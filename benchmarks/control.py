"""A second of a 1 kHz controller in Python on an arm of seven joints, against MuJoCo's `mj_step` with RK4.

Each side reads q and v, works out the same law, sets the commands and advances. All end within 1e-5 rad of each other.
"""

from functools import partial

import arm
import mujoco
import numpy as np
from contest import ACCURACY, time_in_turns

import mbsim

TICK, TICKS = 0.001, 1000
TARGET = np.array([0.5, 0.6, -0.4, -1.0, 0.3, 0.8, 0.2])
STIFFNESS = np.array([100, 300, 60, 100, 10, 10, 0.5])
DAMPING = STIFFNESS / 10


def law(q: np.ndarray, v: np.ndarray) -> np.ndarray:
    return STIFFNESS * (TARGET - q) - DAMPING * v


def by_array(model: mbsim.Model, **methods: object) -> np.ndarray:
    simulator = mbsim.Simulator(model, **methods)
    for _ in range(TICKS):
        simulator.commands = law(simulator.q, simulator.v)
        simulator.advance(TICK)
    return simulator.q


def by_name(model: mbsim.Model) -> np.ndarray:
    simulator, names = mbsim.Simulator(model), [f"m{k}" for k in range(arm.JOINTS)]
    for _ in range(TICKS):
        simulator.set(dict(zip(names, law(simulator.q, simulator.v), strict=True)))
        simulator.advance(TICK)
    return simulator.q


def in_mujoco(model: mujoco.MjModel, data: mujoco.MjData) -> np.ndarray:
    mujoco.mj_resetData(model, data)
    q, v, commands = data.qpos, data.qvel, data.ctrl
    for _ in range(TICKS):
        commands[:] = law(q, v)
        mujoco.mj_step(model, data)
    return q.copy()


def race() -> None:
    ours, twin = arm.in_mbsim(), arm.in_mujoco(TICK)
    sides = {
        "commands, best pair": ("aba rk4", partial(by_array, ours, solver="aba", integrator="rk4", step=TICK)),
        "commands, default pair": ("sr1 auto", partial(by_array, ours)),
        "set, default pair": ("sr1 auto", partial(by_name, ours)),
        "MuJoCo": ("RK4", partial(in_mujoco, twin, mujoco.MjData(twin))),
    }
    for _, run in sides.values():
        np.testing.assert_allclose(run(), sides["MuJoCo"][1](), rtol=0, atol=ACCURACY)
    best = time_in_turns(f"{TICKS} ticks of a controller", sides)
    for side in list(sides)[:-1]:
        print(f"  MuJoCo / {side}: {best['MuJoCo'] / best[side]:.2f}", flush=True)
