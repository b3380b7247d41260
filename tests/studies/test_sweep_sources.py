import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import mbsim
from mbsim.studies.sweeps.cases import Cases
from mbsim.studies.sweeps.picture import Picture
from mbsim.studies.sweeps.sources import source_for

SHORT = {"duration": 0.3}


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr(Picture, "save", lambda picture, path: None)


def swept(scenario, vary, out, measure="final:tip.x", **options):
    done = mbsim.sweep(scenario, vary, out, measures=[measure], **{"workers": 1} | options)
    return [row[measure] for row in done.rows()]


def tip(model, **options):
    return mbsim.simulate(model, 0.3, **options)["tip.x"][-1]


def pushed(effort):
    mechanism = mbsim.library.pendulum(1)
    mechanism.add_force("push", "effort", joint="joint1", effort=[0, lambda t, state=None: effort])
    return mechanism


def test_a_scenario_keeps_its_parameters_its_overrides_and_later_changes(tmp_path):
    scenario = mbsim.load_scenario("double_pendulum", {"initial.elbow.q": 0.4, "parameters.length": 3, "duration": 5})
    scenario.duration, scenario.integrator["rtol"] = 0.3, 1e-3
    same = SHORT | {"initial.elbow.q": 0.4, "integrator.rtol": 1e-3}
    expected = [mbsim.load_scenario("double_pendulum", same | {"length": x}).run()["tip.x"][-1] for x in (0.5, 1)]
    assert swept(scenario, {"length": [0.5, 1]}, tmp_path) == expected
    assert mbsim.sweep(scenario, {"length": [0.5, 1]}, tmp_path, measures=["final:tip.x"], workers=1).resumed == 2
    scenario.duration = 0.2
    with pytest.raises(mbsim.InputError, match="settings of case 0 differ"):
        swept(scenario, {"length": [0.5, 1]}, tmp_path)


def test_a_scenario_with_another_model_runs_that_model(tmp_path):
    scenario = mbsim.load_scenario("pendulum", SHORT)
    scenario.model = mbsim.library.pendulum(2, length=3).build()
    expected = [scenario.run(duration=duration)["tip.x"][-1] for duration in (0.1, 0.2)]
    assert swept(scenario, {"duration": [0.1, 0.2]}, tmp_path / "a") == expected
    with pytest.raises(mbsim.InputError, match="no parameter or key 'links'"):
        swept(scenario, {"links": [1, 2]}, tmp_path / "b")


def test_a_closure_reaches_fresh_processes_and_other_keys_change_the_run(tmp_path):
    length = 2.0
    vary = {"links": "1:2:2", "solver": ["aba", "gauss"]}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = swept(
            lambda links: mbsim.library.pendulum(links, length), vary, tmp_path, overrides=SHORT, executor=pool
        )
    models = [mbsim.library.pendulum(links, length).build() for links in (1, 2)]
    assert found == [tip(model, solver=solver) for model in models for solver in vary["solver"]]


def test_a_function_is_resumed_only_while_it_builds_the_same(tmp_path):
    lengths = {1: 1.0, 2: 1.0, 3: -1.0}

    def run():
        def build(links):
            return mbsim.library.pendulum(links, lengths[links])

        with pytest.warns(mbsim.MbsimWarning, match="1 of 3 cases failed"):
            return mbsim.sweep(build, {"links": [1, 2, 3]}, tmp_path, overrides=SHORT, workers=1)

    run()
    journal = tmp_path / "journal.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[1:]))
    assert run().resumed == 2
    lengths[2] = 1.5
    with pytest.raises(mbsim.InputError, match="case 1 differ"):
        mbsim.sweep(
            lambda links: mbsim.library.pendulum(links, lengths[links]), {"links": [1, 2, 3]}, tmp_path, overrides=SHORT
        )


@pytest.mark.filterwarnings("error")
def test_python_forces_act_in_the_workers_but_forbid_resuming(tmp_path):
    expected = [tip(pushed(effort).build()) for effort in (1, 2)]
    assert swept(pushed, {"effort": [1, 2]}, tmp_path, overrides=SHORT) == expected
    assert expected[0] != expected[1]
    with pytest.raises(mbsim.InputError, match="holds Python functions"):
        swept(pushed, {"effort": [1, 2]}, tmp_path, overrides=SHORT)


def test_a_model_serves_again_only_if_it_is_the_same(tmp_path):
    vary = {"length": [1, 2], "initial.elbow.q": [0.1, 0.2, 0.3]}
    cases = Cases(vary, None, None)
    source = source_for("double_pendulum", SHORT, cases)
    models = [source.resolve(cases.values(case)).model for case in range(6)]
    assert [models.index(model) for model in models] == [0, 0, 0, 3, 3, 3]
    alone = [mbsim.load_scenario("double_pendulum", SHORT | cases.values(case)).run() for case in range(6)]
    with ThreadPoolExecutor(2) as pool:
        found = swept("double_pendulum", vary, tmp_path, overrides=SHORT, executor=pool)
    assert found == [result["tip.x"][-1] for result in alone]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (3, "expected the name of a file"),
        (lambda link: None, "no argument 'links'; did you mean 'link'"),
        (lambda links, width: None, "missing a required argument: 'width'"),
        (lambda links: None, "return a Mechanism"),
        (lambda links: links / 0, "raised ZeroDivisionError"),
        (lambda links, lock=threading.Lock(): None, "cannot be sent to the workers"),  # noqa: B008
    ],
)
def test_a_bad_source_touches_nothing(tmp_path, scenario, message):
    with pytest.raises(mbsim.InputError, match=message):
        mbsim.sweep(scenario, {"links": [1, 2]}, tmp_path / "out")
    assert not list(tmp_path.iterdir())
