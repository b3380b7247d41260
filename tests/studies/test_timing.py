import threading

import numpy as np
import pytest

import mbsim
from mbsim.numerics import SR1
from mbsim.studies.timings import study
from mbsim.studies.timings.figures import draw, growth
from mbsim.studies.timings.records import best_runs

FIGURES = ["iterations", "shares", "solving_time", "work_precision"]


def test_the_experiment_writes_its_records_and_can_redraw_from_them(tmp_path):
    records = mbsim.timing(tmp_path, sizes=[2, 4, 6, 8], solvers=["sr1", "gauss"], repeats=1)
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == FIGURES
    scaling = best_runs(records, "scaling")
    assert [(run["n"], run["solver"]) for run in scaling] == [(n, s) for n in (2, 4, 6, 8) for s in ("sr1", "gauss")]
    assert all((run["rtol"], run["atol"], run["blas_threads"]) == (1e-4, 1e-10, 1) for run in scaling)
    assert {run["integrator"] for run in scaling} == {"abm"}
    errors = [run["error"] for run in best_runs(records, "precision") if run["integrator"] == "dop853"]
    assert errors[0] > 1e3 * errors[-1] > 0

    read_back = mbsim.redraw_timing(tmp_path, "svg")
    assert [{key: item for key, item in run.items() if item != ""} for run in read_back] == records
    assert sorted(path.stem for path in tmp_path.glob("*.svg")) == FIGURES
    for figure in draw(records).values():
        assert all(axes.get_xlabel() for axes in figure.axes)


def test_a_users_scenario_is_timed_at_its_own_settings(tmp_path):
    records = mbsim.timing(tmp_path, "double_pendulum", solvers=["aba"], repeats=2, overrides={"duration": 0.2})
    assert [(run["n"], run["rtol"]) for run in records if run["experiment"] == "scaling"] == [(2, 1e-6)] * 2
    assert not (tmp_path / "iterations.png").exists()


class Numpy:
    def solve(self, A, b):
        return np.linalg.solve(A, b)


@pytest.fixture
def only_scaling(monkeypatch):
    monkeypatch.setattr(study, "precision_series", lambda *plan: [])


@pytest.mark.filterwarnings("ignore:.*fitted")
def test_solver_objects_are_timed_on_a_function_of_the_size_and_never_taken_for_stored_ones(tmp_path, only_scaling):
    plan = {"sizes": [1, 3], "solvers": [Numpy(), SR1(), SR1(rtol=1e-12)], "repeats": 2, "overrides": {"duration": 0.1}}
    records = mbsim.timing(tmp_path, mbsim.library.pendulum, **plan)
    runs = best_runs(records, "scaling")
    assert [(run["n"], run["solver"]) for run in runs] == [(n, s) for n in (2, 6) for s in ("Numpy", "SR1", "SR1 2")]
    assert runs[3]["mean_iterations"] == 0 < runs[4]["mean_iterations"] < runs[5]["mean_iterations"]
    assert len({repeat["mean_iterations"] for repeat in runs[4]["repeats"]}) == 1
    assert [axes.get_title() for axes in draw(mbsim.redraw_timing(tmp_path))["shares"].axes] == [
        "Numpy",
        "SR1",
        "SR1 2",
    ]
    with pytest.raises(mbsim.InputError, match="no telling whether"):
        mbsim.timing(tmp_path, mbsim.library.pendulum, **plan)
    assert mbsim.timing(tmp_path, mbsim.library.pendulum, **plan, replace=True) != records


def test_a_model_is_timed_and_another_is_told_from_it(tmp_path, only_scaling):
    plan = {"solvers": ["aba"], "repeats": 1, "overrides": {"duration": 0.1}}
    model = mbsim.library.pendulum(2).build()
    (run,) = mbsim.timing(tmp_path, model, **plan)
    assert run["evaluations"] == mbsim.simulate(model, 0.1, sample=0.1, solver="aba").stats["evaluations"]
    with pytest.raises(mbsim.InputError, match="holds another timing"):
        mbsim.timing(tmp_path, mbsim.library.pendulum(2, length=2).build(), **plan)


def test_every_product_is_drawn_beside_the_papers(tmp_path, only_scaling):
    records = mbsim.timing(tmp_path, sizes=[20], solvers=["sr1", "sr1-zero", "cg", "cg-frozen"], repeats=1)
    warm, cold, diagonal, frozen = records
    _, with_A, with_H, others = (
        {line.get_label(): line.get_ydata()[-1] for line in axes.lines} for axes in draw(records)["iterations"].axes
    )
    assert with_A["sr1, all"] == pytest.approx(warm["mean_iterations"] + 2, abs=0.1)
    assert with_A["sr1-zero"] == pytest.approx(cold["mean_iterations"] + 1, abs=0.1)
    assert with_H["sr1"] == pytest.approx(warm["mean_iterations"] + 1, abs=0.1)
    assert with_A["published iterations + 1"] == with_H["published iterations + 1"] == pytest.approx(3.37)
    assert others == {"cg": diagonal["mean_iterations"], "cg-frozen": frozen["mean_iterations"]}
    assert frozen["mean_iterations"] < diagonal["mean_iterations"] / 5


def scaling_runs(seconds):
    """Records of gauss from the times of its repeats at each n."""
    same = {"experiment": "scaling", "solver": "gauss", "status": "ok", "evaluations": 1, "forming_seconds": 0}
    same |= {"scenario": "s", "processor": "p", "blas_threads": 1, "mbsim": "1"}
    return [same | {"n": n, "solving_seconds": t, "total_seconds": t} for n in seconds for t in seconds[n]]


@pytest.mark.filterwarnings("error")
def test_the_exponent_is_that_of_one_evaluation():
    runs = [{"solver": "gauss", "n": n, "evaluations": n, "solving_seconds": n**3.5} for n in (10, 20, 50)]
    assert growth(runs).exponent == pytest.approx(2.5)


@pytest.mark.parametrize("sizes", [(2, 4, 6, 8), (100, 200, 300, 400, 500)])
@pytest.mark.parametrize("noisy", [0, 1, -1])
def test_one_noisy_point_is_named_and_not_fitted(sizes, noisy):
    records = scaling_runs({n: [n**2 * (300 if n == sizes[noisy] else 1)] for n in sizes})
    with pytest.warns(mbsim.MbsimWarning, match=f"at n = {sizes[noisy]}, gauss is off its trend"):
        plain, logarithmic = draw(records)["solving_time"].axes
    assert logarithmic.get_legend_handles_labels()[1] == ["gauss: $n^{2.00}$", "not fitted"]
    assert all(min(line.get_ydata()) > 0 for line in plain.lines)


@pytest.mark.parametrize("seconds", [(100, 4), (100, 4, 9), (1, 4, 300), (5, 4, 3, 2), (1, 30, 2, 40, 3)])
def test_a_fit_that_means_nothing_is_left_out(seconds):
    with pytest.warns(mbsim.MbsimWarning, match="nothing is fitted"):
        figure = draw(scaling_runs({n: [t] for n, t in enumerate(seconds, 1)}))["solving_time"]
    assert [axes.get_legend_handles_labels()[1] for axes in figure.axes] == [["gauss"], ["gauss: no fit"]]


def test_bars_span_the_repeats():
    plain, _ = draw(scaling_runs({1: [2, 1, 3], 2: [4, 7]}))["solving_time"].axes
    np.testing.assert_array_equal(plain.collections[0].get_segments(), [[[1, 1], [1, 3]], [[2, 4], [2, 7]]])


@pytest.mark.parametrize("links", [50, 150, 250])
def test_sr1_needs_fewer_iterations_than_the_paper_reports(links):
    model, solver = mbsim.library.pendulum(links).build(), {"rtol": 1e-8, "atol": 1e-12}
    stats = mbsim.simulate(model, 0.5, sample=0.5, rtol=1e-4, atol=1e-10, solver=solver).stats
    assert stats["solver"]["mean_iterations"] < 2.07
    assert stats["solver"]["refreshes"] == 0
    assert stats["solver"]["mean_fused_products"] == 1
    assert stats["solver"]["mean_products"] <= (2.7 if links == 250 else 3.07)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"sizes": [5]}, "even numbers"),
        ({"solvers": ["lu"]}, "solvers.0: 'lu' is not known"),
        ({"scenario": "pendulum", "sizes": [1, 2], "parameter": "mass"}, "number of coordinates"),
        ({"solvers": ["aba", SR1]}, "solvers.1: this is a class"),
        ({"solvers": [type("Locked", (Numpy, threading.Event), {})()]}, "cannot be copied"),
        ({"sizes": [2], "solvers": [type("Mute", (), {"solve": lambda *_: None})()]}, "must return 2 numbers"),
        ({"scenario": mbsim.library.pendulum}, "give the sizes"),
        ({"scenario": lambda size: None, "sizes": [1]}, "return a Mechanism"),
        ({"format": "gif"}, "format"),
        ({"scenario": "pendulum", "sizes": [2]}, "give both"),
    ],
)
def test_a_bad_plan_touches_nothing(tmp_path, plan, message):
    with pytest.raises(mbsim.InputError, match=message):
        mbsim.timing(tmp_path / "out", **plan)
    assert not list(tmp_path.iterdir())
