"""Control loops of many short advances, which take the compiled path."""

import copy
import signal
import threading
import warnings

import numpy as np
import pytest
from mechanisms import rod_pendulum, slider

import mbsim

RK4 = {"solver": "aba", "integrator": "rk4", "step": 0.001}


def pushed_block(**actuator):
    block = slider(mass=1)
    block.add_actuator("push", "motor", joint="slide", **actuator)
    block.add_actuator("brake", "motor", joint="slide")
    return block


@pytest.mark.parametrize("methods", [{}, RK4, {"sample": 0.002}, {"outputs": ["centre"]}])
def test_commands_match_the_discrete_system_over_more_rows_than_can_wait(methods):
    simulator = mbsim.Simulator(pushed_block().build(), initial={"slide": {"q": 1}}, **methods)
    q, v, h = [1.0], 0.0, 0.001
    for tick in range(9000):
        simulator.commands = np.array([-4 * simulator.q[0], -simulator.v[0]])
        simulator.advance(h)
        force = -4 * q[-1] - v
        q.append(q[-1] + h * v + h * h * force / 2)
        v += h * force
        if tick == 50:
            simulator = copy.copy(simulator)
    result, stride = simulator.result, 2 if "sample" in methods else 1
    assert result.t.tolist() == [k / 1000 for k in range(0, 9001, stride)]
    assert result["centre.x"] == pytest.approx(q[::stride], abs=1e-7)
    assert result["push.command"][-1] == simulator.commands[0] == simulator["push.command"] == pytest.approx(-4 * q[-2])
    assert result.stats["rows"] == len(result)


def test_commands_and_set_agree_and_a_bad_one_changes_nothing():
    simulator = mbsim.Simulator(pushed_block().build())
    for values in [1, 2], np.array([1, 2]), np.array([2.0, 1.0])[::-1]:
        simulator.commands = values
        assert (simulator["push.command"], simulator["brake.command"]) == (1, 2)
        simulator.set({"brake": 5.0})
        assert simulator.commands.tolist() == [1, 5]
    bad = {"each of push, brake": np.ones(3), r"commands\[1\] is nan": np.array([7, np.nan]), "shape": 1.0}
    for message, values in (bad | {"use `set`": {"push": 1}}).items():
        with pytest.raises(mbsim.InputError, match=message):
            simulator.commands = values
    with pytest.raises(mbsim.InputError, match="brake"):
        simulator.set({"push": 3.0, "brake": np.nan})
    with pytest.raises(ValueError, match="read-only"):
        simulator.commands[0] = 3
    assert simulator.commands.tolist() == [1, 5]


def test_events_stops_and_corners_act_within_ticks():
    block = slider(mass=1, limits=[-1, 0.5], restitution=0.5)
    block.add_actuator("push", "motor", joint="slide")
    block.add_force("kick", "effort", joint="slide", effort="step(t - 0.2505)")
    block.add_event("mark", "slide.q - 0.3")
    model = block.build()
    simulator = mbsim.Simulator(model)
    for _ in range(1500):
        simulator.commands = np.ones(1)
        simulator.advance(0.001)
    block.add_force("same", "effort", joint="slide", effort=1)
    whole = mbsim.simulate(block.build(), 1.5, sample=0.001)
    assert whole.stats["impacts"] > 0
    assert simulator.result.q == pytest.approx(whole.q, abs=1e-6)
    assert [e.t for e in simulator.result.events] == pytest.approx([e.t for e in whole.events], abs=1e-6)


@pytest.mark.parametrize(("effort", "first"), [(0, 30), ("-step(t - 0.0205) * 1000", 20)])
def test_a_bound_warns_once_in_the_tick_that_breaks_it(effort, first):
    simulator, warned = mbsim.Simulator(pushed_block(bounds=(0, 1000), effort=effort).build()), []
    for tick in range(40):
        simulator.commands = [900 if tick < 30 else -1, 0]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            simulator.advance(0.001)
        warned += [tick for each in caught if "outside its bounds" in str(each.message)]
    assert warned == [first]


def test_an_untrusted_energy_warns_during_the_ticks():
    simulator = mbsim.Simulator(rod_pendulum().build(), initial={"pivot": {"q": 1}}, integrator="rk4", step=0.5)
    simulator.advance(0.5)
    with pytest.warns(mbsim.MbsimWarning, match="energy error"):
        list(map(simulator.advance, [0.5] * 40))


def test_ctrl_c_within_a_tick_keeps_its_rows_and_the_run_goes_on():
    pending = [signal.SIGINT]

    def push(t, state):
        if t > 0.155 and pending:
            signal.raise_signal(pending.pop())
        return 2.0

    block = slider(mass=1)
    block.add_force("push", "effort", joint="slide", effort=push)
    simulator = mbsim.Simulator(block.build(), sample=0.01)
    simulator.advance(0.1)
    with pytest.raises(mbsim.Interrupted) as caught:
        simulator.advance(0.1)
    assert caught.value.result.t[-1] == 0.15
    simulator.advance(0.1)
    result = simulator.result
    assert result.t.tolist() == [k / 100 for k in range(26)]
    assert result["slide.q"] == pytest.approx(result.t**2, abs=1e-8)


def test_another_thread_can_read_the_rows_of_a_running_loop():
    simulator = mbsim.Simulator(pushed_block().build(), **RK4)
    worker = threading.Thread(target=lambda: [simulator.advance(0.001) for _ in range(20_000)])
    worker.start()
    while worker.is_alive():
        t = simulator.result.t
        assert np.array_equal(t, np.arange(len(t)) / 1000)
    assert len(simulator.result) == 20_001
