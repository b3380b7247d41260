import numpy as np
import pytest
from formats.samples import LIMIT, joint, link, robot, stated

from mbsim.errors import MbsimWarning
from mbsim.formats import ScenarioFiles, load_model

pytestmark = pytest.mark.filterwarnings("error::mbsim.errors.MbsimWarning")


@pytest.fixture
def pair(write):
    """A vertical slider of 2 kg, which comes first, and a wheel of 0.3 kg m^2."""

    def make(slider, wheel="", slider_type="prismatic", wheel_type="continuous"):
        joints = (
            joint("slider", slider_type, "base", "a", '<axis xyz="0 0 1"/>' + slider),
            joint("wheel", wheel_type, "base", "b", wheel),
        )
        return write(robot(link("base"), link("a"), link("b"), *joints), "r.urdf")

    return make


def test_a_mimic_carries_force(pair):
    path = pair(LIMIT + '<mimic joint="wheel" multiplier="-0.5" offset="0.25"/>')
    model = load_model(path)
    q, v = model.start({"wheel": {"q": 1, "v": 2}})
    np.testing.assert_allclose([q, v], [[-0.25, 1], [-1, 2]])
    spin = 0.5 * 2 * 9.81 / (0.3 + 2 * 0.5**2)
    np.testing.assert_allclose(model.accelerations(q, v), [-0.5 * spin, spin], rtol=1e-9)
    assert (model.dof, load_model(path, mimic=False).dof) == (1, 2)


def test_a_mimic_on_a_fixed_joint_is_ignored(pair):
    assert "constraints" not in stated(pair('<mimic joint="nothing"/>', slider_type="fixed"))


def test_a_fixed_leader_holds_its_follower(pair):
    with pytest.warns(MbsimWarning, match="held at 0.5"):
        coupling = stated(pair(LIMIT + '<mimic joint="wheel" offset="0.5"/>', wheel_type="fixed"))["constraints"]
    assert coupling == {"slider_mimic": {"type": "coupling", "terms": {"slider": 1}, "value": 0.5}}


@pytest.mark.parametrize(
    ("leader", "wheel", "wheel_type", "expected"),
    [
        ("weel", "", "continuous", "r.urdf:5: joint 'slider': it mimics 'weel', which does not exist (did you mean"),
        ("slider", "", "continuous", "slider -> slider"),
        ("wheel", '<mimic joint="slider"/>', "continuous", "slider -> wheel -> slider"),
        ("wheel", "", "planar", "several coordinates"),
    ],
)
def test_a_broken_mimic_is_named_and_can_be_switched_off(pair, refusal, leader, wheel, wheel_type, expected):
    path = pair(f'{LIMIT}<mimic joint="{leader}"/>', wheel, wheel_type=wheel_type)
    assert expected in refusal(path) and "mimic=false" in refusal(path)
    model = ScenarioFiles.read(path).resolve({"mimic": False}).model
    assert model.dof == model.nv


def test_limits_that_contradict_each_other(pair):
    def limits(factors, **options):
        path = pair(f'{LIMIT}<mimic joint="wheel" {factors}/>', LIMIT, wheel_type="revolute")
        return stated(path, **options)["joints"]["slider"].get("limits")

    assert limits('multiplier="-1"') == limits('multiplier="0"') == limits('offset="2"', mimic=False) == [[-1, 1]]
    with pytest.warns(MbsimWarning, match=r"\[-3, 3\]; both apply"):
        assert limits('multiplier="3"') == [[-1, 1]]
    with pytest.warns(MbsimWarning, match="no room to move"):
        assert limits('offset="2"') is None
