"""Genomes with several copies of each chromosome, changed in the ways that real drafts are, and their results."""

import csv
import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

import hicloom
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Role
from hicloom.io.layouts.files import read_layout
from hicloom.simulate import simulate

LETTERS = np.frombuffer(b"ACGT", np.uint8)


def polyploid(**values):
    return simulate(
        **{"megabases": (1.5, 1.1), "n50": 250_000, "misjoins": 0, "contacts": 150_000, "ploidy": 2} | values
    )


def random_bases(count, seed):
    return np.random.default_rng(seed).choice(LETTERS, count).tobytes()


def diverged(bases, rate, seed):
    rng, array = np.random.default_rng(seed), np.frombuffer(bases, np.uint8).copy()
    places = np.flatnonzero(rng.random(len(array)) < rate)
    array[places] = LETTERS[(LETTERS.searchsorted(array[places]) + rng.integers(1, 4, len(places))) % 4]
    return array.tobytes()


def reverse_complement(bases):
    return bases.translate(bytes.maketrans(b"ACGT", b"TGCA"))[::-1]


def write_fasta(path, contigs):
    path.write_bytes(b"".join(b">%b\n%b\n" % (name.encode(), bases) for name, bases in contigs.items()))
    return path


def with_contigs(genome, contigs, **changes):
    changed = replace(genome, draft=Draft.of(list(map(len, contigs))), **changes)
    vars(changed)["contigs"] = contigs
    return changed


def with_insertions(genome, spacing=15_000, seed=0):
    """Each copy gets transposons and short indels of its own. Its contigs must be free of misjoins."""
    rng, ends, contigs = np.random.default_rng(seed), genome.ends.copy(), []
    families = [random_bases(size, size) for size in (3, 20, 300, 2_000, 6_000, 9_000)]
    for number, bases in enumerate(genome.contigs):
        places = np.sort(rng.integers(0, len(bases), len(bases) // spacing))
        inserts = [diverged(families[rng.integers(len(families))], 0.01, rng.integers(2**30)) for _ in places]
        parts = [bases[a:b] for a, b in zip([0, *places], [*places, None], strict=True)]
        contigs.append(b"".join(part + insert for part, insert in zip(parts, [*inserts, b""], strict=True)))
        for side in (0, 2):
            own = ends[side] == number
            ends[side + 1, own] += np.cumsum([0, *map(len, inserts)])[places.searchsorted(ends[side + 1, own], "right")]
    grown = (
        replace(s, pieces=tuple(p._replace(end=len(contigs[p.contig])) for p in s.pieces))
        for s in genome.truth.scaffolds
    )
    return with_contigs(genome, contigs, ends=ends, truth=Layout(tuple(grown)))


@dataclass
class Result:
    folder: Path
    draft: Draft

    @cached_property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    @cached_property
    def layout(self):
        return read_layout(self.folder / "scaffolds.agp", "scaffolds.agp", self.draft)

    @property
    def chromosomes(self):
        return [scaffold for scaffold in self.layout.scaffolds if scaffold.role == Role.CHROMOSOME]

    @property
    def notes(self):
        return " ".join(self.summary["notes"])

    def table(self, name):
        with (self.folder / name).open() as handle:
            return list(csv.DictReader(handle, delimiter="\t"))


def scaffolded(genome, folder, filed=None, files=None, **parameters):
    """From one FASTA, or from one for each of the haplotypes under which the contigs are `filed`."""
    folder.mkdir(exist_ok=True)
    names, filed = genome.draft.names, np.zeros(len(genome.contigs), int) if filed is None else filed
    first, *others = (
        write_fasta(folder / f"hap{copy + 1}.fa", {names[n]: genome.contigs[n] for n in np.flatnonzero(filed == copy)})
        for copy in np.unique(filed)
    )
    (folder / "contacts.pairs").write_text("".join(genome._pairs()))
    given = {**({"haplotype": others} if others else {}), **(files or {})}
    chosen = hicloom.Parameters(**{"until": "export"} | parameters)
    hicloom.run(first, folder / "contacts.pairs", folder / "out", chosen, files=given, threads=1)
    return Result(folder / "out", genome.draft)
