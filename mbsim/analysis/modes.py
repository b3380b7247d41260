"""`modes`: small vibrations about a rest."""

import math
from dataclasses import dataclass

import numpy as np

from mbsim.analysis.equilibrium import Equilibrium, equilibrium, rest_of
from mbsim.analysis.linear_model import LinearModel, in_joint_coordinates
from mbsim.analysis.linearisation import Linearisation
from mbsim.analysis.mode_motion import mode_motion
from mbsim.assembly.stated import Initial
from mbsim.compiled import Array
from mbsim.description.fields import as_count, within
from mbsim.errors import InputError, SolverError, warn
from mbsim.model.model import Model, system_of
from mbsim.results.result import Result
from mbsim.simulation.settings import positive

_SAME = 1e-8  # squared frequencies this close are one, repeated


@dataclass(frozen=True, eq=False, repr=False)
class Modes(LinearModel):
    """The n modes about `equilibrium`, from the slowest, with the linear model behind them.

    angular_frequencies  (n,) of the undamped modes, rad/s; zero for a free motion
    damping_ratios       (n,) each mode's share of C over its critical damping; infinite for a damped free motion
    shapes               (n, nv) the motion of every joint, laid out as v is. The largest entry is 1 (rad or m)
    """

    angular_frequencies: Array
    damping_ratios: Array
    shapes: Array
    equilibrium: Equilibrium

    @property
    def frequencies(self) -> Array:
        """The undamped frequencies (n,), Hz."""
        return self.angular_frequencies / (2 * math.pi)

    def motion(self, mode: int, amplitude: float | None = None, frames: int = 61) -> Result:
        """Return one period of a mode, numbered from 1, as `frames` rows with the loops closed.

        `amplitude` (rad or m) multiplies the mode's shape; by default the motion is plain to see.
        """
        mode, count = within(("mode",), lambda: as_count(mode)), len(self.shapes)
        if mode > count:
            raise InputError(f"choose from 1 to {count}" if count else "nothing can move, so there is none", ("mode",))
        if (frames := within(("frames",), lambda: as_count(frames))) < 2:
            raise InputError("a period needs two or more", ("frames",))
        amplitude = None if amplitude is None else positive("amplitude", amplitude)
        rest, frequency = self.equilibrium, float(self.angular_frequencies[mode - 1])
        return mode_motion(rest_of(rest).model, rest.q.copy(), self.shapes[mode - 1], frequency, amplitude, frames)

    def __repr__(self) -> str:
        listed = np.array2string(self.angular_frequencies, precision=6, threshold=8, max_line_width=10**6)
        return f"<mbsim.Modes: {len(self.shapes)} about a {self.equilibrium.stability} rest, at {listed} rad/s>"


def modes(
    model: Model, initial: Initial | None = None, *, variant: str = "gill-murray", pivot: str = "diagonal"
) -> Modes:
    """Linearise about the rest that `equilibrium` finds for the same arguments, and solve for its modes."""
    rest = equilibrium(model, initial, variant=variant, pivot=pivot)
    scaled, unit = rest_of(rest).linearisation, system_of(model).tables.link_tree.dof_unit
    if not system_of(model).description.drives and model.start(initial)[1].any():
        warn("the start's velocities are left out: the modes are those about a rest, with no gyroscopic forces")
    if scaled.is_singular:
        warn("branches of the linkage cross at this rest; the modes are those of the branch that leads to it")
    squares, vectors = _undamped_modes(scaled, rest_of(rest).free)
    frequencies, motions = np.sqrt(squares), unit[:, None] * scaled.balance.basis
    return Modes(
        angular_frequencies=frequencies,
        damping_ratios=_damping_ratios(scaled, frequencies, vectors),
        shapes=np.reshape([_normalised(shape) for shape in (motions @ vectors).T], (len(squares), model.nv)),
        **vars(in_joint_coordinates(model, scaled)),
        equilibrium=rest,
    )


def _undamped_modes(equations: Linearisation, free: int) -> tuple[Array, Array]:
    """Solve K x = square M x."""
    from scipy.linalg import eig, eigh

    M, K = equations.mass, equations.balance.stiffness
    if equations.balance.is_symmetric:
        stiffnesses, directions = equations.balance.principal()
        squares, vectors = eigh((directions * stiffnesses) @ directions.T, M)
    else:
        squares, vectors = eig(K, M)
    order = np.argsort(np.abs(squares))
    squares, vectors = np.where(np.arange(len(M)) < free, 0.0, squares[order]), vectors[:, order]
    if (np.abs(squares.imag) > 1e-6 * squares.real).any():
        raise SolverError(
            "only its damping holds this rest against loads that have no potential, so it has no undamped modes; "
            "reduce those loads"
        )
    squares, vectors = squares.real, vectors.real + vectors.imag  # Rounding may split a double root into a pair.
    for group in np.split(np.arange(len(M)), 1 + np.flatnonzero(np.diff(squares) > _SAME * squares[1:])):
        if len(group) > 1:
            vectors[:, group] = _separated(equations, vectors[:, group])
    return squares, vectors


def _separated(equations: Linearisation, span: Array) -> Array:
    """Choose among modes of one frequency: so that the damping does not couple them, and else along the coordinates."""
    from scipy.linalg import eigh

    motions = equations.balance.basis @ span
    C, by_index = span.T @ equations.damping @ span, motions.T @ (np.arange(1, len(motions) + 1)[:, None] * motions)
    measure = (C + C.T) / (np.abs(C).max() or 1.0) + 1e-7 * by_index / np.abs(by_index).max()
    return span @ eigh(measure, span.T @ equations.mass @ span)[1]


def _damping_ratios(equations: Linearisation, frequencies: Array, vectors: Array) -> Array:
    """The diagonal of inverse(M) C, in the coordinates of the modes, holds 2 ratio frequency."""
    rates = np.linalg.solve(equations.mass @ vectors, equations.damping @ vectors).diagonal()
    is_damped = np.abs(rates) > 1e-9 * np.abs(rates).max(initial=0) + 1e-7 * frequencies.max(initial=0)
    of_free = np.where(is_damped, np.copysign(np.inf, rates), 0.0)
    return np.divide(rates, 2 * frequencies, out=of_free, where=frequencies > 0)


def _normalised(shape: Array) -> Array:
    """Make the largest entry 1. Of several that tie, it is the first, so that rounding does not choose the sign."""
    sizes = np.abs(shape)
    return shape / shape[np.argmax(sizes >= (1 - 1e-9) * sizes.max())] + 0.0
