"""The public faces: `Mechanism`, which builds, and `Model`, which it builds. Each can give the other."""

import warnings
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from mbsim.assembly.stated import Initial
from mbsim.compiled import Array
from mbsim.errors import InputError, MbsimWarning
from mbsim.model.builder import Builder, description_of
from mbsim.model.questions import Questions
from mbsim.model.sections import SECTIONS, Description
from mbsim.model.system import MultibodySystem
from mbsim.text import html_facts, joined


class Mechanism(Builder):
    """A mechanism under construction. Add its items in any order, then `build` it.

    Units are SI and radians; a number may also be text such as "90 deg". `gravity` is a vector in m/s^2. The keywords
    of each method are the keys of a model file, which docs/files.md lists.
    """

    def build(self, strict: bool = False) -> "Model":
        """Check the whole mechanism and freeze it. With `strict`, an impossible inertia is an error, not a warning."""
        return Model(description_of(self).copy(), strict)


class Model:
    """A checked mechanism that cannot change. `Mechanism.build` and `load_model` make one.

    q (nq,) and v (nv,) hold the coordinates of all joints, those that close loops too, in the order in which the
    joints were added; `position_names` and `velocity_names` label them. Threads can share a model.

    The methods that take q take one state, or a stack of them: q (k, nq), v and a (k, nv) and t (k,). The answer then
    has a first axis of length k, and an argument that is not stacked serves for all. Actuators' commands are zero, and
    an element's own states have their initial values.
    """

    def __init__(self, description: Description, strict: bool = False) -> None:
        self._system = MultibodySystem(description, strict)

    @property
    def nq(self) -> int:
        """The length of q."""
        return self._system.nq

    @property
    def nv(self) -> int:
        """The length of v."""
        return self._system.nv

    @cached_property
    def dof(self) -> int:
        """The degrees of freedom that the loops and constraints leave, driven ones included, at the default start."""
        return self._system.mobility(self.start()[0]) if self._system.tables.rows else self.nv

    @property
    def mass(self) -> float:
        """The total mass, kg."""
        return self._system.tables.link_tree.mass

    @property
    def position_names(self) -> list[str]:
        """The name of each entry of q."""
        return list(self._system.tables.coordinates.position_names)

    @property
    def velocity_names(self) -> list[str]:
        """The name of each entry of v."""
        return list(self._system.tables.coordinates.velocity_names)

    @property
    def output_names(self) -> list[str]:
        """Every output that a result of this model can give. A vector's components add a suffix, as in "tip.x"."""
        return list(self._system.catalogue.groups)

    @cached_property
    def _questions(self) -> Questions:
        return Questions(self._system)

    def mass_matrix(self, q: ArrayLike) -> Array:
        """Return A(q), of shape (nv, nv). With loops it is that of the open tree."""
        return self._questions.mass_matrix.evaluate(0.0, q)

    def generalized_forces(self, q: ArrayLike, v: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """Return b(q, v, t), of shape (nv,): the applied forces less the inertial ones.

        It holds the friction of joints that slide, but no force of a constraint, a rigid stop, or friction at rest.
        """
        return self._questions.generalized_forces.evaluate(t, q, v)

    def accelerations(self, q: ArrayLike, v: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """Return v', of shape (nv,): the solution of A x = b, under the constraints if there are any.

        A joint at rest is held by its friction, or by a rigid stop that it touches, as far as they can hold it.
        """
        return self._questions.accelerations.evaluate(t, q, v)

    def inverse_dynamics(self, q: ArrayLike, v: ArrayLike, a: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """Return A a - b, of shape (nv,): the efforts (N m or N) to add in the joints, so that v' = a.

        The model's own forces act, as in `generalized_forces`. Loops, constraints, drives, rigid stops and friction at
        rest carry nothing, so these are the efforts of the open tree. `mbsim.inverse` finds those of the actuators.
        """
        return self._questions.inverse_dynamics.evaluate(t, q, v, a)

    def output(self, name: str, q: ArrayLike, v: ArrayLike | None = None, t: ArrayLike = 0.0) -> Any:
        """Return the output `name` at a state: a float, or an array (columns,) for a name with several.

        v may be left out for positions, orientations and the potential energy. The state is taken as it is, and is not
        assembled. An output that depends on a run's history, such as a work or a command, raises InputError.
        """
        return self._questions.output(name, t, q, v)

    def jacobian(self, name: str, q: ArrayLike) -> Array:
        """Return J(q), for which J v is the velocity of a point or a body, in world axes.

        For a point, or for "BODY.com", J is (3, nv). For a body it is (6, nv): first the velocity of the origin of its
        frame, then its angular velocity. With loops it is that of the open tree, and holds for any v that they allow.
        """
        return self._questions.jacobian(name).evaluate(0.0, q)

    def start(self, initial: Initial | None = None) -> tuple[Array, Array]:
        """Return the assembled start (q, v) for `initial`, such as {"pivot": {"q": 1.0}}, over the model's default."""
        return self._system.start(initial)

    def to_mechanism(self) -> Mechanism:
        """Return a builder that holds this model, to change and build again."""
        mechanism = Mechanism()
        description_of(mechanism).take_over(self._system.description)
        return mechanism

    def __getstate__(self) -> dict[str, MultibodySystem]:
        return {"_system": self._system}

    def __repr__(self) -> str:
        loops = len(self._system.tables.link_tree.cuts)
        description = self._system.description
        counts = f"{len(description.bodies)} bodies, {len(description.joints)} joints, {loops} loops"
        return f"<mbsim.Model: {counts}, {self.mass:.6g} kg, nq = {self.nq}, nv = {self.nv}>"

    def _repr_html_(self) -> str:
        description = self._system.description
        facts = {
            "size": f"{self.mass:.6g} kg, nq = {self.nq}, nv = {self.nv}",
            "gravity": "({:g}, {:g}, {:g}) m/s²".format(*description.gravity),
        }
        for section in SECTIONS:
            items = getattr(description, section).items()
            facts[section] = joined(
                [f"{name} ({item.type})" if hasattr(item, "type") else name for name, item in items]
            )
        del facts["initial"]
        facts["loops closed by"] = joined(list(self._system.tables.link_tree.cuts))
        return html_facts("mbsim.Model", facts)


def system_of(model: Model) -> MultibodySystem:
    """Return what lies behind a model that a user has given."""
    if not isinstance(model, Model):
        raise InputError(
            f"expected a Model, not a {type(model).__name__}; "
            "use `mechanism.build()`, `scenario.model` or `mbsim.load_model`"
        )
    return model._system


def rebuilt(description: Description) -> Model:
    """Return the model of a description that was derived from one which has been built."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MbsimWarning)  # They were given when the model was first built.
        return Model(description)
