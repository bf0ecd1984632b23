"""A genome whose layout has four errors, for the editor to mend."""

from dataclasses import dataclass
from pathlib import Path

import pytest

import hicloom
from hicloom.genome.layout import Layout, Piece, Role, Scaffold
from hicloom.io.layouts.agp import write_agp
from hicloom.simulate import simulate
from tests.support.layouts import read_fasta, reverse_complement

GAP = 100


@dataclass
class Faulty:
    """`misjoined` are the true pieces of one contig, which has a run of N where they meet."""

    genome: object
    draft: Path
    contacts: Path
    agp: Path
    misjoined: tuple[Piece, Piece]
    misplaced: Piece
    arm: tuple[Piece, ...]
    fusion: tuple[Piece, Piece]

    def locus(self, piece):
        return {"contig": self.genome.draft.names[piece.contig], "position": piece.start + 1}

    def is_true(self, layout):
        def either_way(layout):
            return {min(s.pieces, s.flipped().pieces) for s in layout.scaffolds}

        return either_way(layout) == either_way(self.genome.truth)

    def is_true_fasta(self, path):
        def either_way(sequences):
            return sorted(min(bases, reverse_complement(bases)) for bases in sequences)

        true = []
        for scaffold, chromosome in zip(self.genome.truth.scaffolds, self.genome.chromosomes, strict=True):
            bases = iter(chromosome.decode())
            true.append(("N" * GAP).join("".join(next(bases) for _ in range(p.length)) for p in scaffold.pieces))
        return either_way(read_fasta(path).values()) == either_way(true)


def make_faulty(folder, seed=1):
    genome = simulate(megabases=(1.0, 0.9, 0.8, 0.7), n50=100_000, misjoins=1, contacts=120_000, seed=seed)
    scaffolds = [list(scaffold.pieces) for scaffold in genome.truth.scaffolds]
    ((contig, position),) = genome.truth.cuts()
    first, second = sorted(piece for piece in genome.truth.pieces() if piece.contig == contig)

    def place(piece):
        return next((number, pieces.index(piece)) for number, pieces in enumerate(scaffolds) if piece in pieces)

    number, at = place(first)
    offset = sum(piece.length for piece in scaffolds[number][:at]) + (0 if first.reverse else position - GAP)
    bases = genome.chromosomes[number]
    genome.chromosomes[number] = bases[:offset] + b"N" * GAP + bases[offset + GAP :]
    files = genome.write(folder)

    scaffolds[number][at] = first._replace(end=second.end)
    other, _ = place(second)
    scaffolds[other].remove(second)
    a, b, *_ = (pieces for n, pieces in enumerate(scaffolds) if n not in (number, other))
    arm = tuple(a[:3])
    a[:3] = [piece.flipped() for piece in reversed(arm)]
    misplaced = b.pop(len(b) - 3)
    a.insert(len(a) - 2, misplaced)
    fusion = scaffolds[other][-1], b[0]
    scaffolds[other] += b
    scaffolds.remove(b)
    wrong = Layout(tuple(Scaffold(tuple(p), Role.CHROMOSOME, f"chr{n}") for n, p in enumerate(scaffolds, 1)))
    write_agp(folder / "wrong.agp", wrong, genome.draft.names)
    return Faulty(genome, files.draft, files.contacts, folder / "wrong.agp", (first, second), misplaced, arm, fusion)


PARAMETERS = {"method": "none", "submission": False, "pretext_pairs": False, "resolution": [100_000]}


@pytest.fixture(scope="session")
def faulty(tmp_path_factory):
    return make_faulty(tmp_path_factory.mktemp("faulty"))


@pytest.fixture(scope="session")
def faulty_result(faulty, tmp_path_factory):
    """The folder of a run that keeps the wrong layout. Tests must not change it."""
    out, parameters = tmp_path_factory.mktemp("faulty-result"), hicloom.Parameters(**PARAMETERS)
    hicloom.run(faulty.draft, faulty.contacts, out, parameters, files={"agp": faulty.agp}, threads=1)
    return out
