"""Forces, constraints, drives, actuators and events. A `joint` is a name, or JOINT.SUFFIX for one coordinate."""

import math
from typing import Annotated, Any

from pydantic import model_validator

from mbsim.errors import InputError
from mbsim.model.specs.bodies import Attachment, Ends
from mbsim.model.specs.fields import (
    NAME,
    NUMBER,
    ZERO,
    Direction,
    Name,
    Nonnegative,
    Number,
    Positive,
    Range,
    Spec,
    Vector,
    any_of,
    as_list,
    as_mapping,
    as_name,
    as_nonnegative,
    as_number,
    check,
    checked_by,
    choice,
    is_list,
    list_schema,
    one_or_list,
    spec_schema,
    within,
)
from mbsim.model.specs.joints import Z_AXIS, Connection, PassiveLaw
from mbsim.model.specs.signals import Signal, Signals, VectorSignal, as_formula, as_function

Frame = Annotated[str, *choice("world", "body")]
PerAxis = Annotated[
    tuple[float, ...],
    checked_by(lambda value: as_list(value, as_nonnegative, 3) if is_list(value) else (as_nonnegative(value),) * 3),
    any_of(NUMBER, list_schema(NUMBER, 3)),
]


def _by_name(value: Any, convert: Any) -> dict[str, Any]:
    if not as_mapping(value):
        raise InputError("this is empty; give at least one name with its value")
    return {as_name(key): within((key,), lambda item=item: convert(item)) for key, item in value.items()}  # type: ignore[misc]


class Element(Spec):
    type: str


class JointSpring(PassiveLaw, Element):
    """A spring, a damper and smooth dry friction in a joint."""

    joint: Name


class Spring(Element):
    """tension = stiffness (distance - length) + damping d(distance)/dt, between two points."""

    between: Ends
    stiffness: Nonnegative = 0.0
    damping: Nonnegative = 0.0
    length: Nonnegative | None = None

    @model_validator(mode="after")
    def _check_length(self) -> "Spring":
        if self.length is None and (self.stiffness or isinstance(self, Cable)):
            raise InputError("the key 'length' is missing; give the length at which there is no tension")
        return self


class Cable(Spring):
    """A spring that only pulls, and is slack below its length."""


class Bushing(Connection):
    """Springs and dampers along and about the axes of the parent's frame, at rest where the two frames coincide."""

    stiffness: PerAxis = ZERO
    damping: PerAxis = ZERO
    angular_stiffness: PerAxis = ZERO
    angular_damping: PerAxis = ZERO


class Effort(Element):
    """A torque or a force in a joint, along its coordinates."""

    joint: Name
    effort: Signals


class Force(Element):
    """A force at a point, in the axes of the world or of the body."""

    point: Attachment
    force: VectorSignal
    frame: Frame = "world"


class Torque(Element):
    """A torque on a body, in the axes of the world or of the body."""

    body: Name
    torque: VectorSignal
    frame: Frame = "world"


class Plane(Spec):
    """The face of a half-space; `normal` points out of it."""

    body: Name = "world"
    at: Vector = ZERO
    normal: Direction = Z_AXIS


class Contact(Element):
    """A sphere about `point` against a plane.

    normal force = max(0, stiffness depth^exponent (1 + dissipation rate) + damping rate), where the depth is positive
    friction force = friction (normal force) tanh(slip / slip_speed)
    """

    point: Attachment
    radius: Nonnegative = 0.0
    plane: Annotated[Any, checked_by(lambda value: check(Plane, value)), any_of(spec_schema(Plane))] = None
    stiffness: Positive
    exponent: Positive = 1.0
    damping: Nonnegative = 0.0
    dissipation: Nonnegative = 0.0
    friction: Nonnegative = 0.0
    slip_speed: Positive = 1e-3


class Distance(Element):
    """Two points stay `length` apart, as if joined by a massless rod."""

    between: Ends
    length: Positive


class Coupling(Element):
    """The sum of coefficient times coordinate over `terms` stays at `value`: gears, racks and belts."""

    terms: Annotated[
        dict[str, float],
        checked_by(lambda value: _by_name(value, as_number)),
        any_of({"type": "object", "additionalProperties": NUMBER}),
    ]
    value: Number = 0.0


class Drive(Spec):
    """A joint follows `motion`. A spherical or free joint's attitude is given as roll, pitch and yaw."""

    joint: Name
    motion: Signals


class Actuator(Element):
    """An input. `inverse` finds its effort within `bounds`; a run applies `effort` plus the held command."""

    bounds: Range | None = None
    weight: Positive = 1.0
    effort: Signal = 0.0

    @property
    def allowed(self) -> tuple[float, float]:
        return self.bounds or (0.0 if self.type == "cable" else -math.inf, math.inf)


class Motor(Actuator):
    """An actuator on one coordinate of a joint."""

    joint: Name


class Winch(Actuator):
    """An actuator that pulls two points together. Its bounds default to [0, null]."""

    between: Ends


def _as_condition(value: Any) -> Any:
    condition = as_function(value) or as_formula(value)
    if isinstance(condition, float):
        raise InputError("a constant never crosses zero; write an expression of t or of outputs, such as `tip.z - 0.1`")
    return condition


class Event(Spec):
    """The moments at which `when` crosses zero. Each is recorded; `set` changes the state, and `stop` ends the run."""

    when: Annotated[Any, checked_by(_as_condition), any_of(NAME)]
    direction: Annotated[str, *choice("both", "rising", "falling")] = "both"
    action: Annotated[str, *choice("record", "stop")] = "record"
    set: Annotated[
        Any,
        checked_by(lambda value: as_function(value) or _by_name(value, one_or_list(as_formula))),
        any_of({"type": "object", "additionalProperties": {"anyOf": [NUMBER, list_schema(NUMBER)]}}),
    ] = None


FORCES: dict[str, type[Spec]] = {
    "joint_spring": JointSpring,
    "spring": Spring,
    "cable": Cable,
    "bushing": Bushing,
    "effort": Effort,
    "force": Force,
    "torque": Torque,
    "contact": Contact,
}
CONSTRAINTS: dict[str, type[Spec]] = {"distance": Distance, "coupling": Coupling}
ACTUATORS: dict[str, type[Spec]] = {"motor": Motor, "cable": Winch}
