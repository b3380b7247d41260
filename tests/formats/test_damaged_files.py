"""Whatever is done to a file or an override, it either loads or gets one message."""

import random
import re

import pytest
from formats.samples import ARM, INERTIAL, LIMIT, joint, link, robot

from mbsim.errors import InputError
from mbsim.formats import load_scenario, parse_override

pytestmark = pytest.mark.filterwarnings("error", "ignore::mbsim.errors.MbsimWarning")

TRIALS = 600
VISUAL = '<visual><origin rpy="0 1 0"/><geometry><box size="1 2 3"/></geometry></visual>'
FILES = {
    "arm.yaml": ARM,
    "load.csv": "A title\ntime;torque\n0;1,5\n0,5;-2\n1;3\n",
    "robot.urdf": robot(
        link("base"),
        link("a", INERTIAL + VISUAL),
        link("b"),
        joint("elbow", "revolute", "base", "a", LIMIT + '<origin xyz="0 0 1"/><dynamics damping="1"/>'),
        joint("k", "prismatic", "a", "b", LIMIT + '<axis xyz="0 1 0"/><mimic joint="elbow" multiplier="0.5"/>'),
    ),
    "run.yaml": """\
format: 1
model: arm.yaml
parameters: {length: 2, push: 3}
lock: [shoulder]
remove: [points.tip]
initial: {elbow: {q: 10 deg, v: [1]}}
forces:
  motor: &motor {type: effort, joint: elbow, effort: {table: load.csv, column: torque, scale: push}}
  other: {<<: *motor, effort: sin(t)}
events: {turn: {when: elbow.v, set: {elbow.v: 0}}}
solver: {method: cg, max_iterations: 9}
integrator: dop853
outputs: [elbow.a]
duration: 1
""",
}
PIECES = [
    *"[]{}:,;-#&*!|<>=\"'`%?.\\/ \t\n\0é\u2028",
    *["null", "true", "[]", "{}", "[1]", "[[]]", "{a: 1}", "-1", "0", "1e999", "1e-320", "world", "<<", "*motor"],
    *[
        "model",
        "urdf",
        "library",
        "initial",
        "parameters",
        "joints",
        "equilibrium",
        "robot.urdf",
        "load.csv",
        "run.yaml",
    ],
]


def damaged(text, rng):
    tokens = re.findall(r"[\w.]+|\[[^][]*]|\{[^{}]*}|.|\n" if rng.random() < 0.5 else r"[\w.]+|.|\n", text)
    words = [k for k, token in enumerate(tokens) if len(token) > 1 or token.isalnum()]
    for _ in range(rng.randint(1, 2)):
        place = rng.choice(words) if rng.random() < 0.7 else rng.randrange(len(tokens))
        tokens[place] = rng.choice(["", rng.choice(PIECES), rng.choice(PIECES), tokens[rng.choice(words)]])
    return "".join(tokens)


def loads(source, overrides=()):
    try:
        load_scenario(source, dict(map(parse_override, overrides)))
    except InputError as error:
        assert str(error).isprintable() and len(str(error)) < 1000
        return False
    return True


@pytest.fixture(autouse=True)
def clean_files(write):
    for name, text in FILES.items():
        write(text, name)


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(write, name):
    rng, source = random.Random(name), name if name.endswith("urdf") else "run.yaml"
    assert loads(source)
    loaded = sum(loads(write(damaged(FILES[name], rng), name) and source) for _ in range(TRIALS))
    assert 0 < loaded < TRIALS


@pytest.mark.parametrize("source", ["run.yaml", "arm.yaml", "robot.urdf"])
def test_random_overrides(source):
    rng = random.Random(source)
    words = [*re.findall(r"\w+", FILES["run.yaml"] + ARM), "gravity", "base", "mimic", "start", "sample", "", "²"]
    stems = ["", "", "", "model.", "initial.elbow.", "joints.elbow.", "forces.motor.effort.", "solver.", "gravity."]

    def override():
        key = rng.choice(stems) + ".".join(rng.choices(words, k=rng.randint(1, 2)))
        return f"{key}={rng.choice([*PIECES, *words])}"

    loaded = sum(loads(source, [override() for _ in range(rng.randint(1, 2))]) for _ in range(3 * TRIALS))
    assert 0 < loaded < TRIALS
