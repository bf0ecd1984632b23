"""Binary search for kernels. Numba's own `searchsorted` takes longer to compile, and needs a slice to search a part."""

from __future__ import annotations

from hicloom._kernels.arrays import Ints
from hicloom._kernels.jit import lean_kernel


@lean_kernel
def first_at(ascending: Ints, low: int, high: int, value: int) -> int:
    """The first of the rows `low:high` that holds `value` or more, or else the row after them."""
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@lean_kernel
def interval_of(edges: Ints, value: int) -> int:
    """The i for which edges[i] <= value < edges[i + 1]. The first and the last interval reach on without end."""
    return first_at(edges, 1, len(edges) - 1, value + 1) - 1
