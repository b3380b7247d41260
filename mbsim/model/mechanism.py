"""The builder that scripts, YAML and URDF all go through."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from mbsim.errors import InputError, suggest
from mbsim.model.description import EARTH_GRAVITY, SECTIONS, Description
from mbsim.model.model import Model


class Mechanism:
    """A mechanism under construction. Add its items in any order, then `build` it.

    Units are SI and radians; a number may also be text such as "90 deg". `gravity` is a vector in m/s^2. The keywords
    of each method are the keys of a model file, which docs/files.md lists.
    """

    def __init__(self, gravity: ArrayLike = EARTH_GRAVITY) -> None:
        self._description = Description()
        self._description.extend({"gravity": gravity})

    def add_body(self, name: str, mass: float | None = None, **properties: Any) -> None:
        """Add a rigid body of `mass` kg; with no keywords it is massless.

        `com` (3,) is in m, and `inertia` (3,) or (3, 3) is in kg m^2 about the centre of mass, both in body axes.
        They can come from a `shape`, such as {"type": "box", "size": (1, 2, 3)}, with `mass` or `density` (kg/m^3).
        `visuals` are shapes that are only drawn.
        """
        self._add("bodies", name, mass=mass, **properties)

    def add_joint(self, name: str, type: str, parent: str, child: str, **properties: Any) -> None:
        """Join two bodies, of which one may be "world". A joint that closes a loop is added like any other.

        `type` is fixed, revolute, prismatic, helical, universal, cylindrical, planar, spherical or free. `at` (m) and
        `rpy` (rad) place the joint's frame on the parent, and `child_at` and `child_rpy` on the child. Depending on
        the type it takes `axis`, `axes` and `pitch` (m/rad). A moving joint also takes `stiffness`, `rest`,
        `damping`, `friction`, `slip_speed`, `limits`, `stop_stiffness` and `stop_damping`.
        """
        self._add("joints", name, type=type, parent=parent, child=child, **properties)

    def add_point(self, name: str, body: str, at: ArrayLike | None = None) -> None:
        """Name the point `at` (3,), in m in the frame of `body`. Its position in the world becomes an output."""
        self._add("points", name, body=body, at=at)

    def add_force(self, name: str, type: str, **properties: Any) -> None:
        """Add a force element: joint_spring, spring, cable, bushing, contact, effort, force or torque.

        The last three take numbers, expressions of t, tables {"times": ..., "values": ...}, or a function
        f(t, state), plain or compiled by numba, where `state` gives values by name, such as state["pivot.q"].
        """
        self._add("forces", name, type=type, **properties)

    def add_constraint(self, name: str, type: str, **properties: Any) -> None:
        """Add a "distance" (`between` two points, `length` in m) or a linear "coupling" (`terms`, `value`)."""
        self._add("constraints", name, type=type, **properties)

    def add_drive(self, name: str, joint: str, motion: Any) -> None:
        """Prescribe a joint's coordinates (rad or m); the output NAME.effort is what that takes (N m or N).

        `motion` is a number, an expression of t, a table, or a function f(t) that returns q or (q, v, a); for a joint
        with several coordinates, a list of these.
        """
        self._add("drives", name, joint=joint, motion=motion)

    def add_actuator(self, name: str, type: str, **properties: Any) -> None:
        """Add an input: a "motor" on a `joint`, or a "cable" `between` two points.

        `inverse` shares load among actuators by their `bounds` (N m or N) and `weight`. In a run, an actuator applies
        its `effort` plus the command that a Simulator or an event holds for it.
        """
        self._add("actuators", name, type=type, **properties)

    def add_event(self, name: str, when: str | Callable[..., float], **properties: Any) -> None:
        """Find the moments at which `when`, an expression of outputs or a function f(t, state), crosses zero.

        `direction` is "both", "rising" or "falling", and `action` is "record" or "stop". `set` maps names such as
        "pivot.v", or an actuator's, to new values or expressions; or it is a function f(t, state) that returns them.
        """
        self._add("events", name, when=when, **properties)

    def set_initial(
        self, joint: str, q: Any = None, v: Any = None, guess: Any = None, preloaded: bool | None = None
    ) -> None:
        """Give a joint the model's default start. Assembly keeps `q` and `v`, and may move a `guess` of q.

        A `preloaded` joint may start pressed into its stops, and the bodies beyond it into their contact planes.
        """
        self._add("initial", joint, q=q, v=v, guess=guess, preloaded=preloaded)

    def extend(self, data: Mapping[str, Any], parameters: Mapping[str, float] | None = None) -> None:
        """Add the items of a dictionary that is laid out as a model file. Its expressions may use `parameters`."""
        self._description.extend(data, parameters)

    def remove(self, section: str, name: str) -> None:
        """Take out the item `name` of a section, such as "drives"."""
        if section not in SECTIONS:
            raise InputError(f"there is no section {section!r}; {suggest(section, SECTIONS)}")
        items = getattr(self._description, section)
        if items.pop(name, None) is None:
            raise InputError(f"there is no {name!r} under {section}; {suggest(name, items)}")

    def to_dict(self) -> dict[str, Any]:
        """Return the mechanism in the layout of a model file, with parameters and tables filled in."""
        return self._description.to_dict()

    def build(self, strict: bool = False) -> Model:
        """Check the whole mechanism and freeze it. With `strict`, an impossible inertia is an error, not a warning."""
        return Model(self._description.copy(), strict)

    def _add(self, section: str, name: str, /, **properties: Any) -> None:
        self._description.add(section, name, {key: value for key, value in properties.items() if value is not None})
