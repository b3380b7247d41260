"""Judging the links' inertias, after welding."""

import numpy as np

from mbsim.compiled import Array
from mbsim.errors import InputError, warn
from mbsim.model.mass import MassProperties
from mbsim.model.skeleton import Skeleton

_ROUND_OFF = 1e-4  # of the largest moment; files often state four or five digits


def check_inertias(skeleton: Skeleton, strict: bool) -> None:
    """Refuse a negative moment, and report moments that no real body has. Point masses and thin rods are legal."""
    for link, body in skeleton.welded.items():
        least, middle, most = np.linalg.eigvalsh(body.inertia) if np.isfinite(body.inertia).all() else [np.inf] * 3
        place = ("bodies", str(skeleton.branches[link].outer), "inertia")
        if not np.isfinite(most + body.mass * (body.com @ body.com)):
            raise InputError("the body's inertia overflows; check its mass and lengths", place[:2])
        slack = _ROUND_OFF * most + 1e-12 * abs(_about_joint(body))  # The second term forgives a point mass its noise.
        if least >= -slack and least + middle >= most - slack:
            continue
        moments = f"the principal moments, with any bodies fixed to this one, are {least:.4g}, {middle:.4g}, {most:.4g}"
        if least < -slack:
            raise InputError(f"{moments}, and none can be negative; check the signs and the products of inertia", place)
        problem = InputError(f"{moments}, but in a real body the two smaller add up to the largest or more", place)
        if strict:
            raise InputError(f"{problem.problem}; correct them", place)
        warn(f"{problem}; they are used as given")


def _about_joint(body: MassProperties) -> float:
    return float(body.inertia.trace() / 2 + body.mass * (body.com @ body.com))


def _holds_its_joint(skeleton: Skeleton, link: int) -> bool:
    """Whether a link's own inertia resists every motion of its joint, at every pose."""
    body, freedoms = skeleton.welded[link], skeleton.freedoms_of(link)
    least = 1e-9 * _about_joint(body)
    if len(freedoms) > 1:
        return body.mass > 0 and np.linalg.eigvalsh(body.inertia)[0] > least
    return body.mass > 0 if freedoms[0].slides else body.inertia[2, 2] + body.mass * body.com[:2] @ body.com[:2] > least


def armatures(skeleton: Skeleton) -> Array:
    """Return inertias (nv,) that make A definite. Their size only matters to rounding, so it is a typical one."""

    def typical(values: list[float]) -> float:
        positive = [value for value in values if value > 0]
        return float(np.exp(np.log(positive).mean())) if positive else 0.0

    mass = typical([body.mass for body in skeleton.welded.values()])
    moment = typical([_about_joint(body) for body in skeleton.welded.values()]) or mass * skeleton.length**2 or 1.0
    armature = np.zeros(skeleton.coordinates.nv)
    for link in skeleton.welded:
        if not _holds_its_joint(skeleton, link):
            for freedom in skeleton.freedoms_of(link):
                armature[freedom.dof] = mass or moment / skeleton.length**2 if freedom.slides else moment
    return armature
