"""The frozen model."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mbsim.compiled import Array
from mbsim.errors import InputError, SolverError
from mbsim.model.assembly import Assembler
from mbsim.model.blueprint import Blueprint
from mbsim.model.constraint_tables import add_constraints
from mbsim.model.description import Description
from mbsim.model.event_tables import add_events, check_events
from mbsim.model.inertia_checks import armatures, check_inertias
from mbsim.model.initial import Stated, apply_starts, checked_starts
from mbsim.model.load_tables import add_loads
from mbsim.model.memory import require_memory
from mbsim.model.mobility import mobility
from mbsim.model.notebook import model_html
from mbsim.model.outputs import Catalogue
from mbsim.model.settings import Direct
from mbsim.model.singularity import describe_massless, massless_joints
from mbsim.model.workspace import Workspace
from mbsim.numerics.arrays import as_vector

if TYPE_CHECKING:
    from mbsim.model.mechanism import Mechanism

Initial = Mapping[str, Mapping[str, Any]]
_MOST_SPARES = 16


class Model:
    """A checked mechanism that cannot change. `Mechanism.build` and `load_model` make one.

    q (nq,) and v (nv,) hold the coordinates of all joints, those that close loops too, in the order in which the
    joints were added; `position_names` and `velocity_names` label them. Threads can share a model.
    """

    def __init__(self, description: Description, strict: bool = False) -> None:
        if not description.bodies:
            raise InputError("the mechanism has no bodies; add one, with a joint to the world", ("bodies",))
        self._description = description
        with np.errstate(over="ignore", invalid="ignore"):  # The check of the inertias reports an overflow.
            blueprint = self._blueprint = Blueprint(description)
            check_inertias(blueprint.skeleton, strict)
        add_constraints(blueprint)
        if blueprint.rows:
            blueprint.skeleton.tree.armature[:] = armatures(blueprint.skeleton)
        add_loads(blueprint)
        add_events(blueprint)
        self._catalogue = Catalogue(blueprint)
        check_events(blueprint, self._catalogue)
        self._stated()
        self._spares: dict[Hashable, list[Any]] = {}

    @property
    def nq(self) -> int:
        """The length of q."""
        return self._blueprint.coordinates.nq

    @property
    def nv(self) -> int:
        """The length of v."""
        return self._blueprint.coordinates.nv

    @cached_property
    def dof(self) -> int:
        """The degrees of freedom that the loops and constraints leave, driven ones included, at the default start."""
        return self._mobility(self.start()[0]) if self._blueprint.rows else self.nv

    @property
    def mass(self) -> float:
        """The total mass, kg."""
        return self._blueprint.skeleton.mass

    @property
    def position_names(self) -> list[str]:
        """The name of each entry of q."""
        return list(self._blueprint.coordinates.position_names)

    @property
    def velocity_names(self) -> list[str]:
        """The name of each entry of v."""
        return list(self._blueprint.coordinates.velocity_names)

    @property
    def output_names(self) -> list[str]:
        """Every output that a result of this model can give. A vector's components add a suffix, as in "tip.x"."""
        return list(self._catalogue.groups)

    def mass_matrix(self, q: ArrayLike) -> Array:
        """Return A(q), of shape (nv, nv). With loops it is that of the open tree."""
        require_memory(4 * self.nv**2, "the mass matrix", "use `accelerations`, which needs none")
        with self._workspace() as workspace:
            workspace.place(0.0, self._state(workspace, q))
            return workspace.mass_matrix()

    def generalized_forces(self, q: ArrayLike, v: ArrayLike, t: float = 0.0) -> Array:
        """Return b(q, v, t), of shape (nv,): the applied forces less the inertial ones, without constraint forces."""
        with self._workspace() as workspace:
            self._blueprint.signals.check_covers(t, t)
            return workspace.forces(t, self._state(workspace, q, v))

    def accelerations(self, q: ArrayLike, v: ArrayLike, t: float = 0.0) -> Array:
        """Return v', of shape (nv,): the solution of A x = b, under the constraints if there are any."""
        with self._workspace() as workspace:
            self._blueprint.signals.check_covers(t, t)
            y = self._state(workspace, q, v)
            if (x := workspace.accelerations(t, y)) is None:
                joints = massless_joints(workspace, t, y, threshold=1e-12)
                raise SolverError(describe_massless(joints) if joints else "a force is not finite at this state")
            return x

    def start(self, initial: Initial | None = None) -> tuple[Array, Array]:
        """Return the assembled start (q, v) for `initial`, such as {"pivot": {"q": 1.0}}, over the model's default."""
        q, v = self._assemble(initial) if initial is not None and initial != {} else self._default_start
        return q.copy(), v.copy()

    def to_mechanism(self) -> "Mechanism":
        """Return a builder that holds this model, to change and build again."""
        from mbsim.model.mechanism import Mechanism

        mechanism = Mechanism()
        mechanism._description = self._description.copy()
        return mechanism

    def __repr__(self) -> str:
        loops = len(self._blueprint.skeleton.cuts)
        counts = f"{len(self._description.bodies)} bodies, {len(self._description.joints)} joints, {loops} loops"
        return f"<mbsim.Model: {counts}, {self.mass:.6g} kg, nq = {self.nq}, nv = {self.nv}>"

    def _repr_html_(self) -> str:
        return model_html(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._description,)

    # The rest serves the package's other layers.

    def _take(self, key: Hashable | None, make: Callable[[], Any]) -> Any:
        """Take working storage that was put back under `key`, or make it. Each thread thus gets its own."""
        try:
            return self._spares[key].pop()
        except LookupError:
            return make()

    def _put_back(self, key: Hashable | None, storage: Any) -> None:
        if key is not None:
            if len(self._spares) > _MOST_SPARES:
                self._spares.clear()
            self._spares.setdefault(key, []).append(storage)

    @contextmanager
    def _workspace(self) -> Iterator[Workspace]:
        """Lend out a workspace with the articulated-body solver, for states that are unrelated to each other."""
        workspace = self._take("workspace", lambda: Workspace(self._blueprint, self._catalogue, Direct(method="aba")))
        try:
            with workspace.calling_users():
                yield workspace
        finally:
            self._put_back("workspace", workspace)

    def _observe(
        self, names: Iterable[str], times: Array, states: Array, energy_at_start: float = 0.0
    ) -> tuple[Array, dict[str, Any]]:
        """Return values (rows, width) for the states (rows, state size), and where each of `names` lies in them."""
        with self._workspace() as workspace:
            workspace.observer.energy_at_start = energy_at_start
            return workspace.observe(tuple(names), times, states)

    def _columns(self, names: list[str], times: Array, states: Array, energy_at_start: float = 0.0) -> Array:
        """Return the single columns `names`, side by side."""
        values, found_at = self._observe(names, times, states, energy_at_start)
        return values[:, [found_at[name] for name in names]]

    def _state(self, workspace: Workspace, q: ArrayLike, v: ArrayLike | None = None) -> Array:
        y = workspace.state(as_vector(q, "q", self.nq), 0.0 if v is None else as_vector(v, "v", self.nv))
        for joint, (position, _) in self._blueprint.coordinates.balls.items():
            if not y[position : position + 4].any():
                raise InputError(
                    f"the quaternion (w, x, y, z) of {joint!r} is zero; no rotation is [1, 0, 0, 0]", ("q",)
                )
        return y

    def _stated(self) -> Stated:
        coordinates = self._blueprint.coordinates
        stated = Stated.around(coordinates.neutral(), np.zeros(self.nv))
        apply_starts(stated, coordinates, self._description.initial)
        return stated

    @cached_property
    def _default_start(self) -> tuple[Array, Array]:
        return self._assemble({})

    def _assemble(self, initial: Initial, require_inertia: bool = True) -> tuple[Array, Array]:
        starts = checked_starts(initial)
        self._blueprint.signals.check_covers(0.0, 0.0)
        with self._workspace() as workspace:
            try:
                q, v = self._solve_start(workspace, starts, keep_defaults=True)
            except InputError:
                if not (starts and self._description.initial):
                    raise
                q, v = self._solve_start(workspace, starts, keep_defaults=False)
            if require_inertia and (joints := massless_joints(workspace, 0.0, workspace.state(q, v))):
                raise InputError(describe_massless(joints), ("joints", joints[0]))
        return q, v

    def _solve_start(self, workspace: Workspace, starts: Any, keep_defaults: bool) -> tuple[Array, Array]:
        stated = self._stated()
        if not keep_defaults:
            stated.release()
        apply_starts(stated, self._blueprint.coordinates, starts)
        assembler = Assembler(workspace)
        q = assembler.positions(stated)
        return q, assembler.velocities(q, stated)

    def _mobility(self, q: Array) -> int:
        if not self._blueprint.rows:
            return self.nv
        with self._workspace() as workspace:
            return mobility(workspace, q)


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"expected a Model, not a {type(model).__name__}; "
            "use `mechanism.build()`, `scenario.model` or `mbsim.load_model`"
        )
