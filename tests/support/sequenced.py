"""The short reads and the Hi-C reads of a small genome, as files."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from hicloom.assembler.reads.packed import reverse_complement
from hicloom.simulate import simulate
from tests.support.short_reads import Simulated, fragment_pairs, jump_pairs

HOLES = {12_000: 400, 50_000: 900, 85_000: 600}  # places that no short read holds, along the chromosomes end to end
READ = 100


class Sequenced(NamedTuple):
    chromosomes: list[bytes]
    fragments: tuple[Path, Path]
    jumps: tuple[Path, Path]
    contacts: tuple[Path, Path]


def sequence(folder: Path) -> Sequenced:
    genome = simulate(megabases=(0.06, 0.04), n50=10**6, misjoins=0, contacts=4_000, telomeres=False)
    fragments = _without_holes(fragment_pairs(genome.chromosomes, 40, error=0.002)).write_fastq(folder, "fragments")
    jumps = _without_holes(jump_pairs(genome.chromosomes, 10, seed=1)).write_fastq(folder, "jumps")
    contacts = folder / "hic_1.fq", folder / "hic_2.fq"
    for mate, path in enumerate(contacts):
        ends = zip(*genome.ends[2 * mate : 2 * mate + 2].tolist(), strict=True)
        reads = (genome.contigs[contig][at : at + 50] for contig, at in ends)
        turned = (reverse_complement(read) if n >> mate & 1 else read for n, read in enumerate(reads))
        path.write_bytes(b"".join(b"@h%d\n%b\n+\n%b\n" % (n, read, b"I" * len(read)) for n, read in enumerate(turned)))
    return Sequenced(genome.chromosomes, fragments, jumps, contacts)


@pytest.fixture(scope="session")
def sequenced(tmp_path_factory: pytest.TempPathFactory) -> Sequenced:
    return sequence(tmp_path_factory.mktemp("sequenced"))


def _without_holes(simulated: Simulated) -> Simulated:
    first = simulated.position - READ * simulated.reverse
    inside = np.any([(first > start - READ) & (first < start + size) for start, size in HOLES.items()], axis=0)
    kept = np.repeat(~inside.reshape(-1, 2).any(axis=1), 2)
    return simulated._replace(codes=simulated.codes[kept], qualities=simulated.qualities[kept])
