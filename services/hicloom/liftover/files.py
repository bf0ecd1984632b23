"""A file of features, lifted into one file of those that have a place and one of those that have none."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from hicloom.errors import InputError
from hicloom.ingest.sequence import index_sequence
from hicloom.io.out_folder import PARTIAL, replace_file
from hicloom.io.pipes import rereadable
from hicloom.io.sequence import bgzf
from hicloom.io.streams import text_lines
from hicloom.liftover.bed import is_header, lift_bed
from hicloom.liftover.gff import lift_gff, looks_like_gff
from hicloom.liftover.mapping import UNKNOWN_SEQUENCE, Mapping
from hicloom.liftover.vcf import OTHER_REFERENCE, Scaffolds, lift_vcf, looks_like_vcf


class Counts(NamedTuple):
    lifted: int
    unlifted: int


def lift_file(
    result: Path,
    features: Path,
    out: Path,
    unlifted: Path,
    *,
    back: bool = False,
    fasta: Path | None = None,
    layout: Path | None = None,
) -> Counts:
    """`result` is a folder of results, an AGP or a chain file. Nothing is written unless all of `features` is sound.

    `layout` takes the place of a folder's AGP, and `fasta` that of its scaffolds, which a VCF needs.
    """
    source = layout or (result / "scaffolds.agp" if result.is_dir() else result)
    fasta = fasta or next(result.glob("scaffolds.fa.gz"), None)
    for path in filter(None, (source, features, fasta)):
        if not path.exists() or path.is_dir():
            raise InputError("no such file", file=str(path), remedy="Check the path.")
    if len({path.resolve() for path in (source, features, out, unlifted)} - {fasta and fasta.resolve()}) < 4:
        raise InputError("an output would replace another of the files", remedy="Give each file a name of its own.")
    with ExitStack() as stack:
        mapping = Mapping.read(stack.enter_context(rereadable(source)), source.name, back=back, whole=result.is_dir())
        read = partial(text_lines, stack.enter_context(rereadable(features)), features.name)
        first = next((line for _, line in read() if line.startswith("##gff") or _decides(line, mapping)), "")
        if looks_like_vcf(first):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hicloom-")))
            sequence = index_sequence(stack.enter_context(rereadable(fasta)), fasta.name, folder)[1] if fasta else None
            lines = lift_vcf(read(), features.name, mapping, Scaffolds(sequence, fasta.name if fasta else "", back))
        elif first.startswith("##gff") or looks_like_gff(first):
            lines = lift_gff(read, features.name, mapping)
        else:
            lines = lift_bed(read(), features.name, mapping)
        kept, refused = (stack.enter_context(_replacing(path)) for path in (out, unlifted))
        lifted, reasons = 0, Counter[str]()
        for line, fault in lines:
            if fault:
                refused.write(f"# Not lifted: {fault.reason}\n{line}\n")
                reasons[fault.reason if fault.reason in (UNKNOWN_SEQUENCE, OTHER_REFERENCE) else ""] += 1
            else:
                kept.write(f"{line}\n")
                lifted += _is_feature(line, mapping)
        if not lifted + (missed := reasons.total()):
            raise InputError("holds no feature", file=features.name, remedy="Give a BED, GFF3, GTF or VCF file.")
        if reasons[UNKNOWN_SEQUENCE] == lifted + missed:
            remedy = f"The features must be on sequences such as {mapping.example!r}; --back turns the direction."
            raise InputError(f"names no sequence that {source.name} maps", file=features.name, remedy=remedy)
        if reasons[OTHER_REFERENCE] > lifted:  # a quarter would agree by chance
            cause = f"the REF of {reasons[OTHER_REFERENCE]:,} of its {lifted + missed:,} records is not the sequence's"
            raise InputError(cause, file=features.name, remedy="Check that it was called on this assembly.")
    return Counts(lifted, missed)


def _decides(line: str, mapping: Mapping) -> bool:
    return looks_like_vcf(line) or _is_feature(line, mapping)


def _is_feature(line: str, mapping: Mapping) -> bool:
    return bool(line.strip()) and not is_header(line, mapping)


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    """A file that appears once it is whole, bgzipped if its name ends in .gz. A device or a pipe is written to."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError("cannot be written", file=str(path), remedy="Name a file in a folder that exists.")
    if path.exists() and not path.is_file():
        with path.open("w", encoding="utf-8") as device:
            yield device
        return
    path = path.resolve()
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=path.parent) as folder:
        copy, packed = Path(folder, path.name), path.suffix == ".gz"
        with Path(folder, f"{path.name}.plain").open("w+", encoding="utf-8") as handle:
            yield handle
            handle.seek(0)
            if packed:
                texts = iter(partial(handle.buffer.read, 64 * bgzf.BLOCK), b"")
                bgzf.write(copy, (bgzf.compress(np.frombuffer(bytes(text), np.uint8)) for text in texts))
            else:
                Path(handle.name).rename(copy)
        replace_file(path, copy)
