"""Faults in users' functions."""

import numba
import pytest
from mechanisms import TIGHT, slider

import mbsim


def run(mechanism, duration, **settings):
    return mbsim.simulate(mechanism.build(), duration, **TIGHT, **settings)


class Trouble(Exception):
    pass


def fails_later(t, state):
    if t > 0.5:
        raise Trouble("at half a second", 7)
    return 0.0


@pytest.mark.parametrize("integrator", ["abm", "dop853", "lsoda", "radau"])
@pytest.mark.parametrize("function", [fails_later, numba.njit(fails_later)])
def test_an_exception_in_a_force_reaches_the_user_intact(function, integrator, tmp_path):
    block = slider()
    block.add_force("own", "effort", joint="slide", effort=function)
    with pytest.raises(Trouble) as caught:
        mbsim.simulate(block.build(), 1, integrator=integrator, out=tmp_path / "rows.csv")
    assert caught.value.args == ("at half a second", 7)
    assert 0.45 < mbsim.load_result(tmp_path / "rows.csv").t[-1] <= 0.5


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t, state: None, "forces.own.effort: the function returned None"),
        (lambda t: 0, r"forces.own.effort: the function is called as f\(t, state\)"),
        (lambda t, state: [1, 2], "must return a number"),
        (lambda t, state: state["slid.q"], "did you mean 'slide.q'"),
        (numba.njit(lambda t, state: state["slid.q"]), "numba cannot compile"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    block = slider()
    block.add_force("own", "effort", joint="slide", effort=function)
    with pytest.raises(mbsim.InputError, match=message):
        run(block, 1)
