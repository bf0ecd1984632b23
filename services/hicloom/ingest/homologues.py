"""Find which chromosomes of several haplotypes are homologues, and give them one number and one direction.

Homologues share k-mers that occur once in each haplotype. Contacts would not serve: few reads tell haplotypes apart
and also reach from one to the other.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.genome.layout import Layout, Role, Scaffold
from hicloom.genome.projection import Projection
from hicloom.ingest.kmers import draft_kmers, sieve_for
from hicloom.ingest.sequence import DraftSequence

MARKERS = 1_000_000  # k-mers drawn from each haplotype, at most
MIN_SHARED = 20
MIN_SHARE = 0.1  # of the smaller chromosome's markers. Homologues that differ at 5% of bases share 28%; X and Y, less


class Link(NamedTuple):
    shared: int
    a: int
    b: int
    opposite: bool


def match_homologues(layout: Layout, sequence: DraftSequence, threads: int) -> tuple[Layout, list[list[str]]]:
    """Every scaffold is named scaffold_N_hapH and tagged HapH. Also returns the names in each set of homologues."""
    draft, scaffolds = sequence.draft, layout.scaffolds
    haplotype = [int(draft.haplotype[scaffold.pieces[0].contig]) for scaffold in scaffolds]
    # Each set maps its members to whether they face against it.
    sets = {n: {n: False} for n, scaffold in enumerate(scaffolds) if scaffold.role == Role.CHROMOSOME}
    for _, a, b, opposite in sorted(_links(layout, sequence, threads), reverse=True):
        if a in sets and b in sets and not {haplotype[n] for n in sets[a]} & {haplotype[n] for n in sets[b]}:
            turn = sets[a][a] ^ sets[b][b] ^ opposite
            joined = sets[a] | {n: against ^ turn for n, against in sets[b].items()}
            sets |= dict.fromkeys(joined, joined)
    distinct = {min(members): members for members in sets.values()}.values()
    ranked = sorted(distinct, key=lambda members: (-max(scaffolds[n].length for n in members), min(members)))
    prefix = "scaffold"
    while any(name.startswith(f"{prefix}_") and "_hap" in name for name in draft.names):
        prefix = f"hic_{prefix}"

    def renamed(n: int, number: int, flip: bool = False) -> Scaffold:
        scaffold, label = scaffolds[n].flipped() if flip else scaffolds[n], haplotype[n] + 1
        tags = tuple(dict.fromkeys((*scaffold.tags, f"Hap{label}")))  # a starting AGP may have brought the tag
        return replace(scaffold, name=f"{prefix}_{number}_hap{label}", tags=tags)

    chromosomes = []
    for number, members in enumerate(ranked, 1):
        ordered = sorted(members, key=haplotype.__getitem__)
        chromosomes.append([renamed(n, number, members[n] ^ members[ordered[0]]) for n in ordered])
    numbers = count(len(ranked) + 1)  # no two others share a number, which would suggest that they are homologues
    others = [renamed(n, next(numbers)) for n in range(len(scaffolds)) if n not in sets]
    named = replace(layout, scaffolds=(*(scaffold for members in chromosomes for scaffold in members), *others))
    return named, [[scaffold.name for scaffold in members] for members in chromosomes]


def _links(layout: Layout, sequence: DraftSequence, threads: int) -> list[Link]:
    kmer, scaffold, reverse = _markers(layout, sequence, threads)
    sizes = np.bincount(scaffold, minlength=len(layout.scaffolds))
    votes: Counter[int] = Counter()
    for step in range(1, int(sequence.draft.haplotype[-1]) + 1):
        a = np.flatnonzero(kmer[step:] == kmer[:-step])
        keys = 2 * (scaffold[a] * len(sizes) + scaffold[a + step]) + (reverse[a] ^ reverse[a + step])
        votes.update(dict(zip(*(column.tolist() for column in np.unique(keys, return_counts=True)), strict=True)))
    links = []
    for pair in {key >> 1 for key in votes}:
        (first, second), along, against = divmod(pair, len(sizes)), votes[2 * pair], votes[2 * pair + 1]
        if along + against >= max(MIN_SHARED, MIN_SHARE * min(sizes[first], sizes[second])):
            links.append(Link(along + against, first, second, against > along))
    return links


def _markers(layout: Layout, sequence: DraftSequence, threads: int) -> tuple[Ints, Ints, Ints]:
    """(k-mer, scaffold, whether reversed there) of sampled k-mers that are alone in their haplotype, by k-mer."""
    draft = sequence.draft
    offsets = np.append(0, np.cumsum(draft.lengths))
    bits = max(3, int(offsets[-1] // (MARKERS * (draft.haplotype[-1] + 1))).bit_length())
    sieve = sieve_for(np.zeros(1, np.int64), bits)
    kmer, place = np.concatenate(list(draft_kmers(sequence, sieve, lambda rows: rows, threads))).T
    order = np.lexsort((place, kmer))
    kmer, place = kmer[order], place[order]
    contig = offsets.searchsorted(place >> 1, "right") - 1
    again = (kmer[1:] == kmer[:-1]) & (draft.haplotype[contig[1:]] == draft.haplotype[contig[:-1]])
    alone = ~(np.append(again, False) | np.append(False, again))[: len(kmer)]
    kmer, place, contig = kmer[alone], place[alone], contig[alone]
    axis = Projection.of(layout, len(draft.names)).positions(contig, (place >> 1) - offsets[contig])
    table = layout.table
    piece = np.cumsum(table.end - table.start).searchsorted(axis, "right")
    return kmer, table.scaffold[piece], (place & 1) ^ table.reverse[piece]
