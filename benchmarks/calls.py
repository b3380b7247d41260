"""Single calls and stacks of states on an arm of seven joints, against Pinocchio. Each side does 1,000 states."""

import arm
import numpy as np
import pinocchio as pin
from contest import time_in_turns

STATES = 1000


def race() -> None:
    ours, twin = arm.in_mbsim(), arm.in_pinocchio()
    data, pool, idle = twin.createData(), pin.ModelPool(twin, 1), np.zeros(arm.JOINTS)
    Q, V = np.random.default_rng(0).uniform(-2, 2, (2, STATES, arm.JOINTS))
    qs, states, all_idle = list(Q), list(zip(Q, V, strict=True)), np.zeros_like(Q).T
    contests = {
        "accelerations": {
            "mbsim, one by one": lambda: [ours.accelerations(q, v) for q, v in states],
            "mbsim, stack": lambda: ours.accelerations(Q, V),
            "Pinocchio, one by one": lambda: [pin.aba(twin, data, q, v, idle) for q, v in states],
            "Pinocchio, stack": lambda: pin.abaInParallel(1, pool, Q.T, V.T, all_idle).T,
        },
        "mass_matrix": {
            "mbsim, one by one": lambda: [ours.mass_matrix(q) for q in qs],
            "mbsim, stack": lambda: ours.mass_matrix(Q),
            "Pinocchio, one by one": lambda: [pin.crba(twin, data, q) for q in qs],
        },
    }
    for name, sides in contests.items():
        for run in sides.values():
            np.testing.assert_allclose(run(), sides["Pinocchio, one by one"](), atol=1e-9)
        best = time_in_turns(f"{name} of {STATES} states", {side: ("", run) for side, run in sides.items()})
        peer = min(seconds for side, seconds in best.items() if side.startswith("Pinocchio"))
        print(f"  Pinocchio / mbsim, one by one: {best['Pinocchio, one by one'] / best['mbsim, one by one']:.2f}")
        print(f"  Pinocchio at its best / mbsim's stack: {peer / best['mbsim, stack']:.2f}", flush=True)
