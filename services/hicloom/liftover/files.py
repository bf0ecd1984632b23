"""A file of features, lifted into one file of those that have a place and one of those that have none."""

from __future__ import annotations

import gzip
import io
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple, TextIO

from hicloom.errors import InputError
from hicloom.io.out_folder import PARTIAL, replace_file
from hicloom.io.pipes import rereadable
from hicloom.io.streams import text_lines
from hicloom.liftover.bed import is_header, lift_bed
from hicloom.liftover.gff import lift_gff, looks_like_gff
from hicloom.liftover.mapping import UNKNOWN_SEQUENCE, Mapping


class Counts(NamedTuple):
    lifted: int
    unlifted: int


def lift_file(result: Path, features: Path, out: Path, unlifted: Path, *, back: bool = False) -> Counts:
    """`result` is a folder of results, an AGP or a chain file. Nothing is written unless all of `features` is sound."""
    source = result / "scaffolds.agp" if result.is_dir() else result
    for path in (source, features):
        if not path.exists() or path.is_dir():
            raise InputError("no such file", file=str(path), remedy="Check the path.")
    if len({path.resolve() for path in (source, features, out, unlifted)}) < 4:
        raise InputError("an output would replace another of the files", remedy="Give each file a name of its own.")
    with ExitStack() as stack:
        mapping = Mapping.read(stack.enter_context(rereadable(source)), source.name, back=back)
        read = partial(text_lines, stack.enter_context(rereadable(features)), features.name)
        first = next((line for _, line in read() if line.startswith("##gff") or _is_feature(line, mapping)), "")
        gff = first.startswith("##gff") or looks_like_gff(first)
        kept, refused = (stack.enter_context(_replacing(path)) for path in (out, unlifted))
        lifted = missed = unknown = 0
        for line, fault in lift_gff(read, features.name, mapping) if gff else lift_bed(read(), features.name, mapping):
            if fault:
                refused.write(f"# Not lifted: {fault.reason}\n{line}\n")
                missed, unknown = missed + 1, unknown + (fault.reason == UNKNOWN_SEQUENCE)
            else:
                kept.write(f"{line}\n")
                lifted += _is_feature(line, mapping)
        if not lifted + missed:
            raise InputError("holds no feature", file=features.name, remedy="Give a BED, GFF3 or GTF file.")
        if unknown == lifted + missed:
            remedy = f"The features must be on sequences such as {mapping.example!r}; --back turns the direction."
            raise InputError(f"names no sequence that {source.name} maps", file=features.name, remedy=remedy)
    return Counts(lifted, missed)


def _is_feature(line: str, mapping: Mapping) -> bool:
    return bool(line.strip()) and not is_header(line, mapping)


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    """A file that appears once it is whole, gzipped if its name ends in .gz. A device or a pipe is written to."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError("cannot be written", file=str(path), remedy="Name a file in a folder that exists.")
    if path.exists() and not path.is_file():
        with path.open("w", encoding="utf-8") as device:
            yield device
        return
    path = path.resolve()
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=path.parent) as folder:
        copy, packed = Path(folder, path.name), path.suffix == ".gz"
        with io.TextIOWrapper(gzip.GzipFile(copy, "wb", 6, mtime=0) if packed else copy.open("wb"), "utf-8") as handle:
            yield handle
        replace_file(path, copy)
