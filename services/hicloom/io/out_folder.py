"""A user's output folder. Only a file that hicloom wrote, and that nobody has changed since, is replaced or removed."""

from __future__ import annotations

import filecmp
import hashlib
import json
import logging
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from hicloom.errors import InputError

PARTIAL = ".partial-"
WORK = ".hicloom"
JOB = "job.json"  # in WORK: the inputs and parameters of the local run that made the results
LAYOUT = "scaffolds.agp"  # WORK keeps a copy, so that the result itself may be edited
WRITTEN = ".hicloom-written.json"  # outside WORK, which users delete to free space
_FORM = "ena_manifest.txt"  # users fill it in where it lies
_FIRST_LISTING = "results.json"  # in WORK: release 0.1.0's names of a job's results, with no checksums

Checksums = Mapping[str, Collection[str]]  # by a file's name; it has two while it is being replaced
log = logging.getLogger(__name__)


@contextmanager
def creating(out: Path) -> Iterator[None]:
    """Make the folder, around the first thing that is written into it."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        cause = f"cannot be the output folder ({str(error.strerror).lower()})"
        raise InputError(cause, file=str(out), remedy="Name a folder that you can write to.") from None


def staging(out: Path) -> tempfile.TemporaryDirectory[str]:
    """A folder in which files are written before they are published."""
    with creating(out):
        return tempfile.TemporaryDirectory(prefix=PARTIAL, dir=out)


def publish_job(
    out: Path, arrived: Mapping[str, Path], checksums: Mapping[str, str], inputs: Collection[Path], whole: bool = True
) -> None:
    """`publish` for the results of a run or a download, which take each other's place."""
    (work := out / WORK).mkdir(exist_ok=True)
    _check_room(out, arrived, inputs)
    if whole:
        (work / JOB).unlink(missing_ok=True)
    if LAYOUT in checksums:
        shutil.copyfile(arrived.get(LAYOUT, out / LAYOUT), work / LAYOUT)
    publish(out, "job", arrived, checksums, inputs, whole)
    (work / _FIRST_LISTING).unlink(missing_ok=True)


def publish(
    out: Path,
    writer: str,
    arrived: Mapping[str, Path],
    checksums: Mapping[str, str],
    inputs: Collection[Path] = (),
    whole: bool = True,
) -> None:
    """Move the files that have `arrived` to their names in `out`. `checksums` also names those that lie there already.

    If they are the `whole` of what this `writer` makes, its earlier files go, but for the resolved paths in `inputs`.
    """
    _check_room(out, arrived, inputs)
    record = written(out)
    earlier = record.get(writer, {})
    both = {**earlier, **{name: sorted({*earlier.get(name, ()), digest}) for name, digest in checksums.items()}}
    write_json(out / WRITTEN, {**record, writer: both})
    for name in sorted(set(earlier) - set(checksums)) if whole else ():
        if (path := out / name).resolve() not in inputs and path.resolve().is_relative_to(out.resolve()):
            _make_way(path, earlier[name])
            with suppress(OSError):  # it holds other files
                for folder in PurePosixPath(name).parents[:-1]:
                    (out / folder).rmdir()
    for name, source in arrived.items():
        if (path := out / name).name == _FORM and path.is_file() and {*earlier.get(name, ())} == {checksums[name]}:
            source.unlink()
            continue
        _make_way(path, both[name])
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(source, path)
    now = {name: [digest] for name, digest in checksums.items()}
    write_json(out / WRITTEN, {**record, writer: now if whole else {**earlier, **now}})


def written(out: Path) -> dict[str, Checksums]:
    """What each writer has put into the folder. A record that is lost or damaged only makes its files the user's."""
    record: dict[str, Checksums] = {}
    with suppress(OSError, ValueError, TypeError, AttributeError):
        stored = json.loads((out / WRITTEN).read_text())
        record = {writer: {name: list(sums) for name, sums in files.items()} for writer, files in stored.items()}
    with suppress(OSError, ValueError, TypeError):  # a run of 0.1.0 left a copy of each result among its artifacts
        names = json.loads((out / WORK / _FIRST_LISTING).read_text())
        stages = list(out.glob(f"{WORK}/stages/*/results"))
        copies = {name: [sha256(stage / name) for stage in stages if (stage / name).is_file()] for name in names}
        record["job"] = {**copies, **record.get("job", {})}
    return record


def holds(path: Path, checksums: Collection[str]) -> bool:
    try:
        return bool(checksums) and path.is_file() and sha256(path) in checksums
    except PermissionError:
        return False


def sha256(path: Path) -> str:
    with path.open("rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()


def replace_file(path: Path, source: Path) -> None:
    """For a lone file, of which no record is kept: whatever else lay there is set aside."""
    if path.exists() and path.stat().st_size and not filecmp.cmp(path, source, shallow=False):
        _set_aside(path)
    source.replace(path)


def write_json(path: Path, value: object) -> None:
    unfinished = path.with_name(f"{PARTIAL}{os.getpid()}{path.name}")
    unfinished.write_text(json.dumps(value))
    unfinished.replace(path)


def _check_room(out: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    for name in names:
        if (out / name).resolve() in inputs:
            cause = "is an input, and a result would replace it"
            raise InputError(cause, file=str(out / name), remedy="Name another folder.")
        for folder in (out / parent for parent in PurePosixPath(name).parents):
            if os.path.lexists(folder) and not folder.is_dir():
                remedy = "Move it, or name another folder."
                raise InputError("stands where the results need a folder", file=str(folder), remedy=remedy)


def _make_way(path: Path, checksums: Collection[str]) -> None:
    if holds(path, checksums):
        path.unlink()
    elif os.path.lexists(path):
        _set_aside(path)


def _set_aside(path: Path) -> None:
    kept = next(kept for n in count(1) if not os.path.lexists(kept := path.with_name(f"{path.name}.kept-{n}")))
    path.rename(kept)
    log.warning("Note: %r may hold your own work, so it is kept as %r.", str(path), kept.name)
