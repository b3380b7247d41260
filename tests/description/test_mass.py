"""The mass properties of shapes."""

import numpy as np
import pytest

import mbsim
from mbsim.description.mass import mass_properties
from mbsim.model.builder import description_of

BALL = {"type": "sphere", "radius": 0.5}


def properties(**body):
    mechanism = mbsim.Mechanism()
    mechanism.add_body("body", **body)
    return mass_properties(description_of(mechanism).bodies["body"])


@pytest.mark.parametrize(
    ("shape", "volume", "com", "moments"),
    [
        (BALL | {"at": (1, 2, 3)}, np.pi / 6, (1, 2, 3), (0.1, 0.1, 0.1)),
        ({"type": "box", "size": (1, 2, 3), "rpy": (0, 0, "90 deg")}, 6, (0, 0, 0), (10 / 12, 13 / 12, 5 / 12)),
        ({"type": "cylinder", "radius": 1, "length": 3}, 3 * np.pi, (0, 0, 0), (1, 1, 0.5)),
        ({"type": "rod", "from": (1, 0, 0), "to": (4, 0, 0), "radius": 1}, 3 * np.pi, (2.5, 0, 0), (0.5, 1, 1)),
        ([BALL | {"at": (1, 0, 0)}, BALL | {"at": (-1, 0, 0)}], np.pi / 3, (0, 0, 0), (0.1, 1.1, 1.1)),
    ],
)
def test_mass_properties_of_shapes(shape, volume, com, moments):
    for body in properties(shape=shape, density=2), properties(shape=shape, mass=2 * volume):
        assert body.mass == pytest.approx(2 * volume)
        assert body.com == pytest.approx(com)
        assert body.inertia == pytest.approx(2 * volume * np.diag(moments))
