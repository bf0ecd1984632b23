"""VCF. The records come out sorted, under a header that names the other assembly's sequences."""

from __future__ import annotations

import re
import tempfile
from array import array
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count

import numpy as np

from hicloom.errors import InputError
from hicloom.ingest.sequence import DraftSequence
from hicloom.io.layouts.chain import Block
from hicloom.io.layouts.coverage import whole_number
from hicloom.io.tables import begins_comment
from hicloom.io.text import decoded, quoted
from hicloom.liftover.mapping import Mapping, Unlifted, moved
from hicloom.liftover.strands import turned_fields, turned_samples
from hicloom.liftover.variants import Variant, lift_variant, reverse_complement

OTHER_REFERENCE = "its REF differs from the sequence"
COLUMNS = 8
STRETCH = 2**14  # bases that are read at a time
_OLD_SEQUENCES = ("##contig=", "##reference=", "##assembly=")
_PHASE_SET = '##FORMAT=<ID=PS,Number=1,Type=Integer,Description="Phase set">'
_ALLELE = re.compile(r"[A-Za-z]+|[*.]|<.+>|.*[\[\]].*|\.[A-Za-z]+|[A-Za-z]+\.")


def looks_like_vcf(line: str) -> bool:
    """From the first line that is not blank."""
    return line.lstrip().startswith(("##fileformat=VCF", "#CHROM"))


class Scaffolds:
    """The bases of the source, from the scaffolds' FASTA. The scaffolds are the target or, going `back`, the source."""

    def __init__(self, sequence: DraftSequence | None, name: str, back: bool):
        self.sequence, self.name, self.back = sequence, name, back
        self._stretch = lru_cache(8)(self._read)

    def __call__(self, block: Block, start: int, end: int) -> str:
        if not self.sequence:
            cause = "a variant on a reversed piece needs the base beside it"
            raise InputError(cause, remedy="Give the scaffolds' sequence with --fasta.")
        scaffold, (low, high) = (block.source, (start, end)) if self.back else (block.target, moved(block, start, end))
        draft = self.sequence.draft
        if (number := draft.numbers.get(scaffold)) is None or high > draft.lengths[number]:
            cause = f"{self.name} has no sequence {quoted(scaffold)} of {high:,} bases or more"
            raise InputError(cause, remedy="Give the FASTA of the scaffolds, not of the draft.")
        text = "".join(self._stretch(number, n) for n in range(low // STRETCH, (high - 1) // STRETCH + 1))
        text = text[low % STRETCH :][: high - low]
        return reverse_complement(text) if block.reverse and not self.back else text

    def _read(self, number: int, stretch: int) -> str:
        """VCF knows no ambiguity code but N."""
        assert self.sequence
        end = min((stretch + 1) * STRETCH, int(self.sequence.draft.lengths[number]))
        return re.sub("[^ACGT]", "N", decoded(self.sequence.read(number, stretch * STRETCH, end).tobytes()).upper())


def lift_vcf(
    lines: Iterable[tuple[int, str]], name: str, mapping: Mapping, scaffolds: Scaffolds
) -> Iterator[tuple[str, Unlifted | None]]:
    """First the lines that have no place, with the reason. The others wait on disk until they can be sorted."""
    header, phases, index = list[str](), _PhaseSets(), array("q")
    order = {target: number for number, target in enumerate(mapping.targets)}
    with tempfile.TemporaryFile() as waiting:
        for number, line in lines:
            if not (cells := _cells(line)):
                continue
            if begins_comment(cells[0]) and cells[0] not in mapping:
                header.append(line.strip() if cells[0] != "#CHROM" else "\t".join(cells))
                continue
            if cells[0].startswith('"##'):  # a spreadsheet puts quotes around a line that holds a comma or quotes
                header.append(line.strip()[1:-1].replace('""', '"'))
                continue
            variant = _variant(cells, name, number)
            try:
                block = _checked(variant, mapping, scaffolds) or lift_variant(variant, mapping, scaffolds)
            except InputError as error:
                raise InputError(error.cause, file=name, line=number, remedy=error.remedy) from None
            if isinstance(block, Unlifted):
                yield line, block
                continue
            if block.reverse:
                variant.info, cells[COLUMNS:] = turned_fields(variant.info), turned_samples(cells[COLUMNS:])
            info = ";".join(key if value is None else f"{key}={value}" for key, value in variant.info.items())
            cells[:2], cells[7] = (variant.sequence, str(variant.start + 1)), info
            cells[3:5] = variant.alleles[0], ",".join(variant.alleles[1:])
            cells[COLUMNS:] = phases.renumbered(cells[COLUMNS:], block, variant.start + 1)
            index.extend((order[variant.sequence], variant.start, waiting.tell()))
            waiting.write("\t".join(cells).encode() + b"\n")
        yield from ((line, None) for line in _header(header, mapping, phases.used))
        rows = np.array(index, np.int64).reshape(-1, 3)
        for offset in rows[np.lexsort(rows.T[::-1]), 2]:
            waiting.seek(offset)
            yield decoded(waiting.readline()[:-1]), None


def _cells(line: str) -> list[str]:
    line = line.strip()
    return [cell.strip() for cell in line.split("\t")] if line.count("\t") >= COLUMNS - 1 else line.split()


def _variant(cells: list[str], name: str, line: int) -> Variant:
    remedy = "Give VCF, with tabs between its columns and no quotes around them."
    if len(cells) < COLUMNS:
        raise InputError(
            f"expected {COLUMNS} columns or more and found {len(cells)}", file=name, line=line, remedy=remedy
        )
    # A spreadsheet puts quotes around a cell that holds a comma.
    cells[:] = (cell[1:-1] if cell[:1] == '"' == cell[-1:] else cell for cell in cells)
    alleles = [cells[3], *cells[4].split(",")]
    if not (cells[3].isascii() and cells[3].isalpha() and all(map(_ALLELE.fullmatch, alleles))):
        raise InputError(f"{quoted(' '.join(cells[3:5]))} are no REF and ALT", file=name, line=line, remedy=remedy)
    info = {
        key: value if equals else None for key, equals, value in (one.partition("=") for one in cells[7].split(";"))
    }
    return Variant(cells[0], whole_number(cells[1], "the position", name, line) - 1, alleles, info)


def _checked(variant: Variant, mapping: Mapping, scaffolds: Scaffolds) -> Unlifted | None:
    """A REF that differs shows a record of another assembly, or of the other direction."""
    start, reference = variant.start, variant.alleles[0].upper()
    block = mapping.find(variant.sequence, start, start + len(reference))
    if scaffolds.sequence and isinstance(block, Block):
        found = scaffolds(block, start, start + len(reference))
        if found != reference and any(a != b and "N" not in (a, b) for a, b in zip(found, reference, strict=True)):
            return Unlifted(OTHER_REFERENCE)
    return None


class _PhaseSets:
    """Phase holds within a phase set of one sequence, and genotypes that name none are one set.

    It does not hold across a join, so the sets of each piece get numbers that are their own on the scaffold.
    """

    def __init__(self) -> None:
        self._numbers: dict[tuple[Block, int, str], int] = {}
        self._taken: set[tuple[str, int, int]] = set()

    @property
    def used(self) -> bool:
        return bool(self._numbers)

    def renumbered(self, cells: list[str], block: Block, position: int) -> list[str]:
        """`cells` are FORMAT and the samples."""
        if not any("|" in cell for cell in cells) or (keys := cells[0].split(":"))[0] != "GT":
            return cells
        keys += ["PS"] * ("PS" not in keys)
        column, samples = keys.index("PS"), [cell.split(":") for cell in cells[1:]]
        for sample, fields in enumerate(samples):
            if "|" in fields[0]:
                fields += ["."] * (column + 1 - len(fields))
                if (key := (block, sample, fields[column])) not in self._numbers:
                    self._numbers[key] = next(
                        n for n in count(position) if (block.target, sample, n) not in self._taken
                    )
                    self._taken.add((block.target, sample, self._numbers[key]))
                fields[column] = str(self._numbers[key])
        phased = any("|" in fields[0] for fields in samples)
        return [":".join(keys), *map(":".join, samples)] if phased else cells


def _header(lines: list[str], mapping: Mapping, phased: bool) -> Iterator[str]:
    yield from (line for line in lines if line.startswith("##") and not line.startswith(_OLD_SEQUENCES))
    if phased and not any(line.startswith("##FORMAT=<ID=PS,") for line in lines):
        yield _PHASE_SET
    yield from (f"##contig=<ID={name}{f',length={size}' if size else ''}>" for name, size in mapping.targets.items())
    yield from [line for line in lines if line.startswith("#CHROM")][:1]
