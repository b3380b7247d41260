"""The mutable storage that the kernels need for one model and one solver, wired together."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mbsim.compiled import Array, CompiledException, Spatial, bind, finish_compiling, pack, zeros
from mbsim.dynamics import equations
from mbsim.dynamics.articulated_bodies import articulation_of
from mbsim.dynamics.composite_bodies import linear_system_of, mass_matrix_of
from mbsim.dynamics.constraint_rows import ROW_TABLES, Rows, Term, update_rows
from mbsim.dynamics.constraints import Constraints, DriveAccount, constrain
from mbsim.dynamics.equations import Equations
from mbsim.dynamics.functions import Pair, call_both
from mbsim.dynamics.kinematics import kinematics_of
from mbsim.dynamics.ledger import Ledger
from mbsim.dynamics.loads import LOAD_TABLES, Loads, apply_loads
from mbsim.dynamics.observer import ConstraintGauge, Observer, Panel, measure_constraints, observe_rows
from mbsim.dynamics.probes import Gauges, Probe
from mbsim.dynamics.projection import Projection
from mbsim.dynamics.redundancy import Selection
from mbsim.dynamics.signals import update_signals
from mbsim.errors import MbsimError
from mbsim.model.blueprint import Blueprint
from mbsim.model.memory import require_memory
from mbsim.model.outputs import Catalogue, Layout, scalar_sections
from mbsim.model.solvers import full_mass_matrix, make_solver
from mbsim.model.user_functions import StateFunctions, motion_caller

_MOST_PANELS = 32


class Workspace:
    """Its methods take the state y of dynamics/equations.py. Only one thread may use it at a time."""

    def __init__(self, blueprint: Blueprint, catalogue: Catalogue, solver: Any) -> None:
        self.blueprint, self.catalogue, self.tree = blueprint, catalogue, blueprint.skeleton.tree
        self.row_unit = np.array([row.unit for row in blueprint.rows], float)
        self.kinematics = kinematics_of(self.tree)
        self.articulation = articulation_of(self.kinematics)
        mass = mass_matrix_of(self.kinematics)
        self.stopwatch, self.system = mass.stopwatch, linear_system_of(mass)
        self.solver = make_solver(solver, self.system, self.articulation)
        self.signals = blueprint.signals.signals()
        self._panels: dict[tuple[str, ...], tuple[Layout, Panel]] = {}
        self.state_functions: list[StateFunctions] = []

        links = len(self.tree.parent)
        accelerations, readings, multipliers, end = scalar_sections(blueprint)
        scalars = zeros(end)
        self.ledger = Ledger(
            kinematics=self.kinematics,
            signals=self.signals.values,
            force=zeros(links, Spatial),
            effort=zeros(self.tree.nv),
            power=zeros(blueprint.account_count),
            readings=scalars[readings:multipliers],
        )
        # The reactions repeat the sweep that gave b, so they can share its storage.
        self.gauges = Gauges(
            kinematics=self.kinematics, scalars=scalars, acceleration=zeros(links, Spatial), carried=self.ledger.force
        )
        self.loads = Loads(ledger=self.ledger, **_tables(blueprint.loads, LOAD_TABLES)) if blueprint.loads else None
        self.constraints = self._constraints(scalars[multipliers:]) if blueprint.rows else None
        self.equations = self._equations()
        self.observer = self._observer(scalars[accelerations:readings])
        finish_compiling()

    def _constraints(self, multipliers: Array) -> Constraints:
        blueprint, nv = self.blueprint, self.tree.nv
        m, armatured = len(blueprint.rows), np.flatnonzero(self.tree.armature)
        size = m + len(armatured)
        require_memory(3 * size * nv + 2 * size**2, f"a model with {m} constraint equations", "use fewer loops")
        G = zeros((size, nv))
        for term in blueprint.constraints.get(Term, ()):
            G[term.row, term.dof] += term.coefficient
        G[np.arange(m, size), armatured] = 1
        tables = _tables(blueprint.constraints, ROW_TABLES)
        rows = Rows(
            kinematics=self.kinematics,
            signals=self.signals.values,
            G=G,
            c=zeros(m),
            rate=zeros(m),
            bend=zeros(size),
            **tables,
        )
        selection = Selection(
            G=G[:m],
            row_unit=self.row_unit,
            dof_unit=blueprint.skeleton.dof_unit,
            in_use=zeros(m, int),
            remainder=zeros((m, nv)),
            parts=zeros((m, m)),
            scratch=zeros(m),
        )
        return Constraints(
            rows=rows,
            selection=selection,
            system=self.system,
            solver=self.solver,
            compliance=np.concatenate([np.zeros(m), -1 / self.tree.armature[armatured]]),
            drive_accounts=pack(blueprint.constraints.get(DriveAccount, ()), DriveAccount),
            power=self.ledger.power,
            always_choose=True,
            Y=zeros((size, nv)),
            L=zeros((size, size)),
            order=zeros(size, int),
            multipliers=multipliers[:size],
            change=zeros(size),
        )

    def _equations(self) -> Equations:
        bank = self.blueprint.signals
        update = bind(update_signals, self.signals) if bank.varies else None
        if bank.time_functions:
            update = bind(call_both, Pair(first=update, second=motion_caller(bank.time_functions, self.signals.values)))
        return Equations(
            kinematics=self.kinematics,
            ledger=self.ledger,
            system=self.system,
            solver=self.solver,
            stopwatch=self.stopwatch,
            is_constrained=self.constraints is not None,
            unconstrained=zeros(self.tree.nv),
            update_signals=update,
            call_force_functions=self.caller(bank.state_functions, self.signals.values),
            apply_loads=self.loads and bind(apply_loads, self.loads),
            constrain=self.constraints and bind(constrain, self.constraints),
        )

    def _observer(self, x: Array) -> Observer:
        ones = np.ones(len(self.blueprint.rows))
        gauge = self.constraints and ConstraintGauge(constraints=self.constraints, gauges=self.gauges, ones=ones)
        return Observer(
            equations=self.equations,
            gauges=self.gauges,
            x=x,
            energy_unit=self.blueprint.energy_unit,
            place=bind(equations.place, self.equations),
            accelerations=bind(equations.accelerations, self.equations),
            measure_constraints=gauge and bind(measure_constraints, gauge),
        )

    def caller(self, users: list[Any], jets: Array) -> Any:
        """Return the routine (t, y) that calls users' functions of the state, or None if there are none."""
        if not users:
            return None
        self.state_functions.append(StateFunctions(users, jets, self.gauges, self.catalogue))
        return self.state_functions[-1].routine

    def projection(self) -> Projection:
        scratch = {"step": zeros(self.tree.nv), "target": zeros(len(self.blueprint.rows) + self.tree.nv)}
        return Projection(
            constraints=self.constraints, place=self.observer.place, extent=self.blueprint.skeleton.extent, **scratch
        )

    @contextmanager
    def calling_users(self) -> Iterator[None]:
        """Turn the mere news that a compiled function of the user's raised into its exception."""
        try:
            yield
        except CompiledException as news:
            failure = news
        else:
            return
        for functions in self.state_functions:
            functions.raise_compiled_exception()
        raise MbsimError("a numba function failed, though it does not when it runs uncompiled; check it") from failure

    def state(self, q: Array, v: Array | float = 0.0) -> Array:
        y = np.zeros(self.blueprint.state_size)
        y[: self.tree.nq], y[self.tree.nq : self.blueprint.first_account] = q, v
        return y

    def place(self, t: float, y: Array) -> None:
        equations.place(self.equations, t, y)

    def mass_matrix(self) -> Array:
        """Return A (nv, nv) of the open tree, where the mechanism was last placed."""
        return full_mass_matrix(self.system) - np.diag(self.tree.armature)

    def forces(self, t: float, y: Array) -> Array:
        """Place the mechanism, and return b (nv,)."""
        self.place(t, y)
        equations.form_forces(self.equations, t, y)
        return self.ledger.effort.copy()

    def accelerations(self, t: float, y: Array) -> Array | None:
        x = np.zeros(self.tree.nv)
        return x if equations.accelerations(self.equations, t, y, x) and np.isfinite(x).all() else None

    def rows(self, t: float, y: Array) -> tuple[Array, Array, Array, Array]:
        """Place the mechanism, and return c, G, rate and bend of dynamics/constraint_rows.py."""
        self.place(t, y)
        if self.constraints is None:
            return np.zeros(0), np.zeros((0, self.tree.nv)), np.zeros(0), np.zeros(0)
        rows, m = self.constraints.rows, len(self.blueprint.rows)
        update_rows(rows, y)
        return rows.c.copy(), rows.G[:m].copy(), rows.rate.copy(), rows.bend[:m].copy()

    def scaled_gradients(self, t: float, y: Array) -> Array:
        """Place the mechanism, and return G in the units that make its entries pure numbers of about one."""
        return self.rows(t, y)[1] * self.blueprint.skeleton.dof_unit / self.row_unit[:, None]

    def panel(self, layout: Layout) -> Panel:
        return Panel(observer=self.observer, probes=pack(layout.probes, Probe), level=layout.level)

    def observe(self, names: tuple[str, ...], times: Array, states: Array) -> tuple[Array, dict[str, Any]]:
        """Return values (rows, width) for the states (rows, state size), and where each of `names` lies in them."""
        if names not in self._panels:
            if len(self._panels) >= _MOST_PANELS:
                self._panels.clear()
            layout = self.catalogue.layout(names)
            self._panels[names] = layout, self.panel(layout)
        layout, panel = self._panels[names]
        out = np.empty((len(times), layout.width))
        batch = max(1, 200_000 // (1 + self.tree.nv * (1 + len(self.blueprint.rows))))
        for first in range(0, len(times), batch):  # In batches, so that Ctrl-C is seen.
            part = slice(first, first + batch)
            observe_rows(panel, times[part], states[part], out[part])
        return out, layout.found_at


def _tables(records: dict[type, list[Any]], fields: dict[Any, str]) -> dict[str, Array]:
    return {field: pack(records.get(record, ()), record) for record, field in fields.items()}
