import os
import pickle
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from mechanisms import SOLVERS, rod_pendulum, slider

import mbsim


@pytest.fixture(scope="module")
def chain():
    return mbsim.library.pendulum(8).build()


@pytest.mark.parametrize(
    ("duration", "sample", "times"),
    [
        (0.3, 0.1, [0, 0.1, 0.2, 0.3]),
        (0.25, 0.1, [0, 0.1, 0.2, 0.25]),
        (0.1, 5, [0, 0.1]),
        (1, 1 / 3, [0, 1 / 3, 2 / 3, 1]),
    ],
)
def test_rows_are_on_the_grid_and_the_last_is_at_the_duration(chain, duration, sample, times):
    assert mbsim.simulate(chain, duration, sample=sample).t.tolist() == times


def test_the_motion_does_not_depend_on_the_sampling(chain):
    coarse, fine = (mbsim.simulate(chain, 1, sample=sample) for sample in (1, 1e-5))
    assert fine.q[-1].tolist() == coarse.q[-1].tolist()
    assert np.diff(fine.t) == pytest.approx(1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_run_is_repeatable_whatever_ran_before_or_beside_it(chain, solver):
    def final(angle):
        return mbsim.simulate(chain, 0.5, initial={"joint2": {"q": [angle, 0]}}, solver=solver).q[-1].tolist()

    expected = [final(0.1), final(0.9)]
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(final, [0.1, 0.9] * 4)) == expected * 4


def test_models_and_results_can_be_pickled(chain):
    result = mbsim.simulate(chain, 0.1)
    assert pickle.loads(pickle.dumps(result))["tip"].tolist() == result["tip"].tolist()


@pytest.mark.parametrize("solver", [mbsim.numerics.SR1(rtol=1e-12), mbsim.numerics.ConjugateGradients(rtol=1e-12)])
def test_the_public_solvers_serve_as_solver_objects(chain, solver):
    result = mbsim.simulate(chain, 0.2, solver=solver)
    assert result.q == pytest.approx(mbsim.simulate(chain, 0.2, solver="aba").q, abs=1e-6)
    assert result.stats["solver"]["mean_iterations"] > 1


def test_the_phases_are_timed_only_on_request(chain):
    assert list(mbsim.simulate(chain, 0.1).stats["seconds"]) == ["total"]
    seconds = mbsim.simulate(chain, 0.1, timed=True, solver="gauss").stats["seconds"]
    assert min(seconds.values()) > 0
    assert seconds["forming"] + seconds["solving"] < seconds["total"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"duration": -1}, "duration: must be above zero"),
        ({"duration": float("nan")}, "duration: expected a finite number"),
        ({"sample": 1e-12}, "sample: .* over the limit"),
        ({"solver": "sr2"}, "did you mean 'sr1'"),
        ({"solver": {"method": "aba", "rtol": 1e-3}}, "unknown key 'rtol'"),
        ({"integrator": "rk4"}, "'step' is missing"),
        ({"integrator": "rk4", "step": 0.1, "rtol": 1e-3}, "rk4 does not use `rtol`"),
        ({"step": 0.1}, "auto does not use `step`"),
        ({"integrator": "rk4", "step": 1e-13}, "integrator.step: this would take over"),
        ({"rtol": 1e-20}, "integrator.rtol: must be at least"),
        ({"outputs": ["tip.w"]}, "outputs.0: there is no output 'tip.w'"),
        ({"initial": {"joint9": {"q": 0}}}, "initial.joint9: there is no moving joint"),
        ({"initial": {"joint1": {"q": 1}}}, r"takes a list of 2 values \(a, b\)"),
        ({"out": "run.txt"}, "must end in .csv or .npz"),
    ],
)
def test_bad_settings_are_refused_by_name(chain, settings, message):
    with pytest.raises(mbsim.InputError, match=message):
        mbsim.simulate(chain, **{"duration": 1, **settings})


def test_a_matrix_that_cannot_fit_is_refused_at_once(monkeypatch):
    model = mbsim.library.pendulum(2000).build()
    monkeypatch.setattr("mbsim.memory._installed_bytes", lambda: 1e8)
    with pytest.raises(mbsim.InputError, match=r"sr1 with 4000 degrees of freedom needs 0.128 GB.*use the solver aba"):
        mbsim.simulate(model, 1e-4)
    assert mbsim.simulate(model, 1e-4, sample=1, solver="aba").t[-1] == 1e-4


@pytest.mark.parametrize("integrator", ["abm", "dop853", "radau", "lsoda"])
def test_a_motion_that_escapes_names_its_time_and_joint_and_keeps_its_rows(integrator, tmp_path):
    pair = rod_pendulum()
    pair.add_body("block", mass=1)
    pair.add_joint("slide", "prismatic", "world", "block", axis=(1, 0, 0))
    pair.add_force("runaway", "effort", joint="slide", effort=lambda t, state: state["slide.v"] * state["slide.v"])
    initial = {"slide": {"v": 2}, "pivot": {"q": 1}}
    with pytest.raises(mbsim.SimulationError, match="joint 'slide'") as caught:
        mbsim.simulate(pair.build(), 1, initial=initial, sample=0.03, integrator=integrator, out=tmp_path / "rows.npz")
    assert caught.value.time == pytest.approx(0.5, abs=1e-3)
    saved = mbsim.load_result(tmp_path / "rows.npz")
    assert saved.t[-1] == caught.value.result.t[-1] == 0.48
    assert saved.stats["status"] == "failed"


def test_an_unstable_fixed_step_does_not_end_well():
    with pytest.raises(mbsim.SimulationError, match=r"joint 'slide' is no longer finite; shorten `step`.*auto"):
        mbsim.simulate(slider(stiffness=1e8).build(), 10, initial={"slide": {"q": 1}}, integrator="rk4", step=0.01)


def test_a_force_that_ceases_to_exist_is_named():
    block = slider()
    block.add_force("root", "effort", joint="slide", effort="sqrt(0.3 - t)")
    with pytest.raises(mbsim.SimulationError, match=r"t = 0.3 s: forces.root.effort: its value"):
        mbsim.simulate(block.build(), 1)


def test_a_hopelessly_stiff_run_ends_with_advice_that_works():
    model, initial = slider(stiffness=1e11, damping=1e11).build(), {"slide": {"q": 1}}
    with pytest.raises(mbsim.SimulationError, match=r"joint 'slide' holds the step.*stiff.*auto"):
        mbsim.simulate(model, 1, initial=initial, integrator="abm")
    assert mbsim.simulate(model, 1, initial=initial).q[-1, 0] == pytest.approx(np.exp(-1), 1e-5)


@pytest.mark.parametrize("suffix", [".csv", ".npz"])
def test_ctrl_c_saves_the_rows_so_far(chain, tmp_path, suffix):
    path = tmp_path / f"rows{suffix}"
    with pytest.raises(mbsim.Interrupted) as caught:
        mbsim.simulate(chain, 1e5, sample=1, out=path, progress=lambda t: os.kill(os.getpid(), signal.SIGINT))
    assert mbsim.load_result(path).q.tolist() == caught.value.result.q.tolist()
    assert len(caught.value.result) > 0
    assert list(tmp_path.iterdir()) == [path]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_thinning_keeps_the_ends_and_the_file_keeps_all(chain, tmp_path):
    thin = mbsim.simulate(chain, 1, sample=1e-4, keep_rows=7, out=tmp_path / "all.csv", outputs=["joint1.a"])
    whole = mbsim.load_result(tmp_path / "all.csv")
    assert (len(thin), thin.t[0], thin.t[-1], len(whole)) == (8, 0, 1, 10_001)
    assert thin["joint1.a"].tolist() == whole["joint1.a"][np.searchsorted(whole.t, thin.t)].tolist()


def test_a_controller_with_the_wrong_sign_is_not_called_stiff():
    rod = rod_pendulum()
    rod.add_force("controller", "effort", joint="pivot", effort=lambda t, state: 30 * state["pivot.v"])
    with pytest.raises(mbsim.SimulationError, match="check the signs"), warnings.catch_warnings(action="ignore"):
        mbsim.simulate(rod.build(), 1000, initial={"pivot": {"q": 0.1}})


def test_a_scenario_brings_its_settings_and_arguments_replace_them():
    scenario = mbsim.load_scenario("double_pendulum")
    scenario.duration, scenario.solver = 0.2, {"method": "aba"}
    assert mbsim.simulate(scenario).settings == scenario.run().settings
    assert mbsim.simulate(model=scenario).stats["solver"]["method"] == "aba"
    result = mbsim.simulate(scenario, 0.1, solver="sr1")  # The default of `simulate` wins too, once it is given.
    assert (result.t[-1], result.stats["solver"]["method"]) == (0.1, "sr1")
    assert result.q[0].tolist() == scenario.model.start(scenario.initial)[0].tolist()
    with pytest.raises(mbsim.InputError, match="duration: give the seconds"):
        mbsim.simulate(scenario.model)


def test_an_unstable_fixed_step_fails_at_once():
    with pytest.raises(mbsim.SimulationError):
        mbsim.simulate(mbsim.library.pendulum(40).build(), 5, sample=5, solver="aba", integrator="rk4", step=0.1)
