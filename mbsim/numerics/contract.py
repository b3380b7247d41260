"""The contract between a symmetric positive definite system A x = b and the solvers that swap in for it."""

from collections.abc import Callable

from mbsim.compiled import Floats, Matrix, Struct, bind, blas, inline, kernel, zeros
from mbsim.numerics.vectors import add_scaled, copy, inner

# LAPACK reads by columns, so its upper triangle is the lower one here.
LOWER = ord("U")


class LinearSystem(Struct):
    """What a solver may ask about A, what is asked of it, and the count of its work."""

    multiply: Callable[[Floats, Floats], None]  # (x, out): out = A x
    assemble: Callable[[Matrix], None]  # writes the lower triangle of A
    diagonal: Callable[[Floats], None]

    # Unless it has a tolerance of its own, an iterative solver makes the root mean square of precision * (error of x)
    # less than 1, or, with `exact`, goes on to the level of rounding.
    precision: Floats  # (n,)
    exact: bool
    unrelated: bool  # the next A has nothing to do with the last, so a solver must forget what it has learnt

    poll: Callable[[], None]  # lets Ctrl-C end a long iteration

    # Whoever forms b may get A x for the guess on the way. It holds for the next solve alone.
    wants_guess_product: bool
    has_guess_product: bool
    guess_product: Floats  # (n,)

    solves: int
    iterations: int
    products: int  # with A, that the solver made
    fused_products: int  # with A, that came with b
    inverse_products: int  # with H, or with the inverse of a preconditioner
    fallbacks: int
    refreshes: int


class Solver(Struct):
    """Each returns False if it fails, as when A is singular."""

    prepare: Callable[[], bool]  # A has changed
    solve: Callable[[Floats, Floats], bool]  # (b, x): x holds a guess, then the solution


class Iteration(Struct):
    """What the iterative solvers share: the product with A, and the user's tolerance."""

    system: LinearSystem
    A: Matrix  # (n, n) lower triangle for the assembled product; no rows for the matrix-free one
    own_tolerance: bool  # stop at |A x - b| <= max(atol, rtol |b|)
    rtol: float
    atol: float


def iteration(system: LinearSystem, A: Matrix, rtol: float | None, atol: float | None) -> Iteration:
    own_tolerance = rtol is not None or atol is not None
    return Iteration(system=system, A=A, own_tolerance=own_tolerance, rtol=rtol or 0.0, atol=atol or 0.0)


@inline
def prepare_product(iteration: Iteration) -> None:
    if len(iteration.A) > 0:
        iteration.system.assemble(iteration.A)


@kernel
def multiply(iteration: Iteration, x: Floats, out: Floats) -> None:
    """out = A x. The vectors may be longer than n."""
    n = len(iteration.system.precision)
    iteration.system.products += 1
    if len(iteration.A) > 0:
        blas("dsymv", (LOWER, n, 1.0, iteration.A, x, 1, 0.0, out, 1))
    else:
        iteration.system.multiply(x[:n], out[:n])


@kernel
def residual(iteration: Iteration, x: Floats, b: Floats, out: Floats) -> None:
    """out = A x - b"""
    multiply(iteration, x, out)
    add_scaled(out, -1.0, b)


@kernel
def residual_of_guess(iteration: Iteration, x: Floats, b: Floats, out: Floats) -> None:
    """out = A x - b, for the x that the solve was given."""
    if iteration.system.has_guess_product:
        iteration.system.has_guess_product = False
        for i in range(len(b)):
            out[i] = iteration.system.guess_product[i] - b[i]
    else:
        residual(iteration, x, b, out)


@inline
def meets_own_tolerance(iteration: Iteration, r: Floats, b: Floats) -> bool:
    return inner(r, r) <= max(iteration.atol**2, iteration.rtol**2 * inner(b, b))


class Dense(Struct):
    A: Matrix  # (n, n)


@kernel
def _multiply_dense(dense: Dense, x: Floats, out: Floats) -> None:
    for i in range(len(x)):
        out[i] = inner(x, dense.A[i])


@kernel
def _assemble_dense(dense: Dense, out: Matrix) -> None:
    for i in range(len(dense.A)):
        copy(dense.A[i][: i + 1], out[i])


@kernel
def _diagonal_of_dense(dense: Dense, out: Floats) -> None:
    for i in range(len(dense.A)):
        out[i] = dense.A[i, i]


def dense_system(dense: Dense) -> LinearSystem:
    """Return the system of a matrix that is held in full."""
    return LinearSystem(
        multiply=bind(_multiply_dense, dense),
        assemble=bind(_assemble_dense, dense),
        diagonal=bind(_diagonal_of_dense, dense),
        precision=zeros(len(dense.A)),
        guess_product=zeros(0),
        exact=True,
        poll=None,
    )
