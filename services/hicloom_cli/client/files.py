"""The ways in which a caller, or a sample sheet, names a file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from hicloom.errors import InputError
from hicloom.spec.plan import check_names
from hicloom_cli.client import transfer
from hicloom_jobs.errors import RowsError
from hicloom_jobs.intake.sheets import Row, read_sheet
from hicloom_jobs.schemas.requests import KEPT, JobRequest
from hicloom_jobs.schemas.responses import Upload

IN_PLACE = ("s3://", "file://")
PathLike = str | os.PathLike[str]
File = PathLike | Upload


def check_sheet(sheet: PathLike) -> list[Row]:
    """All that can be checked of a sheet without a server. Its paths are relative to its own folder."""
    transfer.check_readable(sheet := Path(sheet))

    def check(requested: JobRequest) -> None:
        named = [(role, cell) for role, cells in requested.files.items() for cell in cells]
        for _, cell in named:
            if path := local_path(cell_file(cell, sheet.parent)):
                transfer.check_readable(path)
        if not requested.parent:
            check_names(named, requested.parameters)

    return read_sheet(sheet.read_bytes(), sheet.name, check)


def at_lines(refusal: InputError, rows: Sequence[Row]) -> InputError:
    """The server is sent a list, and names a faulty job by its number; the user knows it by its line in the sheet."""

    def placed(fault: InputError) -> InputError:
        numbered = re.fullmatch(r"job (\d+): (.*)", fault.cause, re.DOTALL)
        return rows[int(numbered[1]) - 1].fault(InputError(numbered[2])) if numbered else fault

    return RowsError(list(map(placed, refusal.faults))) if isinstance(refusal, RowsError) else placed(refusal)


def cell_file(cell: str, folder: Path) -> File:
    if _is_remote(cell):
        return cell
    path = folder / os.path.expanduser(cell)  # noqa: PTH111 - never raises
    return path.absolute() if str(path) == "-" else path  # in a sheet, a dash is not standard input


def local_path(file: File) -> Path | None:
    return None if isinstance(file, Upload) or _is_remote(os.fspath(file)) else Path(file)


def _is_remote(name: str) -> bool:
    return name.startswith(IN_PLACE) or bool(KEPT.fullmatch(name))
