"""Drafts whose probes have known places, and small maps of contacts, for tests that need no aligner."""

import numpy as np

from hicloom._kernels.arrays import edges_of
from hicloom.evaluation.findings.against_reference import Alignment
from hicloom.evaluation.shared.alignment import Hits
from hicloom.evaluation.shared.probes import Probes, spread
from hicloom.evaluation.shared.scaffolds import Assembly
from hicloom.evaluation.shared.windows import Genome
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role

SIZE = 100_000


def tiled(counts, size=SIZE):
    """(Draft, Probes) for chromosomes of `counts` contigs each. Contigs are numbered from 1 along the reference."""
    draft = Draft.of([size] * sum(counts))
    sequence, start, end = spread(draft, min(size // 4, 10_000))
    middle, first = (start + end) // 2, edges_of(np.array(counts))
    chromosome = np.searchsorted(first, sequence, "right") - 1
    ones = np.ones(len(middle), np.int64)
    hits = Hits(chromosome, (sequence - first[chromosome]) * size + middle, ones, ones * 1.0, ones > 0)
    names = [f"chr{n + 1}" for n in range(len(counts))]
    return draft, Probes(names, 10_000, np.array(counts) * size, np.ones(len(counts), bool), sequence, middle, hits)


def signed(scaffolds, size=SIZE):
    """A layout from lists of contig numbers, negative for a reversed one."""
    return Layout.of(([Piece(abs(n) - 1, 0, size, n < 0) for n in row] for row in scaffolds), Role.CHROMOSOME).named()


def aligned(counts, scaffolds, size=SIZE, min_block=15_000):
    draft, probes = tiled(counts, size)
    return Alignment(Assembly.of(signed(scaffolds, size), draft), probes, min_block)


def nucleus(lengths, count=400_000, trans=0.2, seed=1):
    """(edges, ends): contacts that fall off as 1 / distance within chromosomes, and are even between them."""
    rng, edges = np.random.default_rng(seed), edges_of(np.array(lengths))
    x = rng.integers(0, edges[-1], count)
    y = x + np.exp(rng.uniform(np.log(1_000), np.log(max(lengths)), count)).astype(np.int64)
    cis = np.stack([x, y])[:, y < edges[np.searchsorted(edges, x, "right")]]
    return edges, np.concatenate([cis, rng.integers(0, edges[-1], (2, int(trans * count)))], axis=1)


def genome_of(edges, ends):
    names = [f"chr{n}" for n in range(1, len(edges))]
    return Genome(names, edges, lambda: [(ends.min(axis=0), ends.max(axis=0))])
