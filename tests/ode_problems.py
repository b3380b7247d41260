"""Standard initial value problems (Hairer, Norsett and Wanner, Solving ODEs I), and a driver for any integrator."""

from functools import cache

import numpy as np
from scipy.integrate import ode as scipy_ode
from scipy.integrate import solve_ivp

from mbsim.integrators.contract import ACCEPTED, problem
from mbsim.integrators.methods import METHODS


def kepler(t, y):
    return np.array([y[2], y[3], *(-y[:2] / np.hypot(y[0], y[1]) ** 3)])


def arenstorf(t, y, mu=0.012277471):
    earth, moon = np.hypot(y[0] + mu, y[1]) ** 3, np.hypot(y[0] - 1 + mu, y[1]) ** 3
    ax = y[0] + 2 * y[3] - (1 - mu) * (y[0] + mu) / earth - mu * (y[0] - 1 + mu) / moon
    return np.array([y[2], y[3], ax, y[1] - 2 * y[2] - (1 - mu) * y[1] / earth - mu * y[1] / moon])


PROBLEMS = {
    "oscillator": (lambda t, y: np.array([y[1], -y[0]]), [1, 0], 20),
    "kepler 0.5": (kepler, [0.5, 0, 0, np.sqrt(3)], 20),
    "kepler 0.9": (kepler, [0.1, 0, 0, np.sqrt(19)], 20),
    "arenstorf": (arenstorf, [0.994, 0, 0, -2.00158510637908], 17.065216560158),
    "rigid body": (lambda t, y: np.array([y[1] * y[2], -y[0] * y[2], -0.51 * y[0] * y[1]]), [0, 1, 1], 20),
    "van der pol": (lambda t, y: np.array([y[1], (1 - y[0] ** 2) * y[1] - y[0]]), [2, 0], 20),
    "brusselator": (
        lambda t, y: np.array([1 + y[0] ** 2 * y[1] - 4 * y[0], 3 * y[0] - y[0] ** 2 * y[1]]),
        [1.5, 3],
        20,
    ),
}


def set_up(method, f, start, tolerance=1e-9, step=np.inf, project=lambda t, y: True, scale=1):
    def derivative(t, y, out):
        out[:] = f(t, y)

    ode = problem(len(start), derivative, project)
    ode.y[:], ode.rtol, ode.atol, ode.max_step = start, tolerance, scale * tolerance, step
    return ode, METHODS[method](ode)


def integrate(method, f, start, end, **settings):
    ode, integrator = set_up(method, f, start, **settings)
    while ode.t < end:
        assert integrator.step(end) == ACCEPTED
    return ode


@cache
def reference(name):
    f, start, end = PROBLEMS[name]
    return solve_ivp(f, (0, end), start, method="DOP853", rtol=3e-14, atol=1e-15).y[:, -1]


def abm_work(name, tolerance):
    ode = integrate("abm", *PROBLEMS[name], tolerance=tolerance)
    return np.abs(ode.y - reference(name)).max(), ode.evaluations


def vode_work(name, tolerance):
    (f, start, end), calls = PROBLEMS[name], []
    peer = scipy_ode(lambda t, y: calls.append(t) or f(t, y))
    peer.set_integrator("vode", method="adams", rtol=tolerance, atol=tolerance, nsteps=10**6).set_initial_value(start)
    return np.abs(peer.integrate(end) - reference(name)).max(), len(calls)


def work_ratios(name):
    """abm's evaluations over VODE's at the same error, from lines fitted in log-log, at three common errors."""
    tolerances = np.logspace(-5, -12, 15)
    ours, peers = (np.log([work(name, tolerance) for tolerance in tolerances]) for work in (abm_work, vode_work))
    errors = np.linspace(max(ours[:, 0].min(), peers[:, 0].min()), min(ours[:, 0].max(), peers[:, 0].max()), 3)
    return np.exp(np.polyval(np.polyfit(*ours.T, 1), errors) - np.polyval(np.polyfit(*peers.T, 1), errors))


def hires(t, y):
    bound = 280 * y[5] * y[7]
    return np.array(
        [
            -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007,
            1.71 * y[0] - 8.75 * y[1],
            -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
            8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
            -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6],
            -bound + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
            bound - 1.81 * y[6],
            -bound + 1.81 * y[6],
        ]
    )


def robertson(t, y):
    slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return np.array([-slow, slow - fast, fast])


def oregonator(t, y):
    first = 77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1]))
    return np.array([first, (y[2] - (1 + y[0]) * y[1]) / 77.27, 0.161 * (y[0] - y[2])])


# Hairer and Wanner, Solving ODEs II, section IV.10; each with atol / rtol.
STIFF_PROBLEMS = {
    "van der pol": (lambda t, y: np.array([y[1], ((1 - y[0] ** 2) * y[1] - y[0]) / 1e-6]), [2, 0], 2.0, 1),
    "robertson": (robertson, [1, 0, 0], 1e5, 1e-4),
    "hires": (hires, [1, 0, 0, 0, 0, 0, 0, 0.0057], 321.8122, 1e-3),
    "oregonator": (oregonator, [1, 2, 3], 360.0, 1),
}
