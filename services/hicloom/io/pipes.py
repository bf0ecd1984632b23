"""Inputs that can be read only once: a pipe, or `-` for standard input."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path


def input_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else os.fsencode(path.name).decode(errors="replace")


def as_file(path: Path, copy: Path) -> Path:
    """The file itself, or `copy`, filled with what the pipe holds."""
    if str(path) != "-" and path.is_file():
        return path
    with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target, 2**20)
    return copy


@contextmanager
def rereadable(path: Path) -> Iterator[Path]:
    """`as_file` with a temporary copy."""
    if str(path) != "-" and path.is_file():  # which needs no temporary folder to be writable
        yield path
        return
    with tempfile.NamedTemporaryFile(prefix="hicloom-") as copy:
        yield as_file(path, Path(copy.name))
