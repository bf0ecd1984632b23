"""`tables.begins_comment`, for kernels."""

from __future__ import annotations

from hicloom._kernels.arrays import Bytes
from hicloom._kernels.jit import lean_kernel
from hicloom.io.scan import byte_at
from hicloom.io.tables import ERROR_VALUES

_PACKED = tuple(int.from_bytes(value.encode()) for value in ERROR_VALUES)
_LONGEST = max(map(len, ERROR_VALUES))


@lean_kernel
def field_begins_comment(data: Bytes, start: int, end: int) -> bool:
    if byte_at(data, start) != ord("#"):
        return False
    packed = 0
    for at in range(start, min(end, start + _LONGEST + 1)):
        packed = packed << 8 | byte_at(data, at)
    return packed not in _PACKED
