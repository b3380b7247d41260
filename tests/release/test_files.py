"""Files as earlier releases saved them must open, whole, and give the same answers."""

import csv
import shutil

import pytest
from mechanisms import ROOT

import mbsim

RELEASE = ROOT / "tests/data/release-1.0"


@pytest.mark.parametrize("source", ["scenario.yaml", "result.npz"])
def test_a_scenario_and_a_result_run_to_the_saved_rows(source):
    result, saved = mbsim.load_scenario(RELEASE / source).run(), mbsim.load_result(RELEASE / "result.csv")
    assert result.columns == saved.columns
    for name in saved.columns:
        assert result[name] == pytest.approx(saved[name], abs=1e-6)


def test_an_npz_result_opens_with_its_model_events_and_accounts():
    result, rows = mbsim.load_result(RELEASE / "result.npz"), mbsim.load_result(RELEASE / "result.csv")
    assert all(result[name].tolist() == rows[name].tolist() for name in rows.columns)
    assert result.stats["status"] == "finished"
    assert {event.name for event in result.events} == {"touch", "boost"}
    assert result["motor.command"].tolist() == [0, 0, 0, -1, -1, -1]
    assert result["energy.balance"] == pytest.approx(0, abs=1e-7)
    assert result["lift.a"] == pytest.approx(mbsim.simulate(result.model, **result.settings)["lift.a"], abs=1e-5)


def test_a_sweep_folder_resumes(tmp_path):
    folder = shutil.copytree(RELEASE / "sweep", tmp_path / "sweep")
    journal = folder / "journal.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    vary = {"reach": "0.4,0.45,-1", "initial.lift.q": "0,5 deg"}
    done = mbsim.sweep(RELEASE / "scenario.yaml", vary, folder, measures=["final:hand.z"], keep="csv", workers=1)
    with (RELEASE / "sweep/summary.csv").open() as file:
        saved = [float(row["final:hand.z"]) for row in csv.DictReader(file)]
    assert done.resumed == 5
    assert [row["final:hand.z"] for row in done.rows()] == pytest.approx(saved, abs=1e-6)
