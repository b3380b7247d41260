"""The language that kernels are written in: numba, with a few types that are cheap to pass and quick to compile.

docs/architecture.md explains the choices.
"""

from mbsim.compiled.direct import direct
from mbsim.compiled.interrupts import HeldInterrupt, check_interrupt
from mbsim.compiled.kernel import Bound, CompiledException, bind, compilation_listeners, inline, kernel
from mbsim.compiled.lanes import (
    BLOCK,
    Block,
    Spatial,
    Vec3,
    angular,
    blocks,
    cross,
    dot,
    linear,
    spatial,
    splat,
    vec3,
)
from mbsim.compiled.layout import Array, Floats, Ints, Matrix, pack, zeros
from mbsim.compiled.native import blas, clock, lapack
from mbsim.compiled.structs import Struct
from mbsim.compiled.threads import blas_threads

__all__ = [
    "BLOCK",
    "Array",
    "Block",
    "Bound",
    "CompiledException",
    "Floats",
    "HeldInterrupt",
    "Ints",
    "Matrix",
    "Spatial",
    "Struct",
    "Vec3",
    "angular",
    "bind",
    "blas",
    "blas_threads",
    "blocks",
    "check_interrupt",
    "clock",
    "compilation_listeners",
    "cross",
    "direct",
    "dot",
    "inline",
    "kernel",
    "lapack",
    "linear",
    "pack",
    "spatial",
    "splat",
    "vec3",
    "zeros",
]
