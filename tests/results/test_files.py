import csv
import json

import numpy as np
import pytest
from mechanisms import slider

import mbsim


@pytest.fixture(scope="module")
def bounced():
    return mbsim.load_scenario("bouncing_ball").run(duration=1)


def test_csv_has_the_documented_columns_and_reads_back_exactly(tmp_path):
    result = mbsim.load_scenario("tumbling_box").run(duration=0.1, outputs=["box.angular_velocity.y"])
    result.save(tmp_path / "run.csv")
    assert (tmp_path / "run.csv").read_text().splitlines()[0].split(",") == [
        "t",
        *(f"flight.q.{suffix}" for suffix in ["x", "y", "z", "qw", "qx", "qy", "qz"]),
        *(f"flight.v.{suffix}" for suffix in ["x_parent", "y_parent", "z_parent", "wx_child", "wy_child", "wz_child"]),
        *["face.x", "face.y", "face.z", "energy.kinetic", "energy.potential", "energy.total", "box.angular_velocity.y"],
    ]
    saved = mbsim.load_result(tmp_path / "run.csv")
    for name in [*result.columns, "face", "flight.q"]:
        assert saved[name].tolist() == result[name].tolist()
    assert (saved.q.tolist(), saved.v.tolist()) == (result.q.tolist(), result.v.tolist())


def test_npz_gives_every_output_and_runs_again_by_itself(bounced, tmp_path):
    bounced.save(tmp_path / "run.npz")
    saved = mbsim.load_result(tmp_path / "run.npz")
    for name in bounced.model.output_names:
        assert saved[name] == pytest.approx(bounced[name], abs=1e-12)
    assert (saved.stats, saved.columns) == (bounced.stats, bounced.columns)
    assert [event.t for event in saved.events] == [event.t for event in bounced.events]
    assert mbsim.simulate(saved.model, **saved.settings).q.tolist() == bounced.q.tolist()


def test_a_python_force_is_stored_by_name_and_not_as_code(tmp_path):
    block = slider()
    block.add_force("own", "effort", joint="slide", effort=lambda t, state: 4.0)
    mbsim.simulate(block.build(), 1, outputs=["own.effort"], out=tmp_path / "run.npz")
    saved = mbsim.load_result(tmp_path / "run.npz")
    assert (saved["own.effort"][-1], saved["block.position.x"][-1]) == pytest.approx((4, 1))
    with pytest.raises(mbsim.InputError, match="needs the Python function '<lambda>'"):
        saved["slide.a"]


@pytest.mark.parametrize("name", ["=SUM(A1)", "@x", "-y", "'quoted", 'a,"b"', "a;b", "кончик 端"])
def test_names_stay_text_in_the_header(name, tmp_path):
    block = slider()
    block.add_point(name, "block", (1, 2, 3))
    mbsim.simulate(block.build(), 1, out=tmp_path / "run.csv")
    with (tmp_path / "run.csv").open(encoding="utf-8") as file:
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in next(csv.reader(file)))
    assert mbsim.load_result(tmp_path / "run.csv")[name][0].tolist() == [1, 2, 3]


def test_a_failed_write_leaves_the_earlier_file(bounced, tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "run.npz"
    path.write_bytes(b"earlier")
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(mbsim.MbsimError, match="No space left"):
        bounced.save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"earlier", [path])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 3}, "upgrade mbsim"),
        ({"header": np.array([{"a": 1}], dtype=object)}, "not a result"),
        ({"header": json.dumps({"q": []})}, "not a result"),
        ({"q": np.zeros(3)}, "wrong shape"),
    ],
)
def test_a_foreign_npz_is_refused(bounced, tmp_path, changes, message):
    bounced.save(tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as arrays:
        np.savez(tmp_path / "other.npz", **{**arrays, **changes})
    with pytest.raises(mbsim.InputError, match=message):
        mbsim.load_result(tmp_path / "other.npz")


@pytest.mark.parametrize("content", [b"", b"x,y\n1,2\n", b"t,a\n1,2,3\n", b"t,a\n1,b\n", b"\xff\xfe\x00"])
@pytest.mark.parametrize("suffix", [".csv", ".npz"])
def test_a_damaged_file_is_refused(tmp_path, content, suffix):
    (tmp_path / f"run{suffix}").write_bytes(content)
    with pytest.raises(mbsim.InputError, match="not a result"):
        mbsim.load_result(tmp_path / f"run{suffix}")
