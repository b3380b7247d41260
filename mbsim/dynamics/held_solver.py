"""A x = b with some entries of x held at zero, for any solver.

A joint that sticks, or rests on a stop, is a prescribed one. Its row and column of A are replaced by a lone diagonal
entry, and its b by zero. That keeps A definite, and adds no stiffness to the motion.
"""

from mbsim.compiled import Array, Floats, Ints, Matrix, Struct, bind, kernel, zeros
from mbsim.dynamics.articulated_bodies import Articulation, articulated_solver
from mbsim.dynamics.composite_bodies import MassMatrix, assemble, diagonal, multiply
from mbsim.numerics.contract import LinearSystem, Solver
from mbsim.numerics.vectors import fill


class HeldSolver(Struct):
    """It passes each solve on to the chosen solver or, where an exact answer is needed, to the articulated-body one."""

    mass: MassMatrix
    system: LinearSystem
    chosen: Solver
    direct: Solver
    use_direct: bool
    held: Ints  # (nv,) 1 where x is held
    inertias: Floats  # (nv,) the lone diagonal entries; any of the right order will do
    masked: Floats  # (nv,) x, for a product
    b: Floats  # (nv,)


@kernel
def _multiply(solver: HeldSolver, x: Floats, out: Floats) -> None:
    for i in range(len(x)):
        solver.masked[i] = 0.0 if solver.held[i] else x[i]
    multiply(solver.mass, solver.masked, out)
    for i in range(len(x)):
        out[i] = solver.inertias[i] * x[i] if solver.held[i] else out[i]


@kernel
def _assemble(solver: HeldSolver, A: Matrix) -> None:
    assemble(solver.mass, A)
    for i in range(len(solver.held)):
        if solver.held[i]:
            fill(A[i][:i], 0.0)
            for below in range(i + 1, len(solver.held)):
                A[below, i] = 0.0
            A[i, i] = solver.inertias[i]


@kernel
def _diagonal(solver: HeldSolver, out: Floats) -> None:
    diagonal(solver.mass, out)
    for i in range(len(solver.held)):
        out[i] = solver.inertias[i] if solver.held[i] else out[i]


@kernel
def _prepare(solver: HeldSolver) -> bool:
    return solver.direct.prepare() if solver.use_direct else solver.chosen.prepare()


@kernel
def _solve(solver: HeldSolver, b: Floats, x: Floats) -> bool:
    if solver.use_direct:
        solver.system.solves -= 1  # The statistics are those of the chosen solver.
        return solver.direct.solve(b, x)
    if len(solver.b) == 0:
        return solver.chosen.solve(b, x)
    for i in range(len(x)):
        if solver.held[i]:
            solver.system.guess_product[i] = 0.0
            if x[i] != 0:  # The product was that of a guess which moves this joint.
                solver.system.has_guess_product = False
        solver.b[i], x[i] = (0.0, 0.0) if solver.held[i] else (b[i], x[i])
    solved = solver.chosen.solve(solver.b, x)
    for i in range(len(x)):
        x[i] = 0.0 if solver.held[i] else x[i]
    return solved


def held_solver(
    mass: MassMatrix, system: LinearSystem, chosen: Solver, articulation: Articulation, inertias: Array | None
) -> HeldSolver:
    """With no `inertias`, nothing will ever be held. Otherwise `system` is changed to show A as it is held."""
    size = 0 if inertias is None else len(inertias)
    solver = HeldSolver(
        mass=mass,
        system=system,
        chosen=chosen,
        direct=articulated_solver(articulation),
        held=articulation.held,
        inertias=zeros(0) if inertias is None else inertias,
        masked=zeros(size),
        b=zeros(size),
    )
    if size:
        system.multiply, system.assemble, system.diagonal = (
            bind(each, solver) for each in (_multiply, _assemble, _diagonal)
        )
    return solver


def as_solver(solver: HeldSolver) -> Solver:
    return Solver(prepare=bind(_prepare, solver), solve=bind(_solve, solver))
