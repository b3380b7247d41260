"""Reading varied values, and working out the cases."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from mbsim import InputError
from mbsim.studies.sweeps.cases import Cases


def values_of(stated, random=None, seed=None):
    cases = Cases({"x": stated}, random, seed)
    return [cases.values(case)["x"] for case in range(cases.count)]


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("1, 2.5,-3e-2", [1, 2.5, -0.03]),
        ("90 deg,length / 2", ["90 deg", "length / 2"]),
        ("sr1,aba", ["sr1", "aba"]),
        ("[0,0,-9.81],[0, 0, -1.6]", [[0, 0, -9.81], [0, 0, -1.6]]),
        ("{method: rk4, step: 0.01},abm", [{"method": "rk4", "step": 0.01}, "abm"]),
        ("'atan2(1, 2)'", ["atan2(1, 2)"]),
        ("0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("5:1:3", [5, 3, 1]),
        ("2:2:1", [2]),
        ("0:90 deg:2", [0.0, math.pi / 2]),
        ("1e-9:1e-3:4:log", [1e-9, 1e-7, 1e-5, 1e-3]),
        (np.arange(3), [0, 1, 2]),
        (np.eye(2), [[1.0, 0.0], [0.0, 1.0]]),
    ],
)
def test_forms_of_values(stated, expected):
    assert repr(values_of(stated)) == repr(expected)


def test_ranges_agree_with_numpy():
    generator = np.random.default_rng(1)
    for _ in range(50):
        (start, stop), count = generator.lognormal(0, 5, 2).tolist(), int(generator.integers(2, 30))
        np.testing.assert_allclose(values_of(f"{-start}:{stop}:{count}"), np.linspace(-start, stop, count), rtol=1e-12)
        np.testing.assert_allclose(values_of(f"{start}:{stop}:{count}:log"), np.geomspace(start, stop, count), 1e-12)


@pytest.mark.parametrize(
    "stated",
    ["", "0:1", "0:1:0", "0:1:0.1", "0:1:1", "0::3", "a:1:3", "1,2:3:4", "0:1:3:4", "0:1:3:log", "[1,2", "1,,2",
     "0:1:1e12", "0:inf:3", 3, [], {1, 2}, [print]],
)  # fmt: skip
def test_bad_values_are_refused(stated):
    with pytest.raises(InputError):
        values_of(stated)


def test_the_last_key_of_a_grid_changes_fastest():
    vary = {"a": [1, 2], "b": ["x", "y", "z"], "c": [0.5, 0.25]}
    cases = Cases(vary, None, None)
    assert [tuple(cases.values(case).values()) for case in range(cases.count)] == [*itertools.product(*vary.values())]


def test_a_sample_is_uniform_and_its_keys_are_independent():
    cases = Cases({"a": "2:5", "b": "1e-6:1:log", "c": "x,y,z"}, 3000, 7)
    a, b, c = zip(*(cases.values(case).values() for case in range(3000)), strict=True)
    assert stats.kstest(a, stats.uniform(2, 3).cdf).pvalue > 0.01
    assert stats.kstest(b, stats.loguniform(1e-6, 1).cdf).pvalue > 0.01
    assert stats.chisquare([c.count(name) for name in "xyz"]).pvalue > 0.01
    assert stats.spearmanr(a, b).pvalue > 0.01


def test_a_seed_fixes_the_sample_for_all_releases():
    # The first 16 digits of `printf 3:0:x | sha256sum`.
    assert values_of("0:1", 1, 3) == [(0xB05CE535D2D2310F >> 11) / 2**53]
    assert values_of("0:1", 5, 3) != values_of("0:1", 5, 4)
