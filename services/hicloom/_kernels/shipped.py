"""Kernels that were compiled with an installation, as in the container image, for every machine that may run it.

Numba's cache holds code for one model of processor and must be writable. So these are compiled for a common subset of
processors, and each module's are copied into the user's cache when that module is first loaded.
"""

from __future__ import annotations

import os
import platform
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

FOLDER = Path(sys.prefix, "share", "hicloom", "kernels")
_X86_V3 = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")  # since Haswell and Excavator


def aim_at_common_processor() -> None:
    """Have numba make and look for the code that is shipped, unless this processor or the user's settings forbid."""
    from llvmlite.binding import get_host_cpu_features

    is_x86 = platform.machine() == "x86_64"
    if "NUMBA_CPU_NAME" not in os.environ and (not is_x86 or all(map(get_host_cpu_features().get, _X86_V3))):
        os.environ.update(NUMBA_CPU_NAME="x86-64-v3" if is_x86 else "generic", NUMBA_CPU_FEATURES="")


def copy_shipped(folder: Path) -> None:
    """Fill a module's folder in the cache, if it is new. Where that fails, its kernels are compiled as usual."""
    if (FOLDER / folder.name).is_dir() and not folder.exists():
        with suppress(OSError), tempfile.TemporaryDirectory(dir=folder.parent) as partial:
            shutil.copytree(FOLDER / folder.name, Path(partial, folder.name)).rename(folder)
