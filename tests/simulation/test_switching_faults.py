"""Small models that release 1.0 got wrong without a word, each at default settings."""

import numpy as np
import pytest
from mechanisms import ROOT, G, slider, steel_strip

import mbsim

pytestmark = pytest.mark.filterwarnings("error::mbsim.MbsimWarning")


def scenario(name):
    return mbsim.load_scenario(next((ROOT / "tests/data/switching").glob(f"{name}.*")))


@pytest.mark.parametrize("integrator", ["auto", "dop853", "radau", "bdf", "lsoda"])
def test_a_pendulum_that_grazes_a_floor_bounces_back(integrator):
    result = scenario("grazing_contact").run(integrator=integrator, sample=1e-4)
    assert result.q.min() == pytest.approx(0.042, abs=1e-3)
    assert result.q.max() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("duration", [2, 10, 1000])
def test_a_rotor_bounces_off_a_wall_whatever_the_duration(duration):
    result = scenario("rotor_through_wall").run(duration=duration, sample=1e-3)
    assert np.abs(result.q).max() == pytest.approx(3.099, abs=2e-3)
    assert abs(result.v[-1, 0]) == pytest.approx(3, rel=1e-3)


def test_a_grazed_spring_stop_gives_its_true_depth():
    block = slider(mass=1, stiffness=1e4, limits=[None, 0.0099], stop_stiffness=1e10)
    result = mbsim.simulate(block.build(), 2, initial={"slide": {"q": -0.01}}, sample=1e-5)
    assert result.q.max() - 0.0099 == pytest.approx(1.41e-6, rel=0.01)


def test_a_smooth_hammer_blow_gives_its_impulse():
    assert scenario("smooth_pulse").run().v[-1, 0] == pytest.approx(np.sqrt(np.pi), rel=1e-5)


def test_a_chain_of_simultaneous_events_fires_in_turn():
    result = scenario("touching_cradle").run()
    assert result.v[-1].tolist() == [0, 0, 1]
    assert [(event.name, event.t) for event in result.events] == [("ab", pytest.approx(1)), ("bc", pytest.approx(1))]


def test_a_start_on_the_floor_bounces_at_once():
    result = scenario("start_on_floor").run()
    assert [event.t for event in result.events] == pytest.approx(2 / G * np.arange(5), abs=1e-9)
    assert result.q.min() > -1e-12


@pytest.mark.parametrize(
    ("name", "limit"), [("valve_passes_stop", 0.005), ("boom_passes_stop", 0.2), ("geared_stop", 5)]
)
def test_a_default_stop_holds_in_a_run(name, limit):
    result = scenario(name).run(sample=1e-4)
    assert limit - 1e-3 * limit < np.abs(result.q[:, 0]).max() <= limit + 1e-9
    assert np.abs(result["energy.balance"]).max() < 1e-4 * result["energy.kinetic"].max()


@pytest.mark.parametrize(
    ("name", "output", "limit", "effort"),
    [("valve_passes_stop", "x", 0.005, -500), ("boom_passes_stop", "tilt", 0.2, -10 * G * np.cos(0.2))],
)
def test_a_default_stop_holds_at_rest(name, output, limit, effort):
    rest = mbsim.equilibrium(scenario(name).model)
    assert (rest[f"{output}.q"], rest[f"{output}.passive_effort"]) == (limit, pytest.approx(effort))


@pytest.mark.parametrize("name", ["creep_on_slope", "friction_holds", "stiff_wrist"])
def test_friction_holds_a_load_below_its_limit(name):
    result = scenario(name).run()
    assert not result.q.any()
    assert result.stats["steps"] < 50


@pytest.mark.parametrize("analysis", [mbsim.equilibrium, mbsim.modes, mbsim.linearize])
def test_an_analysis_says_that_it_leaves_friction_out(analysis):
    with pytest.warns(mbsim.MbsimWarning, match="the friction of 'j' is left out"):
        analysis(scenario("friction_holds").model, {"j": {"q": np.pi / 2}})


@pytest.mark.parametrize("integrator", ["auto", "radau", "bdf", "lsoda"])
def test_a_steel_strip_sinks_as_far_by_every_stiff_method(integrator):
    result = mbsim.simulate(steel_strip(40), 1, integrator=integrator)
    assert result["tip.z"][-1] == pytest.approx(-0.014844, abs=1e-6)
    assert result.stats["steps"] < 2000
