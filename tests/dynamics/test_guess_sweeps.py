import numpy as np
import pytest
from mechanisms import ROOT

import mbsim
from mbsim.description.methods import solver_settings
from mbsim.dynamics.equations import accelerations
from mbsim.evaluation.workspace import Workspace
from mbsim.model.model import system_of


def workspace_of(model, solver):
    system = system_of(model)
    return Workspace(system.tables, system.catalogue, solver_settings(solver))


@pytest.mark.parametrize("tree", ["tree-floating", "tree-grounded"])
def test_the_sweeps_give_b_and_the_product_with_the_guess(tree):
    model, random = mbsim.load_scenario(ROOT / f"tests/data/{tree}.yaml").model, np.random.default_rng(0)
    q, v, guess = model.start()[0], random.normal(size=model.nv), random.normal(size=model.nv)
    workspace = workspace_of(model, "sr1")
    assert accelerations(workspace.equations, 0.0, workspace.tables.state(q, v), guess.copy())
    np.testing.assert_allclose(workspace.forces.effort, model.generalized_forces(q, v), rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(workspace.linear_system.guess_product, model.mass_matrix(q) @ guess, atol=1e-11)


@pytest.mark.parametrize("solver", ["sr1", "cg", {"method": "cg", "preconditioner": "frozen"}])
@pytest.mark.parametrize("guess_of_held", [0.0, 5.0])
def test_a_held_joint_stays_still_whatever_its_guess(solver, guess_of_held):
    model = mbsim.load_scenario("pendulum", {"links": 3, "joints.joint2.friction": 1.0}).model
    workspace, (q, v) = workspace_of(model, solver), model.start()
    workspace.articulation.held[2] = 1
    free = np.arange(6) != 2
    for _ in range(2):  # SR1's first solve ignores the guess.
        x = np.where(free, 1.0, guess_of_held)
        assert accelerations(workspace.equations, 0.0, workspace.tables.state(q, v), x)
        expected = np.linalg.solve(model.mass_matrix(q)[free][:, free], workspace.forces.effort[free])
        np.testing.assert_allclose(x, np.insert(expected, 2, 0), rtol=1e-9)
    assert workspace.linear_system.fallbacks == workspace.linear_system.refreshes == 0
