"""Files as arrays, of any size.

The maps are copy-on-write. That makes them writable in numba's eyes, so stored and in-memory arrays share compiled
kernels, and leaves the files as they are.
"""

from __future__ import annotations

import mmap
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# MAP_NORESERVE, which Python names only from 3.13. Without it, Linux refuses a private map larger than its memory.
_UNRESERVED = 0x4000 if sys.platform == "linux" else 0


def mapped(path: Path, dtype: type[np.generic]) -> NDArray[Any]:
    """A file of raw numbers."""
    count = path.stat().st_size // np.dtype(dtype).itemsize
    return np.ndarray(count, dtype, _map(path)) if count else np.zeros(0, dtype)


def mapped_npy(path: Path) -> NDArray[Any]:
    like = np.load(path, mmap_mode="r")
    return np.ndarray(like.shape, like.dtype, _map(path), like.offset, like.strides)


def forget(*arrays: NDArray[Any]) -> None:
    """Give back the pages of mapped files that have only been read, so that a pass over them holds one block."""
    for array in arrays:
        base: object = array
        while isinstance(base, np.ndarray):
            base = base.base
        if isinstance(base, mmap.mmap):
            base.madvise(mmap.MADV_DONTNEED)


def _map(path: Path) -> mmap.mmap:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, mmap.MAP_PRIVATE | _UNRESERVED)
