"""All that a release made public must stay. Additions are free."""

import copy
import json
from fnmatch import fnmatchcase
from operator import attrgetter

import pytest
from mechanisms import ROOT
from release.interface import breaches, describe, describe_object, parameters_of, refused

import mbsim

RECORDS = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.glob("tests/data/release-*/interface.json"))
}
FIRST = RECORDS["release-1.0"]["owners"]

# Defaults that were changed on purpose, as "OWNER: ENTRY" with the new value, such as
# "mbsim.simulate(): integrator": "auto". A * stands for any text.
NEW_DEFAULTS = {
    "mbsim.simulate(): integrator": "auto",
    "mbsim.Simulator(): integrator": "auto",
    "file: integrator": "auto",
    "mbsim.timing(): solvers": ["sr1", "gauss", "cholesky", "cg", "aba", "sr1-zero", "cg-frozen"],
    "command mbsim timing: --solvers": "sr1,gauss,cholesky,cg,aba,sr1-zero,cg-frozen",
    "file.joints.*: slip_speed": None,
    "file.forces.joint_spring: slip_speed": None,
}


@pytest.fixture(scope="module")
def present():
    return describe()


@pytest.mark.parametrize("release", RECORDS)
def test_the_released_interface_is_kept(release, present):
    found = breaches(RECORDS[release]["owners"], present, NEW_DEFAULTS)
    assert not found, "\n".join(found)


@pytest.mark.parametrize("release", RECORDS)
def test_the_released_keywords_are_accepted(release):
    found = {name: refused(attrgetter(name)(mbsim), keys) for name, keys in RECORDS[release]["keywords"].items()}
    assert {name: keys for name, keys in found.items() if keys} == {}


def test_each_new_default_names_something_released():
    owners = [item for record in RECORDS.values() for item in record["owners"].items()]
    places = [f"{owner}: {name}" for owner, entries in owners for name in entries]
    assert [pattern for pattern in NEW_DEFAULTS if not any(fnmatchcase(place, pattern) for place in places)] == []


def released(a, b=1, *, c=2): ...


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (lambda a, b=1: 0, ["f: c is gone"]),
        (lambda a, b=1, **more: 0, ["f: c is gone"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["f: b must have position 1, not 2"]),
        (lambda a, *, b=1, c=2: 0, ["f: b must have position 1, not 'absent'"]),
        (lambda a, /, b=1, *, c=2: 0, ["f: a must have keyword True, not 'absent'"]),
        (lambda a, b, *, c=2: 0, ["f: b is now required", "f: b must have default 1, not 'absent'"]),
        (lambda a, b=1, *, c=2, d: 0, ["f: d is new and required"]),
        (lambda a, b=1, *, c=3: 0, ["f: c must have default 2, not 3"]),
        (lambda a=0, b=1, c=2, d=3, *, e=4, **more: 0, []),
    ],
)
def test_a_changed_signature_is_found_unless_it_only_adds(later, expected):
    assert breaches({"f": parameters_of(released)}, {"f": parameters_of(later)}, {}) == expected


def test_a_new_default_passes_only_as_the_table_states_it():
    before, after = {"f": parameters_of(released)}, {"f": parameters_of(lambda a, b=1, *, c=3: 0)}
    assert breaches(before, after, {"*: c": 3}) == []
    assert breaches(before, before, {"*: c": 3}) == ["f: c must have default 3, not 2"]


def test_members_may_be_inherited_but_not_lost():
    class Before(ValueError):
        def __init__(self):
            self.time = 0.0

        def __len__(self):
            return 0

    class Heir(Before):
        extra = 1

    before = describe_object("E", Before())
    assert breaches(before, describe_object("E", Heir()), {}) == []
    assert breaches(before, describe_object("E", Exception()), {}) == [
        "E: (class) has lost ValueError from its bases",
        "E: time is gone",
        "E: __len__ is gone",
    ]


def test_losses_from_the_real_record_are_found():
    later = copy.deepcopy(FIRST)
    del later["mbsim"]["simulate"], later["command mbsim plot"]["-y"], later["file.joints.helical"]
    del later["keys of Result.stats"]["solver.solves"]
    later["command mbsim modes"]["--pivot"]["choices"] = ["diagonal", "other"]
    later["file.bodies"]["colour"] = {"required": True}
    assert set(breaches(FIRST, later, {})) == {
        "mbsim: simulate is gone",
        "command mbsim plot: -y is gone",
        "command mbsim modes: --pivot has lost gradient from its choices",
        "file.joints.helical is gone",
        "file.bodies: colour is new and required",
        "keys of Result.stats: solver.solves is gone",
    }


def test_a_keyword_that_replaces_a_catch_all_must_keep_its_name():
    assert refused(lambda name, **properties: 0, ["mass", "com"]) == []
    assert refused(lambda name, *, mass=None, centre=None: 0, ["mass", "com"]) == ["com"]
