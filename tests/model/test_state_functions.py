import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pinocchio as pin
import pytest
from mechanisms import G, four_bar, in_pinocchio, model_of, random_state, random_tree, rod_pendulum, slider

import mbsim


@pytest.mark.parametrize("seed", range(8))
def test_inverse_dynamics_poses_and_jacobians_match_pinocchio(seed):
    data = random_tree(seed)
    model = model_of(data)
    (q, v), a = random_state(model, seed), random_state(model, seed + 100)[1]
    twin, twin_q, order = in_pinocchio(data, model, q)
    work = twin.createData()
    expected = pin.rnea(twin, work, twin_q, v[order], a[order])
    assert model.inverse_dynamics(q, v, a)[order] == pytest.approx(expected, abs=1e-10)

    pin.computeJointJacobians(twin, work, twin_q)
    for name, joint in data["joints"].items():
        if joint["type"] == "fixed":
            continue
        index = max(k for k, each in enumerate(twin.names) if each[:2] == name)
        body, X = joint["child"], pin.SE3(pin.rpy.rpyToMatrix(*joint["child_rpy"]), joint["child_at"]).inverse()
        point = X * pin.SE3(np.eye(3), data["points"][f"p{body}"]["at"])
        assert model.output(f"p{body}", q) == pytest.approx((work.oMi[index] * point).translation, abs=1e-12)
        for item, frame, rows in (body, X, 6), (f"p{body}", point, 3):
            J = pin.getFrameJacobian(twin, work, index, frame, pin.LOCAL_WORLD_ALIGNED)
            assert model.jacobian(item, q)[:, order] == pytest.approx(J[:rows], abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_jacobian_is_the_derivative_of_the_position(seed):
    model = model_of(random_tree(seed, ["revolute", "prismatic", "helical", "universal", "planar"], flip=True))
    q, v = random_state(model, seed)
    steps = 1e-6 * np.eye(model.nq)
    for item, position in ("pb4", "pb4"), ("b3.com", "b3.com"), ("b4", "b4.position"):
        differences = (model.output(position, q + steps) - model.output(position, q - steps)).T / 2e-6
        assert model.jacobian(item, q)[:3] == pytest.approx(differences, abs=1e-8)
    assert model.jacobian("b4", q)[3:] @ v == pytest.approx(model.output("b4.angular_velocity", q, v))


def test_every_output_is_that_of_a_run_or_is_refused():
    linkage = four_bar()
    linkage.add_actuator("motor", "motor", joint="input", effort="sin(5 * t)")
    model = linkage.build()
    result, refused = mbsim.simulate(model, 0.3, sample=0.1), set()
    for name in model.output_names:
        if name.startswith("work.") or name in ("energy.balance", "motor.work", "motor.command"):
            with pytest.raises(mbsim.InputError, match="history of a run"):
                model.output(name, result.q, result.v)
            continue
        assert model.output(name, result.q, result.v, result.t) == pytest.approx(result[name], abs=1e-9)
        try:
            assert model.output(name, result.q, t=result.t) == pytest.approx(result[name], abs=1e-9)
        except mbsim.InputError as error:
            refused.add((name, "give v" in str(error)))
    assert {("trace.velocity", True), ("energy.kinetic", True), ("input.a", True)} <= refused
    assert not {"trace", "crank.orientation", "energy.potential"} & {name for name, _ in refused}
    assert type(model.output("trace.x", result.q[1])) is float


def calls(model):
    return [
        lambda q, v: model.mass_matrix(q),
        lambda q, v: model.jacobian("b2", q),
        lambda q, v: model.output("pb2.acceleration", q, v),
        lambda q, v: model.output("pb2.y", q),
        lambda q, v: model.inverse_dynamics(q, v, v),
        model.accelerations,
        model.generalized_forces,
    ]


def test_a_stack_gives_the_answers_of_its_states_in_any_form():
    model = model_of(random_tree(1))
    Q, V = (np.round(4 * np.array(part)) for part in zip(*(random_state(model, k) for k in range(5)), strict=True))
    forms = [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda x: x.astype(int),
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.float32),
        lambda x: np.repeat(x, 2, axis=-1)[..., ::2],
        lambda x: pickle.loads(pickle.dumps(x)),
    ]
    for call in calls(model):
        each = np.array([call(q, v) for q, v in zip(Q, V, strict=True)])
        for form in forms:
            assert np.array_equal(call(form(Q), form(V)), each)
            assert np.array_equal(call(form(Q[1]), form(V[1])), each[1])
        assert np.array_equal(call(Q, V[2])[2], each[2])
        assert (call(Q[:0], V[:0]).shape, call(Q[:1], V[:1]).shape) == (each[:0].shape, each[:1].shape)


def test_a_stack_of_many_batches_and_many_threads():
    model, angles = rod_pendulum().build(), np.linspace(-40, 40, 150_001)[:, None]
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda shift: model.accelerations(angles + shift, [0]), range(6)))
    for shift, answer in enumerate(answers):
        assert np.abs(answer + 1.5 * G * np.sin(angles + shift)).max() < 1e-12


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros(2), np.zeros(1)), r"q has shape \(2,\); give a vector of length 1, or a stack"),
        ((np.zeros(1), np.zeros(0)), r"v has shape \(0,\)"),
        ((np.zeros((2, 2, 1)), np.zeros(1)), r"q has shape \(2, 2, 1\)"),
        ((np.zeros(1), None), r"v has shape \(\)"),
        ((np.zeros(1), np.array([np.nan])), r"v\[0\] is nan"),
        (([[0], [np.inf]], [0]), r"q\[1, 0\] is inf"),
        (([[0], [0, 1]], [0]), "not an array of real numbers"),
        ((np.zeros(1, complex), np.zeros(1)), "not an array of real numbers"),
        ((np.zeros((3, 1)), np.zeros((2, 1))), "q has 3, v has 2"),
        ((np.zeros((3, 1)), np.zeros(1), [0, 1]), "q has 3, t has 2"),
        ((np.zeros(1), np.zeros(1), np.nan), "t: expected a finite number"),
    ],
)
def test_a_bad_state_is_refused(arguments, message):
    with pytest.raises(mbsim.InputError, match=message):
        rod_pendulum().build().accelerations(*arguments)


def test_bad_names_quaternions_times_and_forces_are_refused():
    model = model_of(random_tree(0, ["spherical"]))
    with pytest.raises(mbsim.InputError, match=r"q\.1: the quaternion .* is zero"):
        model.mass_matrix([[1, 0, 0, 0], [0, 0, 0, 0]])
    for ask in model.output, model.jacobian:
        with pytest.raises(mbsim.InputError, match="did you mean 'pb0'"):
            ask("pbb0", [1, 0, 0, 0])
        with pytest.raises(mbsim.InputError, match="expected the name"):
            ask(["pb0"], [1, 0, 0, 0])
    block, rest = slider(), np.zeros(1)
    block.add_force("push", "effort", joint="slide", effort="1 / (t - 1)")
    block.add_force("load", "effort", joint="slide", effort={"times": [0, 2], "values": [0, 1]})
    model = block.build()
    for t in 3.0, np.float64(3), [0, 3]:
        with pytest.raises(mbsim.InputError, match="the table runs from"):
            model.accelerations(rest, rest, t)
    with pytest.raises(mbsim.SolverError, match="row 1 of the stack, a force is not finite"):
        model.inverse_dynamics(rest, rest, rest, [0, 1])


def test_friction_and_stops_act_as_documented():
    model = slider(mass=2, gravity=(-1, 0, 0), friction=0.5, limits=[0, 1]).build()
    q, v = [[0.5], [0.5], [0.5], [0.0]], [[1.0], [-1.0], [0.0], [0.0]]
    assert model.inverse_dynamics(q, v, [3]).ravel() == pytest.approx([8.5, 7.5, 8, 8])
    assert model.output("slide.a", q, v) == pytest.approx([-1.25, -0.75, -0.75, 0])


def test_with_a_loop_inverse_dynamics_is_that_of_the_open_tree():
    model = four_bar().build()
    q, v = model.start({"input": {"v": 2}})
    a = model.accelerations(q, v)
    efforts = model.inverse_dynamics(q, v, a)
    assert efforts == pytest.approx(model.mass_matrix(q) @ a - model.generalized_forces(q, v), abs=1e-12)
    assert np.abs(efforts).max() > 0.1  # They are the loop's forces, which do no work.
    assert efforts @ v == pytest.approx(0, abs=1e-9)


def test_an_exception_in_a_force_reaches_the_caller():
    block = slider()
    block.add_force("push", "effort", joint="slide", effort=lambda t, state: 1 / state["slide.q"])
    model = block.build()
    with pytest.raises(ZeroDivisionError):
        model.accelerations(np.zeros(1), np.zeros(1))
    assert model.accelerations(np.ones(1), np.zeros(1)) == pytest.approx([0.5])
