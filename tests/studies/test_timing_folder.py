import shutil

import pytest
from mechanisms import ROOT

import mbsim
from mbsim.studies.folders import locked
from mbsim.studies.timings import folder, study

PLAN = {"scenario": "double_pendulum", "solvers": ["sr1", "aba"], "repeats": 1, "overrides": {"duration": 0.05}}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Leave out the precision runs, and the rendering."""
    monkeypatch.setattr(study, "precision_series", lambda *plan: [])
    monkeypatch.setattr(folder, "save_picture", lambda figure, path: path.write_text(str(id(figure))))


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def interrupt_half_way(path, **plan):
    def progress(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match=r"after 1 of 2 .* resume"):
        mbsim.timing(path, **PLAN | plan, progress=progress)


@pytest.mark.parametrize("change", [{"solvers": ["aba"]}, {"repeats": 2}, {"overrides": {"duration": 0.1}}])
@pytest.mark.parametrize("begin", [lambda path: mbsim.timing(path, **PLAN), interrupt_half_way])
def test_another_timing_is_refused(tmp_path, begin, change):
    begin(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(mbsim.InputError, match=r"holds another timing.*--replace"):
        mbsim.timing(tmp_path, **PLAN | change)
    assert contents(tmp_path) == before


def test_a_finished_timing_is_not_measured_again(tmp_path):
    first = mbsim.timing(tmp_path, **PLAN)
    with pytest.warns(mbsim.MbsimWarning, match="only drawn again"):
        again = mbsim.timing(tmp_path, **PLAN, progress=lambda share: pytest.fail("it ran"))
    assert [run["total_seconds"] for run in again] == [run["total_seconds"] for run in first]


def test_a_cut_off_timing_can_be_drawn_and_resumed(tmp_path):
    interrupt_half_way(tmp_path)
    with pytest.warns(mbsim.MbsimWarning, match="unfinished"):
        so_far = mbsim.redraw_timing(tmp_path)
    records = mbsim.timing(tmp_path, **PLAN)
    assert records[:1] == so_far and [run["solver"] for run in records] == ["sr1", "aba"]
    assert not (tmp_path / folder.UNFINISHED).exists()


def test_a_timing_is_not_resumed_on_another_machine(tmp_path, monkeypatch):
    interrupt_half_way(tmp_path)
    other = study.machine() | {"processor": "another"}
    monkeypatch.setattr(study, "machine", lambda: other)
    with pytest.raises(mbsim.InputError, match="another machine"):
        mbsim.timing(tmp_path, **PLAN)


def test_a_replacement_changes_nothing_until_it_is_whole_and_then_leaves_nothing_stale(tmp_path):
    mbsim.timing(tmp_path, **PLAN, format="svg")
    before = contents(tmp_path)
    interrupt_half_way(tmp_path, solvers=["aba", "gauss"], replace=True)
    assert before.items() <= contents(tmp_path).items()
    mbsim.timing(tmp_path, **PLAN | {"solvers": ["aba", "gauss"]}, replace=True)
    assert "iterations.svg" in before and not list(tmp_path.glob("iterations.*"))
    assert (tmp_path / "shares.svg").read_text() == (tmp_path / "shares.png").read_text()


def test_a_folder_of_release_1_is_redrawn_and_loses_nothing(tmp_path):
    records = shutil.copy(ROOT / "tests/data/release-1.0/timing.csv", tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    assert mbsim.redraw_timing(tmp_path) and (tmp_path / "solving_time.png").exists()
    before = contents(tmp_path)
    with pytest.warns(mbsim.MbsimWarning, match="kept as"):
        mbsim.timing(tmp_path, **PLAN)
    after = contents(tmp_path)
    assert (after["timing.earlier-1.csv"], after["notes.txt"]) == (before["timing.csv"], b"mine")
    assert "double_pendulum" in (tmp_path / records).read_text()


@pytest.mark.parametrize("name", ["timing.csv", "shares.png", "timing.unfinished.json"])
def test_a_file_of_the_users_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(mbsim.InputError, match="choose another folder"):
        mbsim.timing(tmp_path, **PLAN)
    assert contents(tmp_path) == {name: b"mine"}


def test_an_input_is_not_overwritten(tmp_path):
    (tmp_path / "timing.csv").write_text("0,0\n1,1\n")
    force = {"type": "effort", "joint": "elbow", "effort": {"table": str(tmp_path / "timing.csv")}}
    with pytest.raises(mbsim.InputError, match="is an input"):
        mbsim.timing(tmp_path, **PLAN | {"overrides": {"forces.push": force}}, replace=True)


def test_two_timings_do_not_share_a_folder(tmp_path):
    with locked(tmp_path / folder.LOCK, "timing"), pytest.raises(mbsim.InputError, match="another timing is running"):
        mbsim.timing(tmp_path, **PLAN)
