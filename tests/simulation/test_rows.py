"""The rows resolve the motion, and extremes come from between them."""

import json

import numpy as np
import pytest
from mechanisms import ROOT, slider

import mbsim

pytestmark = pytest.mark.filterwarnings("error::mbsim.MbsimWarning")

ROD = ROOT / "tests/data/answers/aliased_rod.yaml"
MASS, STIFFNESS, SPEED = 0.03, 1.4e10, 1.0  # a steel ball of 20 mm, whose impact lasts 70 microseconds
HERTZ_PEAK = STIFFNESS * (5 * MASS * SPEED**2 / (4 * STIFFNESS)) ** 0.6


def hertz_impact():
    ball = slider(mass=MASS, axis=(0, 0, 1))
    ball.add_force("anvil", "contact", point="centre", stiffness=STIFFNESS, exponent=1.5)
    ball.set_initial("slide", q=0.3337, v=-SPEED)
    return ball


def test_default_rows_show_every_swing_and_keep_the_even_times():
    result = mbsim.load_scenario(ROD).run()
    assert np.count_nonzero(np.diff(np.sign(result["pivot.q"]))) == pytest.approx(240, abs=1)
    assert result["pivot.v"].max() == pytest.approx(0.628, abs=2e-3)
    assert np.isin(np.arange(0, 121, 2), result.t).all()
    assert (np.diff(result.t) > 0).all()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("integrator", ["auto", "dop853", "radau", "lsoda"])
def test_lines_between_default_rows_follow_an_oscillation(seed, integrator):
    rng = np.random.default_rng(seed)
    w, amplitude = 10 ** rng.uniform(-1, 4), 10 ** rng.uniform(-4, 1)
    duration = rng.uniform(30, 300) * 2 * np.pi / w
    oscillator = slider(mass=1, stiffness=w**2).build()
    result = mbsim.simulate(oscillator, duration, initial={"slide": {"q": amplitude}}, integrator=integrator)
    t = np.linspace(0, duration, 20_000)
    assert np.abs(np.interp(t, result.t, result["slide.q"]) / amplitude - np.cos(w * t)).max() < 0.1


def test_a_slow_motion_gets_no_more_rows():
    result = mbsim.simulate(slider(mass=1, stiffness=1).build(), 1, initial={"slide": {"q": 1}})
    assert result.t == pytest.approx(np.linspace(0, 1, 1001))


def test_a_stated_sample_is_kept_and_warns_if_it_aliases():
    with pytest.warns(mbsim.MbsimWarning, match=r"miss the swings of pivot\.q"):
        result = mbsim.load_scenario(ROD).run(sample=1)
    assert result.t.tolist() == list(range(121))
    assert result.extremes("pivot.v") == pytest.approx((-0.628, 0.628), abs=2e-3)
    assert len(mbsim.load_scenario(ROD).run(sample=0.1)) == 1201


@pytest.mark.parametrize("integrator", ["auto", "dop853", "radau", "bdf"])
def test_a_short_impact_shows_its_true_force(integrator):
    result = mbsim.simulate(hertz_impact().build(), 1, integrator=integrator)
    assert result.extremes("anvil.normal_force") == pytest.approx((0, HERTZ_PEAK), rel=1e-4)
    assert result["anvil.normal_force"].max() == pytest.approx(HERTZ_PEAK, rel=0.02)


@pytest.mark.parametrize("integrator", ["auto", "dop853"])
def test_a_sweep_takes_its_peaks_from_between_the_rows(integrator, tmp_path):
    (tmp_path / "ball.yaml").write_text(json.dumps(hertz_impact().to_dict()))
    options = {"measures": ["peak:anvil.normal_force"], "overrides": {"integrator": integrator}, "workers": 1}
    done = mbsim.sweep(tmp_path / "ball.yaml", {"sample": [0.5, 0.01]}, tmp_path / "out", **options)
    assert [row["peak:anvil.normal_force"] for row in done.rows()] == pytest.approx([HERTZ_PEAK] * 2, rel=1e-4)


def test_a_long_chain_warns_of_hidden_swings_but_not_of_ripples():
    assert len(mbsim.load_scenario("pendulum", {"links": 250, "duration": 0.5}).run(solver="aba")) == 51
    with pytest.warns(mbsim.MbsimWarning, match="miss the swings"):
        mbsim.load_scenario("pendulum", {"links": 30, "duration": 30}).run(solver="aba", sample=1.6)
