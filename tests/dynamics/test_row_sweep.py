"""The sweep over the constraints, against dense linear algebra, and on mechanisms with many loops."""

import numpy as np
import pytest
from mechanisms import G, as_initial, model_of, random_state, random_tree, rope_ladder, scissor_lift
from scipy.linalg import null_space

import mbsim
from mbsim.model.model import system_of

MANY = {
    "four-bar chain": lambda count: mbsim.library.four_bar_chain(count).build(),
    "ladder": rope_ladder,
    "ladder of rods": lambda count: rope_ladder(count, rods=True),
    "ladder in any order": lambda count: rope_ladder(count, order=1),
    "scissor lift": scissor_lift,
}


def braced_tree(seed, rods):
    """A random forest with rods between random points, and a coupling, at a state that meets them all."""
    rng = np.random.default_rng(seed)
    data = random_tree(seed, kinds=["free", "spherical", "revolute", "prismatic", "universal", "fixed"] * 8, flip=True)
    tree = model_of(data)
    q, _ = random_state(tree, seed)
    pose = mbsim.simulate(tree, 1e-9, initial=as_initial(tree, q, np.zeros(tree.nv)), solver="aba")
    data["constraints"] = {}
    for k in range(rods):
        ends = rng.choice(list(data["points"]), 2, replace=False).tolist()
        length = np.linalg.norm(pose[ends[0]][0] - pose[ends[1]][0])
        data["constraints"][f"rod{k}"] = {"type": "distance", "between": ends, "length": length}
    a, b = [name for name, joint in data["joints"].items() if joint["type"] == "revolute"][:2]
    value = pose[f"{a}.q"][0] - 2 * pose[f"{b}.q"][0]
    data["constraints"]["gear"] = {"type": "coupling", "terms": {a: 1, b: -2}, "value": value}
    return model_of(data), q, rng.normal(size=tree.nv)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rods", [3, 40, 200])
def test_accelerations_and_rank_are_those_of_the_dense_equations(seed, rods):
    model, q, v = braced_tree(seed, rods)
    system = system_of(model)
    with system.workspace() as workspace:
        allowed = null_space(workspace.rows(0.0, system.tables.state(q))[1], 1e-9)
        v = allowed @ (allowed.T @ v)
        _, gradients, _, gamma = workspace.rows(0.0, system.tables.state(q, v))
    A, b, forced = model.mass_matrix(q), model.generalized_forces(q, v), np.linalg.lstsq(gradients, gamma, 1e-9)[0]
    expected = forced + allowed @ np.linalg.solve(allowed.T @ A @ allowed, allowed.T @ (b - A @ forced))
    assert model.accelerations(q, v) == pytest.approx(expected, abs=1e-8 * np.abs(expected).max())
    assert system.mobility(q) == allowed.shape[1]


@pytest.mark.parametrize("make", MANY.values(), ids=MANY)
def test_the_front_stays_narrow_however_many_loops_there_are(make):
    schedule = system_of(make(300)).tables.schedule
    assert schedule.width <= 16
    assert len(schedule.steps) <= 20 * 300


def test_legs_under_one_platform_are_taken_one_by_one():
    bodies, joints, constraints = {"deck": {"mass": 9, "inertia": (1, 1, 1)}}, {}, {}
    joints["float"] = {"type": "free", "parent": "world", "child": "deck"}
    for k in range(100):
        bodies[f"leg{k}"] = {"mass": 1, "inertia": (1, 1, 1)}
        joints[f"jack{k}"] = {"type": "prismatic", "parent": "world", "child": f"leg{k}", "at": (k, k % 7, -1)}
        ends = [{"body": f"leg{k}"}, {"body": "deck", "at": (k, k % 7, 0)}]
        constraints[f"strut{k}"] = {"type": "distance", "between": ends, "length": 1}
    model = model_of({"bodies": bodies, "joints": joints, "constraints": constraints})
    assert system_of(model).tables.schedule.width <= 3
    assert model.dof == 6


@pytest.mark.parametrize("solver", ["aba", "sr1"])
def test_a_chain_of_many_parallelograms_passes_its_singular_positions(solver):
    """It is one pendulum, of inertia (n + 1) / 3 + n and first moment (n + 1) / 2 + n."""
    from scipy.integrate import solve_ivp

    n = 120
    rate = G * ((n + 1) / 2 + n) / ((n + 1) / 3 + n)
    exact = solve_ivp(lambda t, y: [y[1], rate * np.sin(y[0])], (0, 2), [0, 1], rtol=1e-11, atol=1e-12).y[0, -1]
    result = mbsim.simulate(mbsim.library.four_bar_chain(n).build(), 2, solver=solver)
    assert result["B0"][-1, :2] == pytest.approx([np.sin(exact), np.cos(exact)], abs=1e-4)
    assert result.stats["dof"] == 1


def test_a_long_ladder_moves_and_is_loaded_alike_in_any_order_of_its_joints():
    plain, shuffled = (mbsim.simulate(rope_ladder(60, order), 0.3, solver="aba", rtol=1e-9) for order in (None, 5))
    for name in ("tip", "left_hinge0.reaction_force", "right_pin40.reaction_force", "left_pin7.reaction_torque"):
        assert shuffled[name][-1] == pytest.approx(plain[name][-1], rel=1e-6, abs=1e-6)
    assert np.abs(plain["energy.balance"]).max() < 1e-6


def test_a_tall_scissor_lift_needs_the_force_that_virtual_work_gives():
    stages = 200
    lift = scissor_lift(stages).to_mechanism()
    lift.add_drive("ram", joint="foot", motion=0)
    result = mbsim.simulate(lift.build(), 1e-3, solver="aba")
    assert result["ram.effort"][0] == pytest.approx(-(stages**2) * G * np.sqrt(3), rel=1e-8)


def test_the_least_reactions_of_a_shaft_in_many_bearings_are_those_of_least_squares():
    places = np.linspace(-1, 2, 40) ** 3
    joints = {
        f"bearing{k}": {"type": "revolute", "parent": "world", "child": "shaft", "axis": (1, 0, 0)}
        | dict.fromkeys(("at", "child_at"), (x, 0, 0))
        for k, x in enumerate(places)
    }
    model = model_of({"bodies": {"shaft": {"mass": 100, "inertia": (1, 9, 9)}}, "joints": joints})
    result, lever = mbsim.simulate(model, 1e-3), np.ptp(places)
    balance = np.block([[np.ones(40), np.zeros(40)], [-places, np.full(40, lever)]])
    least = np.linalg.lstsq(balance, [100 * G, 0])[0]
    assert [result[f"{name}.reaction_force.z"][0] for name in joints] == pytest.approx(least[:40], abs=1e-7)
    assert [result[f"{name}.reaction_torque.y"][0] for name in joints] == pytest.approx(lever * least[40:], abs=1e-7)
