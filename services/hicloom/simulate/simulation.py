"""A simulated genome in memory, and as files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from hicloom._kernels.arrays import Bools, Ints
from hicloom.errors import InputError
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.io.layouts.agp import write_agp
from hicloom.io.out_folder import holds, publish, sha256, staging, written
from hicloom.simulate.contigs import fragment
from hicloom.simulate.copies import UNIQUE, Copies, filed, identical_pieces, spans_of
from hicloom.simulate.nucleus import Nucleus
from hicloom.simulate.options import SimulationOptions
from hicloom.spec.validation import explain

TELOMERE = b"TTAGGG" * 200
LINE = 80
NAMES = ("draft.fa", "contacts.pairs", "reference.fa", "truth.agp")
ROWS = 500_000  # contacts formatted at once
_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")


class SimulatedFiles(NamedTuple):
    draft: Path
    contacts: Path
    reference: Path
    truth: Path


@dataclass(frozen=True)
class Simulation:
    """`truth` rebuilds the chromosomes. `ends` has the rows contig, position, contig, position, in the file's order.

    With several `copies`, `unique` marks the contacts whose two reads each fit one copy, and `haplotype` is the copy
    that most of each contig is of.
    """

    options: SimulationOptions
    draft: Draft
    truth: Layout
    ends: Ints
    copies: Copies | None = None
    unique: Bools | None = None
    haplotype: Ints | None = None

    @cached_property
    def contacts(self) -> Contacts:
        return Contacts.of(*(self.ends if self.unique is None else self.ends[:, self.unique]))

    @cached_property
    def chromosomes(self) -> list[bytes]:
        """The reference's sequences."""
        rng, letters = np.random.default_rng([self.options.seed, 1]), np.frombuffer(b"ACGT", np.uint8)
        right = TELOMERE if self.options.telomeres else b""
        sizes = _sizes(self.options)
        inner = [rng.integers(0, 4, size - 2 * len(right), np.uint8) for size in sizes.tolist()]
        if self.copies:
            rows = self.copies.sequences(np.concatenate([np.pad(bases, len(right)) for bases in inner]), rng)
            parts = (part for row in rows for part in np.split(row, np.cumsum(sizes)[:-1]))
            inner = [part[len(right) : len(part) - len(right)] for part in parts]
        return [_reverse_complement(right) + letters[bases].tobytes() + right for bases in inner]

    @cached_property
    def contigs(self) -> list[bytes]:
        """The draft's sequences."""
        contigs = [bytearray(length) for length in self.draft.lengths.tolist()]
        first, missing = 0, {}
        if self.copies and self.copies.collapsed:
            missing = dict((self.copies.identical + (self.copies.count - 1) * self.copies.size).tolist())
        for scaffold, chromosome in zip(self.truth.scaffolds, self.chromosomes, strict=True):
            at = 0
            for piece in scaffold.pieces:
                while first + at in missing:
                    at = missing[first + at] - first
                bases = chromosome[at : (at := at + piece.length)]
                contigs[piece.contig][piece.start : piece.end] = _reverse_complement(bases) if piece.reverse else bases
            first += at
        return [bytes(contig) for contig in contigs]

    def write(self, folder: Path) -> SimulatedFiles:
        """Refuses a folder with other files of these names: what reads a real draft must not find a simulated one."""
        with staging(folder) as temporary:
            made = {name: Path(temporary, name) for name in NAMES}
            self._write(SimulatedFiles(*made.values()))
            for copy in range(self.copies.count) if self.copies else ():
                path = made[f"hap{copy + 1}.fa"] = Path(temporary, f"hap{copy + 1}.fa")
                own = np.flatnonzero(self.haplotype == copy).tolist()
                _write_fasta(path, (self.draft.names[n] for n in own), (self.contigs[n] for n in own))
            checksums = {name: sha256(path) for name, path in made.items()}
            earlier = written(folder).get("simulate", {})
            for name, digest in checksums.items():
                if os.path.lexists(path := folder / name) and not holds(path, [digest, *earlier.get(name, ())]):
                    cause = "may hold your own work, and a simulated file would replace it"
                    raise InputError(cause, file=str(path), remedy="Name another folder, or move the file.")
            publish(folder, "simulate", made, checksums)
        return SimulatedFiles(*(folder / name for name in NAMES))

    def _write(self, files: SimulatedFiles) -> None:
        _write_fasta(files.draft, self.draft.names, self.contigs)
        _write_fasta(files.reference, (scaffold.name for scaffold in self.truth.scaffolds), self.chromosomes)
        write_agp(files.truth, self.truth, self.draft.names)
        with files.contacts.open("w") as handle:
            handle.writelines(self._pairs())

    def _pairs(self) -> Iterator[str]:
        names, rng = self.draft.names, np.random.default_rng([self.options.seed, 2])
        yield "## pairs format v1.0\n"
        yield from (f"#chromsize: {name} {length}\n" for name, length in zip(names, self.draft.lengths, strict=True))
        yield f"#columns: readID chr1 pos1 chr2 pos2 strand1 strand2{' mapq1 mapq2' * bool(self.copies)}\n"
        strands = ["+\t+", "+\t-", "-\t+", "-\t-"]
        if self.copies:
            strands = [f"{both}\t{mapq}\t{mapq}" for mapq in (0, UNIQUE) for both in strands]
        for first in range(0, self.ends.shape[1], ROWS):
            columns = self.ends[:, first : first + ROWS]
            unique = 0 if self.unique is None else self.unique[first : first + ROWS]
            rows = zip(*np.vstack([columns, rng.integers(0, 4, len(columns[0])) + 4 * unique]).tolist(), strict=True)
            yield "".join(f".\t{names[a]}\t{x + 1}\t{names[b]}\t{y + 1}\t{strands[s]}\n" for a, x, b, y, s in rows)


def simulate(**values: Any) -> Simulation:
    """Takes the fields of `SimulationOptions`."""
    try:
        options = SimulationOptions(**values)
    except ValidationError as error:
        raise InputError(explain(error, "options")) from None
    rng = np.random.default_rng([options.seed, 0])
    sizes = np.tile(_sizes(options), options.ploidy)
    lengths, whole = fragment(sizes, options.n50, options.misjoins, rng)
    places = Nucleus(sizes, rng).sample(options.contacts, options.rabl)
    number: Ints = np.arange(len(lengths))
    truth, copies, unique, haplotype = whole, None, None, None
    if options.ploidy > 1:
        same, size = (
            identical_pieces(whole, lengths, options.ploidy, options.identical, rng),
            int(_sizes(options).sum()),
        )
        copies = Copies(options.ploidy, size, options.divergence, spans_of(whole, same, size), options.collapsed)
        places, told = map(np.array, zip(*(copies.align(side, rng) for side in places), strict=True))
        truth, number, haplotype = filed(whole, len(lengths), options.ploidy, same & options.collapsed)
        lengths, unique = lengths[np.argsort(number)][(number < 0).sum() :], told[0] & told[1]
    draft = Draft.of(lengths)
    if options.telomeres:
        draft = replace(draft, telomeres=_telomeres(truth))
    first, second = ((number[contig], at) for contig, at in (_in_draft(whole, side) for side in places))
    swap = (first[0] > second[0]) | ((first[0] == second[0]) & (first[1] > second[1]))
    ends = np.where(swap, [*second, *first], [*first, *second])
    return Simulation(options, draft, truth, ends, copies, unique, haplotype)


def _sizes(options: SimulationOptions) -> Ints:
    return np.array([round(size * 1e6) for size in options.megabases], np.int64)


def _in_draft(truth: Layout, positions: Ints) -> tuple[Ints, Ints]:
    table = truth.table
    offsets = np.concatenate([[0], np.cumsum(table.end - table.start)])
    row = np.searchsorted(offsets, positions, "right") - 1
    along = positions - offsets[row]
    return table.contig[row], np.where(table.reverse[row], table.end[row] - 1 - along, table.start[row] + along)


def _telomeres(truth: Layout) -> Ints:
    rows = []
    for scaffold in truth.scaffolds:
        for piece in (scaffold.pieces[0].flipped(), scaffold.pieces[-1]):  # each read towards its chromosome's end
            length = min(len(TELOMERE), piece.length)
            start = piece.start if piece.reverse else piece.end - length
            rows.append((piece.contig, start, start + length, -1 if piece.reverse else 1))
    return np.array(sorted(rows), np.int64)


def _reverse_complement(bases: bytes) -> bytes:
    return bases.translate(_COMPLEMENT)[::-1]


def _write_fasta(path: Path, names: Iterable[str], sequences: Iterable[bytes]) -> None:
    with path.open("wb") as handle:
        for name, bases in zip(names, sequences, strict=True):
            handle.write(f">{name}\n".encode())
            handle.writelines(bases[at : at + LINE] + b"\n" for at in range(0, len(bases), LINE))
