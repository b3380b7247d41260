"""Which joints hold: the efforts, each within its bounds, that keep as many joints from moving as they can.

For each joint, either x is at its target, or the effort is at the bound that opposes x. x is an acceleration and the
effort a force; or, in an impact, a velocity and an impulse. This is the dual active-set method of Goldfarb and Idnani.
It needs only the response to one effort at a time, so it costs a sweep of the tree for each joint that changes. The
held joints stay independent: in a loop, a joint that the others already keep still is left with the effort that it has.
"""

import math
from collections.abc import Callable

from mbsim.compiled import Floats, Ints, Struct, inline, kernel
from mbsim.dynamics.composite_bodies import MassMatrix, multiply
from mbsim.dynamics.equations import Equations
from mbsim.numerics.vectors import add_scaled, fill

_SHARING_ROUNDS = 200
_IMMOBILE = 1e-9  # of a joint's response without the constraints


class Complementarity(Struct):
    equations: Equations
    mass: MassMatrix
    dofs: Ints  # (k,) those that can hold; the other vectors are (nv,)
    held: Ints
    unit: Floats  # rad, or the typical length
    effort: Floats
    lower: Floats
    upper: Floats
    target: Floats
    unstoppable: Ints  # 1 where the constraints move a joint against a bound that is infinite

    load: Floats
    response: Floats
    reaction: Floats

    # For a model with constraints.
    factor_rows: Callable[[], bool]
    keep_constraints: Callable[[Floats], None]  # (x): add the least change that makes G x = 0
    subtract_constraint_forces: Callable[[Floats], None]  # (out): out -= G' multipliers


@kernel
def prepare_responses(problem: Complementarity) -> bool:
    """Prepare for responses with the joints that are held now. The mechanism must have been placed."""
    equations = problem.equations
    return equations.solver.prepare() and (not equations.is_constrained or problem.factor_rows())


@kernel
def holding_efforts(problem: Complementarity, x: Floats, b: Floats) -> None:
    """reaction = A x - b - G' multipliers: what the held joints must add to b, for the x that was last solved."""
    multiply(problem.mass, x, problem.reaction)
    add_scaled(problem.reaction, -1.0, b)
    problem.subtract_constraint_forces(problem.reaction)


@kernel
def _respond(problem: Complementarity, dof: int, direction: float) -> float:
    """Find the response to a unit effort. Return the joint's own, which is zero if the constraints keep it still."""
    fill(problem.load, 0.0)
    problem.load[dof] = direction
    problem.equations.system.solves += 1
    problem.equations.solver.solve(problem.load, problem.response)
    free = direction * problem.response[dof]
    problem.keep_constraints(problem.response)
    holding_efforts(problem, problem.response, problem.load)
    if direction * problem.response[dof] > _IMMOBILE * free:
        return direction * problem.response[dof]
    fill(problem.response, 0.0)
    return 0.0


@inline
def _room(problem: Complementarity, dof: int, direction: float) -> float:
    return max(
        0.0, problem.upper[dof] - problem.effort[dof] if direction > 0 else problem.effort[dof] - problem.lower[dof]
    )


@kernel
def noise_of(problem: Complementarity, x: Floats, least: float) -> float:
    """Return the size, in the joints' units, below which an entry of x counts as zero."""
    largest = 0.0
    for dof in range(len(x)):
        largest = max(largest, abs(x[dof]) / problem.unit[dof])
    return least + 1e-12 * largest


@kernel
def _worst(problem: Complementarity, x: Floats, noise: float) -> int:
    """Return the joint that moves most though it has effort left to resist, or -1."""
    worst, most = -1, noise
    for dof in problem.dofs:
        excess = x[dof] - problem.target[dof]
        can_resist = not (problem.held[dof] or problem.unstoppable[dof]) and _room(problem, dof, -excess) > 0
        if can_resist and abs(excess) / problem.unit[dof] > most:
            worst, most = dof, abs(excess) / problem.unit[dof]
    return worst


@kernel
def _resist(problem: Complementarity, dof: int, x: Floats) -> bool:
    """Raise a joint's effort until it holds or is at its bound. Return False if a held one gives way first."""
    excess = x[dof] - problem.target[dof]
    direction = -math.copysign(1.0, excess)
    mobility, room = _respond(problem, dof, direction), _room(problem, dof, direction)
    step, blocker = min(abs(excess) / mobility if mobility > 0 else math.inf, room), -1
    for other in problem.dofs:
        change = problem.reaction[other]
        is_loaded = problem.held[other] and abs(change) * problem.unit[other] > 1e-12 * problem.unit[dof]
        if is_loaded and _room(problem, other, change) < step * abs(change):
            step, blocker = _room(problem, other, change) / abs(change), other
    if math.isinf(step):
        problem.unstoppable[dof] = 1
        return True

    add_scaled(x, step, problem.response)
    for other in problem.dofs:
        problem.effort[other] += step * problem.reaction[other] if problem.held[other] else 0.0
    problem.effort[dof] += direction * step
    if blocker >= 0:
        problem.held[blocker] = 0
        problem.effort[blocker] = problem.upper[blocker] if problem.reaction[blocker] > 0 else problem.lower[blocker]
    elif step < room:
        problem.held[dof], x[dof] = 1, problem.target[dof]
    else:
        problem.effort[dof] = problem.upper[dof] if direction > 0 else problem.lower[dof]
    return blocker < 0


@kernel
def hold_idle(problem: Complementarity) -> bool:
    """Hold also the joints that need no effort to stay still, unless the others already keep them so."""
    for dof in problem.dofs:
        if not problem.held[dof] and problem.lower[dof] < problem.effort[dof] < problem.upper[dof]:
            if problem.equations.is_constrained and not prepare_responses(problem):
                return False
            problem.held[dof] = not problem.equations.is_constrained or _respond(problem, dof, 1.0) > 0
    return True


@kernel
def share_efforts(problem: Complementarity) -> None:
    """Where joints keep each other still, move load among them until their efforts are least, within the bounds."""
    for _ in range(_SHARING_ROUNDS):
        moved = size = 0.0
        for dof in problem.dofs:
            if not problem.held[dof] and problem.lower[dof] < problem.upper[dof] and _respond(problem, dof, 1.0) == 0:
                slope, curvature, least, most = 0.0, 0.0, -math.inf, math.inf
                for other in problem.dofs:
                    change = problem.reaction[other] = (
                        1.0 if other == dof else problem.reaction[other] * problem.held[other]
                    )
                    slope += problem.unit[other] ** 2 * change * problem.effort[other]
                    curvature += (problem.unit[other] * change) ** 2
                    if abs(change) > 1e-12:
                        least = max(least, -_room(problem, other, -change) / abs(change))
                        most = min(most, _room(problem, other, change) / abs(change))
                step = max(least, min(-slope / curvature, most))
                for other in problem.dofs:
                    problem.effort[other] += step * problem.reaction[other]
                moved, size = max(moved, abs(step)), max(size, abs(problem.effort[dof]))
        if moved <= 1e-10 * size:
            break


@kernel
def solve_complementarity(problem: Complementarity, x: Floats, least: float) -> bool:
    """Start from x, which the present efforts give, with the held joints at their targets and within their bounds."""
    dof = -1
    for each in problem.dofs:
        problem.unstoppable[each] = 0
    for _ in range(100 + 20 * len(problem.dofs)):
        dof = _worst(problem, x, noise_of(problem, x, least)) if dof < 0 else dof
        if dof < 0:
            return True
        if not prepare_responses(problem):
            return False
        dof = -1 if _resist(problem, dof, x) else dof
    return False
