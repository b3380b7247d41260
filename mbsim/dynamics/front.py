"""The front of the sweep over the constraints: the motions that the nodes now in play can still make.

Each node has a slot, and each column is one motion, of unit kinetic energy. The columns are only ever combined by
orthogonal transformations, so no precision is lost where rows are nearly dependent.
"""

import math

from mbsim.compiled import BLOCK, Floats, Matrix, Spatial, Struct, inline, kernel, splat, zeros
from mbsim.dynamics.kinematics import Spatials
from mbsim.numerics.vectors import inner

MOST_NEW = 12  # columns that one link can add


class Front(Struct):
    columns: Spatials  # (capacity x stride,) Slot 0 is the world's, and stays zero.
    numbers: Matrix  # (capacity, BLOCK stride) the same storage
    stride: int
    width: int  # the slots in use
    count: int  # the columns in use
    crowded: int  # the count at which to compress them
    h: Floats  # (capacity,) the value of one row in each column
    product: Spatials  # (stride,) the columns times h


@inline
def column_of(front: Front, j: int) -> Spatials:
    return front.columns[j * front.stride : j * front.stride + front.width]


@inline
def new_column(front: Front) -> Spatials:
    column = column_of(front, front.count)
    front.count += 1
    for slot in range(len(column)):
        column[slot] = splat(0.0)
    return column


@inline
def begin(front: Front, width: int) -> None:
    front.width, front.count, front.crowded = width, 0, MOST_NEW


@inline
def clear_slot(front: Front, slot: int) -> None:
    for j in range(front.count):
        front.columns[j * front.stride + slot] = splat(0.0)


@kernel
def reflect(front: Front, count: int, size: float, scale: float) -> None:
    """Turn the first `count` columns, by Householder's reflection, so that only the last has a value of h.

    `size` is |h|. That last column is then multiplied by `scale`.
    """
    h, last, stride = front.h, count - 1, front.stride
    signed, inverse = math.copysign(size, h[last]), 1 / (size * (size + abs(h[last])))
    for slot in range(1, front.width):
        cells, product = front.columns[slot:], splat(0.0)
        for j in range(count):
            product += cells[j * stride] * h[j]
        normal = (product + cells[last * stride] * signed) * inverse
        for j in range(last):
            cells[j * stride] -= normal * h[j]
        cells[last * stride], front.product[slot] = product * (scale / size), product


@kernel
def compress(front: Front) -> None:
    """Combine the columns into no more than there are numbers in the slots."""
    unused = front.count
    for entry in range(BLOCK, BLOCK * front.width):
        for j in range(unused):
            front.h[j] = front.numbers[j, entry]
        square = inner(front.h[:unused], front.h)
        if square > 1e-280:
            reflect(front, unused, math.sqrt(square), 1.0)
            unused -= 1
    front.count -= unused
    for j in range(front.count):
        source, target = column_of(front, unused + j), column_of(front, j)
        for slot in range(front.width):
            target[slot] = source[slot]
    front.crowded = min(front.count + front.count // 2 + MOST_NEW, len(front.h) - MOST_NEW)


def front_of(stride: int, most_columns: int) -> Front:
    """`most_columns` is the number that a whole sweep can add."""
    capacity = min(most_columns, BLOCK * stride) + 3 * MOST_NEW
    columns = zeros(capacity * stride, Spatial)
    numbers = columns.reshape(capacity, BLOCK * stride)
    return Front(columns=columns, numbers=numbers, stride=stride, h=zeros(capacity), product=zeros(stride, Spatial))
