import math
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from formats.samples import ARM, hinge, stated

from mbsim import library
from mbsim.errors import InputError, MbsimWarning
from mbsim.formats import ScenarioFiles, load_mechanism, load_model, load_scenario, parse_override

SWING = """\
model: ../models/arm.yaml
parameters: {length: 0.8, push: 3}
initial:
  shoulder: {q: 90 deg, v: 0.5}
forces:
  motor: {type: effort, joint: elbow, effort: push * t}
duration: length / 8
integrator: {method: ABM, rtol: 1e-8}
solver: {method: sr1, start: zero}
"""


@pytest.fixture
def swing(write):
    write(ARM, "models/arm.yaml")
    return write(SWING, "scenarios/swing.yaml")


def items(scenario):
    return scenario.model.to_mechanism().to_dict()


def test_a_scenario_sets_parameters_and_adds_to_its_model(swing):
    scenario = load_scenario(swing)
    assert (scenario.name, scenario.duration, scenario.sample, scenario.start) == ("swing", 0.1, None, "initial")
    assert scenario.initial == {"shoulder": {"q": math.pi / 2, "v": 0.5}}
    assert scenario.integrator == {"method": "abm", "rtol": 1e-8, "atol": 1e-9}
    assert items(scenario)["bodies"]["upper"]["com"] == [0, 0, -0.4]
    assert items(scenario)["forces"]["motor"]["effort"] == "(3.0) * t"


def test_a_run_starts_as_stated_and_options_win(swing):
    result = load_scenario(swing).run(duration=0.02, solver="cholesky")
    assert result.t[-1] == 0.02
    np.testing.assert_allclose(result["tip"][0], [-1.6, 0, 0], atol=1e-14)


def test_a_saved_result_runs_again(swing):
    first = load_scenario(swing).run()
    first.save("run.npz")
    np.testing.assert_array_equal(load_scenario("run.npz").run().q, first.q)
    assert load_scenario("run.npz", {"duration": 0.05}).run().t[-1] == 0.05


def test_a_bare_model_keeps_its_start(write):
    path = write(ARM + "initial: {elbow: {q: 1}}")
    assert load_scenario(path).duration == 10
    assert list(load_model(path).start()[0]) == [0, 1]
    assert load_scenario(path, {"initial.elbow.v": 2}).initial == {"elbow": {"q": 1, "v": 2}}
    assert list(load_scenario(path, {"initial.elbow": None}).model.start()[0]) == [0, 0]
    assert load_scenario(path, {"initial.elbow.guess": 2}).initial == {"elbow": {"guess": 2}}


def test_inline_and_library_models(write):
    inline = "model:\n" + "".join(f"  {line}\n" for line in ARM.splitlines())
    assert stated(write(inline), {"length": 2}) == stated(write(ARM.replace("length: 1.0", "length: 2")))
    path = write("model: {library: Pendulum}\nparameters: {links: 2 * pairs, pairs: 2}")
    assert stated(path, {"mass": 3}) == library.pendulum(links=4, mass=3).to_dict()
    assert load_scenario(path, {"initial.joint1.q.0": 1}).initial == {"joint1": {"q": [1, 0.15]}}
    assert items(load_scenario(path, {"joints.joint2.damping": 1}))["joints"]["joint2"]["damping"] == 1


def test_a_path_written_on_windows(swing, write):
    assert stated(write("model: ..\\models\\arm.yaml", "scenarios/windows.yaml")) == stated("models/arm.yaml")


@pytest.mark.parametrize("line", ["initial: equilibrium", "start: Equilibrium"])
def test_both_ways_to_ask_for_equilibrium(write, line):
    assert load_scenario(write(ARM + line)).start == "equilibrium"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("links=50", ("links", 50)),
        ("a.b = 1e-3", ("a.b", 0.001)),
        ("x=010", ("x", 10)),
        ("x=90 deg", ("x", "90 deg")),
        ("x=False", ("x", False)),
        ("x=no", ("x", "no")),
        ("x='1'", ("x", "1")),
        ("x=max(1, 2)", ("x", "max(1, 2)")),
        ("x={a: [1, -.5, null]}", ("x", {"a": [1, -0.5, None]})),
    ],
)
def test_parse_override(text, expected):
    assert repr(parse_override(text)) == repr(expected)


@pytest.mark.parametrize("text", ["links", "=1", "links=", "x=[1"])
def test_bad_override_text(text):
    with pytest.raises(InputError):
        parse_override(text)


def test_overrides_reach_both_layers(swing):
    overrides = {
        "length": np.float64(2),
        "initial.shoulder.q": "half",
        "initial.elbow.v": 1,
        "bodies.lower.shape.radius": 0.5,
        "model.joints.elbow.damping": 0.1,
        "gravity.2": -1.62,
        "forces.motor": None,
        "points.a.b": {"body": "upper"},
        "outputs": "elbow.a",
    }
    scenario = load_scenario(swing, overrides)
    data = items(scenario)
    assert scenario.initial == {"shoulder": {"q": 1, "v": 0.5}, "elbow": {"v": 1}}
    assert (scenario.duration, scenario.outputs, data["gravity"]) == (0.25, ("elbow.a",), [0, 0, -1.62])
    assert data["bodies"]["lower"]["shape"][0]["radius"] == 0.5 and data["joints"]["elbow"]["damping"] == 0.1
    assert "forces" not in data and list(data["points"]) == ["tip", "a.b"]


def test_joint_names_with_dots(write):
    path = write(ARM.replace("shoulder", "arm").replace("elbow", "arm.q"))
    assert load_scenario(path, {"initial.arm.q.q": 1}).initial == {"arm.q": {"q": 1}}


def test_a_new_method_drops_the_files_other_keys(swing, refusal):
    with pytest.warns(MbsimWarning, match="gauss does not use the file's start"):
        assert load_scenario(swing, {"solver": "Gauss"}).solver == {"method": "gauss"}
    with pytest.warns(MbsimWarning, match="rk4 does not use the file's rtol"):
        scenario = load_scenario(swing, {"integrator.step": 0.01, "integrator.method": "rk4"})
        assert "rk4 does not use `atol`" in refusal(swing, {"integrator.atol": 1, "integrator.method": "rk4"})
    assert scenario.integrator == {"method": "rk4", "step": 0.01}
    assert load_scenario(swing, {"integrator.method": "dop853"}).integrator["rtol"] == 1e-8


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("lenght", 1, "did you mean 'length'?"),
        ("parameters.lenght", 1, "did you mean 'length'?"),
        ("duraton", 1, "did you mean 'duration'?"),
        ("initial.elbo.q", 1, "did you mean 'elbow'?"),
        ("initial.elbow.w", 1, "initial.elbow.w (overridden): unknown key"),
        ("joints.elbow.dampin", 1, "did you mean 'damping'?"),
        ("joints.elbow.dampin", None, "no 'dampin' to take out"),
        ("solver.metod", "cg", "did you mean 'method'?"),
        ("duration", -1, "duration (overridden): must be above zero"),
        ("duration.x", 1, "give its whole value"),
        ("gravity.3", 1, "from 0 to 2"),
        ("length", True, "parameters.length (overridden): expected a number"),
        ("base", "floating", "option of URDF files"),
    ],
)
def test_bad_overrides(swing, refusal, key, value, expected):
    assert expected in refusal(swing, {key: value})


def test_parameters_that_nothing_uses(swing, write, refusal):
    assert "nothing uses this" in refusal(write(ARM.replace("{length", "{spare: 1, length")), {"spare": 2})
    message = refusal(write("model: models/arm.yaml\nparameters:\n  lenght: 2"))
    assert message == "file.yaml:3: parameters.lenght: the model has no such parameter; did you mean 'length'?"
    with pytest.warns(MbsimWarning, match="file.yaml:2: nothing uses 'spare'"):
        load_mechanism(write(f"model: {write(hinge(), 'r.urdf')}\nparameters: {{spare: 2}}"))
    assert (
        load_scenario(write("model: models/arm.yaml\nparameters: {T: 2}\nduration: T"), {"duration": 1}).duration == 1
    )


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [("{a: b, b: 2 * a}", "depends on itself (a -> b -> a)"), ("{t: 1}", "t is the time"), ("{a: [1]}", "a number")],
)
def test_bad_parameters(write, refusal, parameters, expected):
    assert expected in refusal(write(f"parameters: {parameters}"))


def test_late_errors_find_their_file_and_line(swing, write, refusal):
    write(SWING.replace("  shoulder", "  sholder"), swing)
    with pytest.raises(InputError, match=r"^scenarios/swing.yaml:4: initial.sholder: .*'shoulder'"):
        load_scenario(swing).run()
    write(SWING.replace("joint: elbow", "joint: elbo"), swing)
    assert refusal(swing).startswith("scenarios/swing.yaml:6: forces.motor.joint: ")
    write(ARM.replace("parent: upper", "parent: uper"), "models/arm.yaml")
    assert refusal(swing).startswith("models/arm.yaml:11: joints.elbow.parent: ")
    write(ARM + "duration: 1", "models/arm.yaml")
    assert refusal(swing).startswith("models/arm.yaml:17: duration: this key belongs to a scenario")
    assert "file.yaml:2: parameters.links: " in refusal(write("model: {library: pendulum}\nparameters: {links: 1.5}"))


def test_lock_and_remove(swing, write, refusal):
    gear = "constraints: {gear: {type: coupling, terms: {shoulder: 1, elbow: 2}}}\ninitial: {elbow: {q: 1}}\n"
    write(ARM + gear, "geared.yaml")
    data = stated(write("model: geared.yaml\nlock: elbow\nremove: [points.tip]\npoints: {tip: {body: upper}}"))
    assert data["joints"]["elbow"]["type"] == "fixed" and data["joints"]["elbow"]["at"] == [0, 0, -1]
    assert data["constraints"]["gear"]["terms"] == {"shoulder": 1}
    assert data["points"]["tip"]["body"] == "upper" and "initial" not in data
    assert "constraints" not in stated(write("model: geared.yaml\nlock: [elbow, shoulder]"))
    assert "file.yaml:2: lock.0: the model has no joint 'elbo'" in refusal(write("model: geared.yaml\nlock: [elbo]"))
    assert "did you mean 'points.tip'" in refusal(swing, {"remove": "point.tip"})


def test_scenario_files_need_no_disk(swing, write):
    write("t,f\n0,1\n1,2\n", "scenarios/load.csv")
    write(SWING.replace("push * t", "{table: load.csv, scale: push}"), swing)
    files = pickle.loads(pickle.dumps(ScenarioFiles.read(swing)))
    for folder in ("models", "scenarios"):
        shutil.move(folder, f"moved/{folder}")
    assert ScenarioFiles.read(os.path.abspath(f"moved/{swing}")).digest == files.digest
    write("t,f\n0,1\n1,3\n", "moved/scenarios/load.csv")
    assert ScenarioFiles.read(f"moved/{swing}").digest != files.digest

    before = items(files.resolve())
    changed = files.resolve({"push": 10, "bodies.upper.mass": 7, "initial.shoulder.q": 0})
    assert items(changed)["forces"]["motor"]["effort"]["values"] == [10, 20]
    assert items(files.resolve()) == before and files.resolve().initial["shoulder"]["q"] == math.pi / 2
    with pytest.raises(InputError, match="was not read with the scenario"):
        files.resolve({"forces.motor.effort.table": "../moved/scenarios/load.csv"})


def test_a_long_chain_meets_no_recursion_limit(write):
    count = 10_000
    lines = ["parameters:", *(f"  p{k}: p{k + 1}" for k in range(count)), f"  p{count}: 2", "bodies:"]
    lines += [f"  b{k}: {{mass: p0, inertia: [1, 1, 1]}}" for k in range(1, count + 1)]
    lines += ["joints:"] + [f"  j{k}: {{type: revolute, parent: b{k}, child: b{k + 1}}}" for k in range(count)]
    model = load_model(write("\n".join(lines).replace("parent: b0,", "parent: world,")))
    assert (model.nv, model.mass) == (count, 2 * count)


def test_a_keyword_of_run_wins_even_as_none():
    scenario = load_scenario("pendulum", {"duration": 1, "sample": 0.5})
    assert len(scenario.run()) == 3
    assert len(scenario.run(sample=None)) > 100


def test_yaml_alone_imports_no_other_reader(write):
    script = f"import sys, mbsim.formats as f; f.load_mechanism({write(ARM)!r}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "mbsim.formats.scenario_data" in modules
    assert not {"mbsim.formats.urdf", "mbsim.formats.csv_reader", "mbsim.formats.schema"} & set(modules)


@pytest.mark.parametrize(("word", "ours"), [("hinge", "revolute"), ("Ball", "spherical"), ("slider", "prismatic")])
def test_another_tools_joint_type_gets_our_word(write, refusal, word, ours):
    assert f"did you mean '{ours}'?" in refusal(write(ARM.replace("revolute", word)))
    assert f"did you mean '{ours}'?" in refusal(write(hinge(kind=word), "r.urdf"))


def test_a_table_that_begins_too_late_is_told_the_limit(write, refusal):
    write("a remark\n" * 200 + "0,0\n1,1\n", "load.csv")
    scenario = write(ARM + "forces: {push: {type: effort, joint: elbow, effort: {table: load.csv}}}")
    assert "must begin within the first 200 rows" in refusal(scenario)


@pytest.mark.parametrize("load", [load_model, load_mechanism])
def test_a_start_that_is_left_out_is_named(load, swing, write):
    load_scenario(swing).run(out="run.npz")
    for source in swing, "run.npz", "double_pendulum":
        with pytest.warns(MbsimWarning, match=rf"`initial` of 'shoulder'.*load_scenario\('{source}'\)"):
            load(source)
    with pytest.warns(MbsimWarning, match="start: equilibrium"):
        load(write(ARM + "start: equilibrium"))


@pytest.mark.filterwarnings("error")
def test_a_start_that_the_model_holds_gives_no_warning(write):
    path = write(ARM + "initial: {elbow: {q: 1}}")
    load_scenario(path).run(duration=0.01, out="run.npz")
    for source in path, "run.npz", "pendulum", "cable_robot":
        load_model(source)
