"""Every solver with every integrator, on a tree and on a loop, with a drive, an event and a contact."""

from functools import cache

import numpy as np
import pytest
from mechanisms import SOLVERS, four_bar

import mbsim
from mbsim.description.methods import INTEGRATORS


class ByNumpy:
    def solve(self, A, b):
        return np.linalg.solve(A, b)


@cache
def model(kind):
    mechanism = four_bar()
    if kind == "tree":
        mechanism.remove("joints", "closing")
    else:
        mechanism.add_drive("motor", "input", "1 + 4 * t")
    mechanism.add_body("bob", mass=0.3, shape={"type": "sphere", "radius": 0.05, "at": (0, -0.4, 0)})
    mechanism.add_joint("hanger", "spherical", "coupler", "bob", at=(0.5, 0, 0), damping=0.01)
    mechanism.add_point("centre", "bob", (0, -0.4, 0))
    wall = {"at": (0, 0, -0.1), "normal": (0, 0, 1)}
    mechanism.add_force("wall", "contact", point="centre", plane=wall, stiffness=500, dissipation=0.5, exponent=1.5)
    mechanism.add_event("flick", "centre.velocity.z", direction="rising", set={"hanger.v.wy_child": 3})
    mechanism.set_initial("hanger", v=(3, 0, 0))
    return mechanism.build()


@cache
def run(kind, solver, integrator):
    control = {"step": 2e-4} if integrator == "rk4" else {"rtol": 1e-9, "atol": 1e-10}
    choice = {"own": ByNumpy(), "assembled": {"method": "sr1", "product": "assembled"}}.get(solver, solver)
    return mbsim.simulate(model(kind), 0.3, sample=0.05, solver=choice, integrator=integrator, **control)


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("solver", [*SOLVERS, "own", "assembled"])
@pytest.mark.parametrize("kind", ["tree", "loop"])
def test_every_pair_gives_the_same_answer(kind, solver, integrator):
    result, reference = run(kind, solver, integrator), run(kind, "aba", "dop853")
    assert reference["work.loss"][-1] > 0.01
    assert result.q == pytest.approx(reference.q, abs=2e-6)
    assert [event.t for event in result.events] == pytest.approx([event.t for event in reference.events], abs=1e-6)
    assert len(result.events) >= 1
    assert result["residual.position"].max() < 1e-9
