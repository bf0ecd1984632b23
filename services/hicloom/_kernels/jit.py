"""Compiled kernels.

Kernels release the GIL and are run in threads by `threads.py`. Numba's own parallel layer is not used: it takes
several times as long to compile, and a process that forks after running it loses the child.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from hicloom._kernels import shipped
from hicloom.source import module_digest

F = TypeVar("F", bound=Callable[..., Any])

if shipped.FOLDER.is_dir():
    shipped.aim_at_common_processor()
    numba.config.reload_config()


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Division by zero follows NumPy and raises nothing."""
    return _compiled(function)


def inline_kernel(function: F) -> F:
    """A small kernel that is copied into its callers, so that passing arrays to it costs no reference counting."""
    return _compiled(function, inline="always")


def lean_kernel(function: F) -> F:
    """A kernel that makes and returns no array, and so need not count references to those that it is passed.

    Counting is atomic, so it would dominate a short kernel that several threads call on the same arrays.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: F, **options: Any) -> F:
    # Numba notices a change in the kernel's own file only, so the folder's name covers the files that it imports.
    folder = _cache_root() / module_digest(Path(function.__code__.co_filename))
    shipped.copy_shipped(folder)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_root() -> Path:
    """`NUMBA_CACHE_DIR`, else the user's cache folder, else a private folder for this process."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 - may have no home
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home / "hicloom" / "kernels")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="hicloom-kernels-"))
    return root
