"""The public faces: `Mechanism`, which builds, and `Model`, which it builds. Each can give the other."""

import warnings
from functools import cached_property

from numpy.typing import ArrayLike

from mbsim.assembly.singularity import describe_massless, massless_joints
from mbsim.assembly.stated import Initial
from mbsim.compiled import Array
from mbsim.errors import InputError, MbsimWarning, SolverError
from mbsim.memory import require_memory
from mbsim.model.builder import Builder, description_of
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

    def mass_matrix(self, q: ArrayLike) -> Array:
        """Return A(q), of shape (nv, nv). With loops it is that of the open tree."""
        require_memory(4 * self.nv**2, "the mass matrix", "use `accelerations`, which needs none")
        with self._system.workspace() as workspace:
            workspace.place(0.0, self._system.checked_state(q))
            return workspace.mass_matrix()

    def generalized_forces(self, q: ArrayLike, v: ArrayLike, t: float = 0.0) -> Array:
        """Return b(q, v, t), of shape (nv,): the applied forces less the inertial ones, without constraint forces."""
        with self._system.workspace() as workspace:
            t = self._system.checked_time(t)
            return workspace.generalized_forces(t, self._system.checked_state(q, v))

    def accelerations(self, q: ArrayLike, v: ArrayLike, t: float = 0.0) -> Array:
        """Return v', of shape (nv,): the solution of A x = b, under the constraints if there are any."""
        with self._system.workspace() as workspace:
            t = self._system.checked_time(t)
            y = self._system.checked_state(q, v)
            if (x := workspace.accelerations(t, y)) is None:
                joints = massless_joints(workspace, t, y, threshold=1e-12)
                raise SolverError(describe_massless(joints) if joints else "a force is not finite at this state")
            return x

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
