from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import mbsim


def run_names(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_results_are_overlaid_by_colour_and_outputs_by_dashes(swing):
    other = mbsim.load_scenario("double_pendulum", {"duration": 0.5, "length": 2}).run()
    figure = mbsim.plot({"short": swing, 2.0: other}, "tip.x", "tip.z")
    lines = figure.axes[0].lines
    assert run_names(figure) == ["short", "2.0"]
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 4
    assert_array_equal(lines[3].get_data(), [other.t, other["tip.z"]])


@pytest.mark.parametrize(
    ("paths", "labels"),
    [(["swing.npz", "swing.csv"],) * 2, (["swing.csv", "swing.csv"], ["swing.csv (1)", "swing.csv (2)"])],
)
def test_files_get_labels_that_differ(cli, paths, labels):
    assert run_names(mbsim.plot(paths)) == labels


def test_many_results_get_colours_of_their_own(swing):
    figure = mbsim.plot([swing] * 20)
    figure.draw_without_rendering()
    assert len({line.get_color() for line in figure.axes[1].lines}) == 20


def test_the_command_needs_no_options_and_names_its_file(cli):
    assert cli("plot swing.csv").stdout == "wrote  swing.png\n"
    assert Path("swing.png").read_bytes().startswith(b"\x89PNG")
    assert cli("plot swing.csv swing.npz -y elbow.v -x elbow.q --out a.svg").exit_code == 0
    assert "elbow.v (rad/s)" in Path("a.svg").read_text()


def test_run_draws_the_overview(cli):
    assert cli("run pendulum --duration 0.1 --plot a.svg").exit_code == 0
    assert all(label in Path("a.svg").read_text() for label in ("joint5.q.b", "path of tip", "energy error (J)"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("swing.npz swing.csv -y tip.velocity", "swing.csv: there is no column 'tip.velocity'"),
        ("absent.npz --out a.jpg", "must end in .png"),
        ("absent.npz", "cannot be read"),
    ],
)
def test_bad_input_writes_nothing(cli, line, message):
    outcome = cli(f"plot {line}")
    assert outcome.exit_code == 2 and message in outcome.stderr and len(list(Path().iterdir())) == 2
