"""The constraint equations c(q, t) = 0, with G v = rate and G v' = gamma as their derivatives.

A constraint on velocities alone has no c, and leaves it zero.
"""

from collections.abc import Callable, Sequence

from mbsim.compiled import Floats, Matrix, Struct, inline, kernel
from mbsim.dynamics.expressions import Jets
from mbsim.dynamics.kinematics import Kinematics, Spatials


class Rows(Struct):
    kinematics: Kinematics
    signals: Jets
    G: Matrix  # (m + armatures, nv) It starts as zeros, but for the 1 in each armature's row.
    c: Floats  # (m,)
    rate: Floats  # (m,)
    gamma: Floats  # (m + armatures,)


class ConstraintElements(Struct):
    """The kernels of the model's constraints, each bound to its records. elements/contract.py has more."""

    rows: Rows
    update_rows: Sequence[Callable[[Rows, Floats], None]]
    add_reactions: Sequence[Callable[[Kinematics, Floats, Spatials], None]]


@kernel
def update_rows(elements: ConstraintElements, y: Floats) -> None:
    """The kinematics and the signals must be up to date."""
    for update in elements.update_rows:
        update(elements.rows, y)


@inline
def add_constraint_forces(elements: ConstraintElements, multipliers: Floats, force: Spatials) -> None:
    """Add what the constraints put on the links. Those that act inside joints add nothing."""
    for add in elements.add_reactions:
        add(elements.rows.kinematics, multipliers, force)
