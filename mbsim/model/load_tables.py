"""Translating joints' passive laws, force elements and actuators into the records of the kernels."""

import math
from functools import cache, partial
from typing import Any

from mbsim.compiled import Array, zeros
from mbsim.dynamics.applied_forces import BodyLoad, Input, JointEffort, Winch
from mbsim.dynamics.body_forces import Bushing, Contact, Spring
from mbsim.dynamics.composite_bodies import diagonal, mass_matrix_of
from mbsim.dynamics.joint_forces import BallSpring, JointLaw, Stop
from mbsim.dynamics.kinematics import kinematics_of, update_kinematics
from mbsim.errors import InputError, Place
from mbsim.model.blueprint import XYZ, Blueprint
from mbsim.model.coordinates import Freedom
from mbsim.model.geometry import axes_about, frame
from mbsim.model.skeleton import Skeleton, frames_of
from mbsim.model.specs.elements import Plane
from mbsim.model.specs.joints import Moving

STOP_FREQUENCY = 100.0  # rad/s, of a default stop against the inertia beyond its joint


def effort_units(freedoms: list[Freedom]) -> tuple[str, ...]:
    return tuple("N" if freedom.slides else "N m" for freedom in freedoms)


def suffixes_of(freedoms: list[Freedom]) -> tuple[str, ...]:
    return tuple(freedom.suffix for freedom in freedoms) if len(freedoms) > 1 else ("",)


def add_loads(blueprint: Blueprint) -> None:
    """Add every load. The drives' accounts must be there already, since the commands follow the accounts."""
    description = blueprint.description
    inertias = cache(partial(_inertias_beyond_joints, blueprint.skeleton))
    for name, joint in description.joints.items():
        if isinstance(joint, Moving) and (joint.limits or joint.stiffness or joint.damping or joint.friction):
            freedoms = blueprint.coordinates.of_joint(name)
            reading = blueprint.add_reading(name, "passive_effort", effort_units(freedoms), suffixes_of(freedoms))
            _add_passive_law(blueprint, joint, freedoms, reading, ("joints", name))
            _add_stops(blueprint, joint, freedoms, reading, inertias)
    for name, element in description.forces.items():
        _FORCES[element.type](blueprint, name, element, ("forces", name))
    accounts = [blueprint.add_account(name) for name in description.actuators]
    for k, (name, actuator) in enumerate(description.actuators.items()):
        _add_actuator(blueprint, name, actuator, blueprint.first_account + blueprint.account_count + k, accounts[k])


def _for_each(value: Any, count: int, place: Place) -> tuple[Any, ...]:
    if isinstance(value, tuple) and len(value) != count:
        raise InputError(f"give one number, or a list of {count}: one for each degree of freedom", place)
    return value if isinstance(value, tuple) else (value,) * count


def _add_passive_law(blueprint: Blueprint, law: Any, freedoms: list[Freedom], reading: int, place: Place) -> None:
    keys = ("stiffness", "rest", "damping", "friction")
    values = zip(*(_for_each(getattr(law, key), len(freedoms), (*place, key)) for key in keys), strict=True)
    for k, (freedom, (stiffness, rest, damping, friction)) in enumerate(zip(freedoms, values, strict=True)):
        if freedom.position < 0 and rest:
            raise InputError("a ball rests where its two frames coincide; turn a frame with `rpy`", (*place, "rest"))
        if freedom.position < 0 and stiffness:
            position, dof = blueprint.coordinates.balls[freedom.joint]
            about_axis: Any = [stiffness * (dof + axis == freedom.dof) for axis in range(3)]
            if len(freedoms) == 1:
                raise InputError("a spring acts on the whole of a ball; name the joint alone", (*place, "joint"))
            blueprint.add_load(BallSpring(about_axis, dof, position, reading + k - (freedom.dof - dof)))
        if stiffness or damping or friction:
            blueprint.add_load(
                JointLaw(freedom.dof, freedom.position, stiffness, rest, damping, friction, law.slip_speed, reading + k)
            )


def _inertias_beyond_joints(skeleton: Skeleton) -> Array:
    kinematics, inertias = kinematics_of(skeleton.tree), zeros(skeleton.tree.nv)
    update_kinematics(kinematics, skeleton.coordinates.neutral(), inertias)
    diagonal(mass_matrix_of(kinematics), inertias)
    return inertias


def _add_stops(blueprint: Blueprint, joint: Moving, freedoms: list[Freedom], reading: int, inertias: Any) -> None:
    place, scalars = ("joints", freedoms[0].joint, "limits"), [item for item in freedoms if item.position >= 0]
    if joint.limits and len(joint.limits) != len(scalars):
        wanted = f"give a list of {len(scalars)} ranges, one for each of {', '.join(item.name for item in scalars)}"
        raise InputError(wanted if scalars else "a spherical joint has no limits; use a universal joint", place)
    for k, (freedom, limits) in enumerate(zip(scalars, joint.limits, strict=False)):
        stiffness = joint.stop_stiffness or STOP_FREQUENCY**2 * inertias()[freedom.dof]
        for limit, side in zip(limits or (), (-1.0, 1.0), strict=False):
            if math.isfinite(limit):
                stop = Stop(freedom.dof, freedom.position, limit, side, stiffness, joint.stop_damping, reading + k)
                blueprint.add_load(stop)


def _add_joint_spring(blueprint: Blueprint, name: str, element: Any, place: Place) -> None:
    freedoms = blueprint.coordinates.resolve(element.joint, (*place, "joint"))
    reading = blueprint.add_reading(name, "effort", effort_units(freedoms), suffixes_of(freedoms))
    _add_passive_law(blueprint, element, freedoms, reading, place)


def _line_readings(blueprint: Blueprint, name: str, needs_dynamics: bool = False) -> int:
    first = blueprint.add_reading(name, "tension", "N", needs_dynamics=needs_dynamics)
    blueprint.add_reading(name, "length", "m")
    return first


def _add_spring(blueprint: Blueprint, name: str, element: Any, place: Place) -> None:
    a, b = blueprint.attach_ends(element.between, place)
    law = element.stiffness, element.damping, element.length or 0.0
    blueprint.add_load(Spring(a, b, *law, element.type == "cable", _line_readings(blueprint, name)))


def _add_bushing(blueprint: Blueprint, name: str, element: Any, place: Place) -> None:
    on_parent, on_child = frames_of(element)
    a = blueprint.marker(element.parent, on_parent, (*place, "parent"))
    b = blueprint.marker(element.child, on_child, (*place, "child"))
    reading = blueprint.add_reading(name, "force", "N", XYZ)
    blueprint.add_reading(name, "torque", "N m", XYZ)
    law = element.stiffness, element.damping, element.angular_stiffness, element.angular_damping
    blueprint.add_load(Bushing(a, b, *law, reading))


def _add_contact(blueprint: Blueprint, name: str, element: Any, place: Place) -> None:
    centre, plane = blueprint.attach(element.point, (*place, "point")), element.plane or Plane()
    face = blueprint.marker(plane.body, frame(plane.at, axes_about(plane.normal)), (*place, "plane", "body"))
    if centre.link == face.link:
        raise InputError("the sphere and the plane are on the same body; put them on different ones", place)
    reading = blueprint.add_reading(name, "force", "N", XYZ)
    blueprint.add_reading(name, "normal_force", "N")
    blueprint.add_reading(name, "depth", "m")
    law = {key: getattr(element, key) for key in Contact._fields[2:-1]}
    blueprint.add_load(Contact(centre, face, reading=reading, **law))


def _add_effort(blueprint: Blueprint, name: str, element: Any, place: Place) -> None:
    freedoms = blueprint.coordinates.resolve(element.joint, (*place, "joint"))
    signals = blueprint.signals.add_several(element.effort, len(freedoms), (*place, "effort"))
    reading = blueprint.add_reading(name, "effort", effort_units(freedoms), suffixes_of(freedoms), True)
    account = blueprint.add_account(name)
    for k, (freedom, signal) in enumerate(zip(freedoms, signals, strict=True)):
        if signal is not None:
            blueprint.add_load(JointEffort(freedom.dof, Input(signal, -1, account, reading + k)))


def _add_body_load(blueprint: Blueprint, name: str, element: Any, place: Place) -> None:
    is_torque = element.type == "torque"
    if is_torque:
        marker = blueprint.marker(element.body, frame(), (*place, "body"))
    else:
        marker = blueprint.attach(element.point, (*place, "point"))
    if marker.link == 0:
        raise InputError("a load on the world moves nothing; put it on a body", place)
    first = blueprint.signals.add_several(getattr(element, element.type), 3, (*place, element.type))[0] or 0
    reading = blueprint.add_reading(name, element.type, "N m" if is_torque else "N", XYZ, True)
    source = Input(first, -1, blueprint.add_account(name), reading)
    blueprint.add_load(BodyLoad(marker, is_torque, element.frame == "body", source))


def _add_actuator(blueprint: Blueprint, name: str, actuator: Any, command: int, account: int) -> None:
    place = ("actuators", name)
    signal = blueprint.signals.add(actuator.effort, (*place, "effort"))
    if actuator.type == "motor":
        freedom = blueprint.coordinates.resolve_one(actuator.joint, (*place, "joint"))
        reading = blueprint.add_reading(name, "effort", effort_units([freedom]), needs_dynamics=True)
        blueprint.add_load(JointEffort(freedom.dof, Input(signal, command, account, reading)))
    else:
        a, b = blueprint.attach_ends(actuator.between, place)
        blueprint.add_load(Winch(a, b, Input(signal, command, account, _line_readings(blueprint, name, True))))


_FORCES = {
    "joint_spring": _add_joint_spring,
    "spring": _add_spring,
    "cable": _add_spring,
    "bushing": _add_bushing,
    "contact": _add_contact,
    "effort": _add_effort,
    "force": _add_body_load,
    "torque": _add_body_load,
}
