"""The equations of motion. The state is y = (q, v, the extra states: work, commands and the elements' own)."""

from collections.abc import Callable, Sequence

from mbsim.compiled import Floats, Struct, kernel
from mbsim.dynamics.composite_bodies import Stopwatch, read
from mbsim.dynamics.forces import Forces
from mbsim.dynamics.kinematics import Kinematics, update_kinematics
from mbsim.dynamics.newton_euler import gather_forces, inertial_forces
from mbsim.numerics.contract import LinearSystem, Solver
from mbsim.numerics.vectors import copy, fill


class Equations(Struct):
    kinematics: Kinematics
    forces: Forces  # its effort becomes b
    system: LinearSystem
    solver: Solver
    stopwatch: Stopwatch
    is_constrained: bool
    unconstrained: Floats  # (nv,) the last solution of A x = b, kept as the next guess

    # Each does nothing in a model that has no use for it.
    update_signals: Sequence[Callable[[float], None]]  # (t)
    call_force_functions: Callable[[float, Floats], None]  # (t, y)
    apply_forces: Callable[[Floats], None]  # (y)
    constrain: Callable[[Floats, Floats], bool]  # (y, x)


@kernel
def place(equations: Equations, t: float, y: Floats) -> None:
    for update in equations.update_signals:
        update(t)
    update_kinematics(equations.kinematics, y, y[equations.kinematics.tree.nq :])


@kernel
def form_forces(equations: Equations, t: float, y: Floats) -> None:
    """b(q, v, t), into the effort of `forces`. The mechanism must have been placed."""
    kinematics, forces = equations.kinematics, equations.forces
    inertial_forces(kinematics, kinematics.bias, forces.force)
    fill(forces.effort, 0.0)
    equations.call_force_functions(t, y)
    equations.apply_forces(y)
    gather_forces(kinematics, forces.force, forces.effort)


@kernel
def _solve(equations: Equations, y: Floats, x: Floats) -> bool:
    solver, b = equations.solver, equations.forces.effort
    equations.system.solves += 1
    if not equations.is_constrained:
        return len(x) == 0 or (solver.prepare() and solver.solve(b, x))
    if len(x) > 0 and not (solver.prepare() and solver.solve(b, equations.unconstrained)):
        fill(equations.unconstrained, 0.0)
        return False
    copy(equations.unconstrained, x)
    return equations.constrain(y, x)


@kernel
def accelerations(equations: Equations, t: float, y: Floats, x: Floats) -> bool:
    """Solve A(q) x = b(q, v, t) under the constraints, from the guess in x. Return False if there is no solution."""
    stopwatch = equations.stopwatch
    started = read(stopwatch)
    place(equations, t, y)
    form_forces(equations, t, y)
    formed = read(stopwatch)
    solved = _solve(equations, y, x)
    stopwatch.forming += formed - started
    stopwatch.solving += read(stopwatch) - formed
    return solved
