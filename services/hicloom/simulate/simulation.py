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

from hicloom._kernels.arrays import Ints
from hicloom.errors import InputError
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.io.layouts.agp import write_agp
from hicloom.io.out_folder import holds, publish, sha256, staging, written
from hicloom.simulate.contigs import fragment
from hicloom.simulate.nucleus import Nucleus
from hicloom.simulate.options import SimulationOptions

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
    """`truth` rebuilds the chromosomes. `ends` has the rows contig, position, contig, position, in the file's order."""

    options: SimulationOptions
    draft: Draft
    truth: Layout
    ends: Ints

    @cached_property
    def contacts(self) -> Contacts:
        return Contacts.of(*self.ends)

    @cached_property
    def chromosomes(self) -> list[bytes]:
        """The reference's sequences."""
        rng, letters = np.random.default_rng([self.options.seed, 1]), np.frombuffer(b"ACGT", np.uint8)
        right = TELOMERE if self.options.telomeres else b""
        inner = (rng.integers(0, 4, s.length - 2 * len(right), np.uint8) for s in self.truth.scaffolds)
        return [_reverse_complement(right) + letters[bases].tobytes() + right for bases in inner]

    @cached_property
    def contigs(self) -> list[bytes]:
        """The draft's sequences."""
        contigs = [bytearray(length) for length in self.draft.lengths.tolist()]
        for scaffold, chromosome in zip(self.truth.scaffolds, self.chromosomes, strict=True):
            at = 0
            for piece in scaffold.pieces:
                bases = chromosome[at : (at := at + piece.length)]
                contigs[piece.contig][piece.start : piece.end] = _reverse_complement(bases) if piece.reverse else bases
        return [bytes(contig) for contig in contigs]

    def write(self, folder: Path) -> SimulatedFiles:
        """Refuses a folder with other files of these names: what reads a real draft must not find a simulated one."""
        with staging(folder) as temporary:
            made = {name: Path(temporary, name) for name in NAMES}
            self._write(SimulatedFiles(*made.values()))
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
        yield "#columns: readID chr1 pos1 chr2 pos2 strand1 strand2\n"
        strands = ["+\t+", "+\t-", "-\t+", "-\t-"]
        for first in range(0, self.ends.shape[1], ROWS):
            columns = self.ends[:, first : first + ROWS]
            rows = zip(*np.vstack([columns, rng.integers(0, 4, len(columns[0]))]).tolist(), strict=True)
            yield "".join(f".\t{names[a]}\t{x + 1}\t{names[b]}\t{y + 1}\t{strands[s]}\n" for a, x, b, y, s in rows)


def simulate(**values: Any) -> Simulation:
    """Takes the fields of `SimulationOptions`."""
    try:
        options = SimulationOptions(**values)
    except ValidationError as error:
        raise InputError("; ".join(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())) from None
    rng = np.random.default_rng([options.seed, 0])
    sizes = np.array([round(size * 1e6) for size in options.megabases], np.int64)
    lengths, truth = fragment(sizes, options.n50, options.misjoins, rng)
    draft = Draft.of(lengths)
    if options.telomeres:
        draft = replace(draft, telomeres=_telomeres(truth))
    x, y = Nucleus(sizes, rng).sample(options.contacts, options.rabl)
    first, second = _in_draft(truth, x), _in_draft(truth, y)
    swap = (first[0] > second[0]) | ((first[0] == second[0]) & (first[1] > second[1]))
    return Simulation(options, draft, truth, np.where(swap, [*second, *first], [*first, *second]))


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
