"""Published benchmark problems: how to run each, and its error against the reference values.

docs/validation.md names the sources. Each function takes keywords of `simulate`, and returns (error, result).
"""

import numpy as np
from scipy.special import ellipj, ellipk

import mbsim

G = 9.81


def at(result, name, times):
    rows = np.searchsorted(result.t, times)
    assert result.t[rows].tolist() == list(times)
    return result[name][rows]


def worst(values, expected):
    return np.abs(np.subtract(values, expected)).max()


def andrews_squeezer(**settings):
    """The angles at t = 0.03, from the Test Set for IVP Solvers."""
    published = {
        "beta": 15.81077119629904,
        "Theta": -15.75637105984298,
        "gamma": 0.04082224013073101,
        "Phi": -0.5347301163226948,
        "delta": 0.5244099658805304,
        "Omega": 0.5347301163226948,
        "epsilon": 1.048080741042263,
    }
    result = mbsim.load_scenario("andrews_squeezer").run(**settings)
    return worst([result[f"{joint}.q"][-1] for joint in published], list(published.values())), result


def simple_pendulum(**settings):
    """A01: the bob's position, from the benchmark's solution file."""
    bob = mbsim.Mechanism(gravity=(0, -G, 0))
    bob.add_body("bob", mass=1, com=(-1, 0, 0))
    bob.add_joint("pivot", "revolute", "world", "bob")
    bob.add_point("mass", "bob", (-1, 0, 0))
    result = mbsim.simulate(bob.build(), 10, sample=0.5, rtol=1e-11, atol=1e-13, **settings)
    x = [-0.391049, 0.986292, -0.793566, -0.942305, -0.275087]
    y = [-0.920370, -0.165011, -0.608484, -0.334754, -0.961419]
    return worst(at(result, "mass", [0.5, 1, 2, 5, 10])[:, :2].T, [x, y]), result


def _four_bars(name, expected, settings):
    result = mbsim.load_scenario(name).run(**settings)
    couplers = [output for output in result.model.output_names if output.startswith("coupler") and "orient" in output]
    tilt = max(2 * np.abs(result[f"{coupler}.z"]).max() for coupler in couplers[:: max(1, len(couplers) // 4)])
    return max(worst(at(result, "B0", [1, 2, 5, 10])[:, :2].T, expected), tilt), result


def double_four_bar(**settings):
    """A02 with two loops: B0 from the elliptic closed form, and the couplers level."""
    x = [-0.1950203019, 0.0578157958, -0.8113104610, 0.3284581115]
    y = [-0.9807992057, 0.9983272679, -0.5846155453, 0.9445185382]
    return _four_bars("double_four_bar", [x, y], settings)


def forty_four_bar(**settings):
    """A02: B0 from the benchmark's solution file, and the couplers level."""
    x, y = [-0.115357, 0.0344663, -0.540191, 0.180513], [-0.993324, 0.999406, -0.841543, 0.983573]
    return _four_bars("forty_four_bar", [x, y], settings)


def bricard(**settings):
    """A04: P2, from the benchmark's reference curves."""
    published = [
        [0.273334, -0.886544, -0.462644],
        [-0.779947, -0.980636, -0.195841],
        [0.288330, -0.888729, -0.458433],
        [0.258309, -0.884448, -0.466638],
        [-0.757063, -0.976959, -0.213428],
        [0.999265, -1.000000, -0.00073512],
    ]
    result = mbsim.load_scenario("bricard").run(**settings)
    return worst(at(result, "P2", [1, 2, 4, 6, 8, 10]), published), result


def flyball_governor(**settings):
    """A05: the slider's height, from the benchmark's reference curve."""
    result = mbsim.load_scenario("flyball_governor").run(**settings)
    published = [0.523836, 0.585079, 0.743249, 0.501420, 0.505909, 0.513246]
    return worst(at(result, "lift.q", [0.1, 0.2, 0.5, 1, 2, 3]), published), result


def heavy_top(**settings):
    """The centre of mass, from SciPy's integration of Euler's equations."""
    result = mbsim.load_scenario("heavy_top").run(rtol=1e-11, atol=1e-13, **settings)
    computed = [
        [0.60555056, 0.59895768, -0.52398303],
        [-0.70246830, -0.02116519, -0.71140026],
        [0.17334396, 0.64008859, -0.74849079],
        [-0.15041682, -0.72416559, -0.67302227],
    ]
    return worst(at(result, "centre", [0.2, 0.5, 1, 2]), computed), result


def steady_precession(**settings):
    """A cone whose centre of mass must circle at 10 rad/s."""
    n = np.array([0, -np.sqrt(3) / 2, 0.5])
    mass = 2700 * np.pi * 0.05**2 * 0.1 / 3
    top = mbsim.Mechanism()
    top.add_body("cone", mass=mass, com=0.075 * n, inertia=[0.3 * mass * 0.05**2] * 3)
    top.add_joint("tip", "spherical", "world", "cone")
    initial = {"tip": {"v": 135.6 * n + [0, 0, 10]}}
    result = mbsim.simulate(top.build(), 1, initial=initial, rtol=1e-11, atol=1e-13, **settings)
    r, angle = 0.0375 * np.sqrt(3), 10 * result.t
    return worst(result["cone.com"].T, [r * np.sin(angle), -r * np.cos(angle), 0.0375 + 0 * angle]), result


def physical_pendulum(**settings):
    """A rod released at up to 179 degrees hangs vertically after a quarter of the elliptic period."""
    rod = mbsim.Mechanism(gravity=(0, -G, 0))
    rod.add_body("rod", mass=1, shape={"type": "rod", "to": (0, -1, 0)})
    rod.add_joint("pivot", "revolute", "world", "rod")
    model, angles = rod.build(), []
    for start in np.radians([10, 90, 150, 179]):
        quarter = ellipk(np.sin(start / 2) ** 2) / np.sqrt(1.5 * G)
        result = mbsim.simulate(model, quarter, initial={"pivot": {"q": start}}, rtol=1e-12, atol=1e-14, **settings)
        angles.append(result.q[-1, 0])
    return worst(angles, 0), result


def tumbling_box(**settings):
    """The angular velocity, against Jacobi's solution."""
    result = mbsim.load_scenario("tumbling_box").run(**settings)
    sn, cn, dn, _ = ellipj(4.804344188016 * result.t + 5.625625086535, 0.999792043255002)
    return worst(result.v[:, 3:].T, [8.660254037844 * cn, 10 * sn, 6.934473525577 * dn]), result


def slider_crank(**settings):
    """The slider's position, from SciPy's integration of the smooth branch."""
    result = mbsim.load_scenario("slider_crank").run(**settings)
    return worst(at(result, "slide.q", [1, 2, 5, 10]), [-1.95128839, 0.55460526, 1.44532050, -1.06179862]), result


# The error that each may have, in m, rad or rad/s. Most are set by the digits of the reference.
TREES = {simple_pendulum: 1e-6, heavy_top: 1e-6, steady_precession: 1e-8, physical_pendulum: 1e-7, tumbling_box: 1e-5}
MECHANISMS = {
    andrews_squeezer: 1e-7,
    double_four_bar: 1e-5,
    forty_four_bar: 1e-5,
    bricard: 2e-6,
    flyball_governor: 3e-6,
    slider_crank: 1e-5,
}
