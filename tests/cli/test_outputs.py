"""No command loses a file: not an input, and not an output that it was asked for."""

import os
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import mbsim
from mbsim.cli import COMMANDS, main
from mbsim.cli.repeats import check_repeats

MODEL = """\
bodies: {bob: {mass: 1, shape: {type: rod, to: [0, 0, -1], radius: 0.02}}}
joints: {pivot: {type: revolute, parent: world, child: bob, axis: [0, 1, 0]}}
actuators: {motor: {type: motor, joint: pivot}}
"""
SCENARIO = """\
model: model.yaml
forces: {push: {type: effort, joint: pivot, effort: {table: load.csv}}}
duration: 0.1
"""


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"model.yaml": MODEL, "s.yaml": SCENARIO, "load.csv": "t,f\n0,0\n1,1\n"}.items():
        Path(name).write_text(text)
    mbsim.load_scenario("s.yaml").run(out="run.npz")


def mbsim_command(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def assert_refused(line, message):
    before, done = contents(), mbsim_command(line)
    assert (done.exit_code, contents()) == (2, before)
    assert message in done.stderr


@pytest.mark.parametrize("out", ["load.csv", "./load.csv", "sub/../load.csv", "sub/up/load.csv", "{}/load.csv"])
@pytest.mark.parametrize("command", ["run", "inverse"])
def test_a_table_is_kept_however_it_is_spelt(command, out, tmp_path):
    Path("sub").mkdir()
    Path("sub/up").symlink_to("..")
    assert_refused(f"{command} s.yaml --out {out.format(tmp_path)}", "is an input")


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "source"),
    [
        ("run s.yaml --out link.csv", "model.yaml"),
        ("run s.yaml --out fine.csv --out link.npz", "s.yaml"),
        ("run s.yaml --plot link.png", "load.csv"),
        ("run run.npz --out link.npz", "run.npz"),
        ("inverse s.yaml --out link.csv", "load.csv"),
        ("plot run.npz --out link.png", "run.npz"),
        ("animate run.npz --out link.gif", "run.npz"),
        ("animate s.yaml --out link.gif", "load.csv"),
        ("animate model.yaml --mode 1 --out link.gif", "model.yaml"),
        ("sweep s.yaml --vary duration=0.1,0.2 --out sweep --plot link.png", "load.csv"),
    ],
)
def test_an_input_is_kept_behind_a_link(line, source, link):
    link(source, line.split()[-1])
    assert_refused(line, "choose another name for the output")


def test_the_functions_keep_their_inputs(monkeypatch):
    scenario = mbsim.load_scenario("s.yaml")
    Path("sub").mkdir()
    monkeypatch.chdir("sub")
    with pytest.raises(mbsim.InputError, match="is an input"):
        scenario.run(out="../load.csv")
    for write, out in (mbsim.plot, "link.png"), (mbsim.animate, "link.gif"):
        os.symlink("../run.npz", out)
        with pytest.raises(mbsim.InputError, match="is an input"):
            write("../run.npz", out=out)


def test_two_outputs_do_not_share_a_file():
    os.symlink("a.csv", "a.png")
    assert_refused("run s.yaml --out a.csv --plot a.png", "are one file")
    os.symlink("b.csv", "c.npz")
    assert_refused("run s.yaml --out b.csv --out c.npz", "are one file")
    assert_refused("sweep s.yaml --vary duration=0.1,0.2 --out b.png --plot b.png", "are one file")


def test_each_repeated_output_is_written():
    done = mbsim_command("run s.yaml --out a.csv --out a.npz --out b.csv --out a.csv --plot a.png --plot a.svg")
    assert (done.exit_code, done.stdout.count("wrote")) == (0, 5)
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
    assert len(mbsim.load_result("a.npz")) == len(mbsim.load_result("a.csv"))
    mbsim_command("plot a.npz --out b.png --out b.pdf")
    mbsim_command("animate a.npz --speed 1 --out a.gif --out b.gif")
    assert {"a.png", "a.svg", "b.png", "b.pdf", "a.gif", "b.gif"} <= set(os.listdir())
    assert_refused("run s.yaml --out c.csv --out c.txt", "must end in")


def test_a_failed_run_leaves_its_rows_in_each_output():
    done = mbsim_command("run s.yaml --set forces.push.effort=log(0.05-t) --out a.csv --out a.npz")
    assert done.exit_code == 1 and "went to a.csv and a.npz" in done.stderr
    assert len(mbsim.load_result("a.npz")) == len(mbsim.load_result("a.csv")) > 10


@pytest.mark.parametrize("line", ["inverse s.yaml", "timing", "sweep s.yaml --vary duration=1,2"])
def test_a_command_with_one_output_refuses_two(line):
    assert_refused(f"{line} --out a.csv --out=b.csv", "--out is given as a.csv and as b.csv")


@pytest.mark.parametrize("name", COMMANDS)
def test_no_flag_drops_a_value_silently(name):
    command = main.get_command(click.Context(main), name)
    for option in command.params:
        if isinstance(option, click.Option) and not (option.is_flag or option.multiple):
            first, second = ([option.opts[0], *[value] * option.nargs] for value in "12")
            check_repeats(command, first + first)
            told = (
                pytest.raises(mbsim.InputError) if first[0] in ("--out", "--plot") else pytest.warns(mbsim.MbsimWarning)
            )
            with told:
                check_repeats(command, ["source", "--json", *first, *second])


@pytest.mark.parametrize(
    ("flags", "warning", "outcome"),
    [
        ("--duration 0.2 --duration 0.1", "only the last, 0.1, counts", "0.1 s simulated"),
        ("--set duration=0.2 --set duration=0.1", "only the last counts", "0.1 s simulated"),
        ("--set links=3 --set parameters.links=1", "parameters.links is overridden twice", "1 body"),
        ("--solver cg --set solver=aba", "solver.method is overridden twice", "aba"),
    ],
)
def test_the_last_of_a_repeated_setting_counts_with_a_warning(flags, warning, outcome):
    done = mbsim_command(f"run pendulum {flags}")
    assert warning in done.stderr and outcome in done.stdout
