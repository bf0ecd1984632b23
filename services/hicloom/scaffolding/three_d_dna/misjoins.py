"""Misjoins: found with coarse triangles, placed with fine ones, and cut out of the scaffolds that hold them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hicloom._kernels.arrays import Floats, Ints, edges_of
from hicloom.genome.projection import Projection
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.chains import Chain, divided, joined, length, lengths
from hicloom.scaffolding.three_d_dna.triangles import runs

FINE_CENTILE = 95


def localise(problem: ScaffoldingProblem, projection: Projection, candidates: Ints, coarse: int, fine: int) -> Ints:
    """For each candidate (start, end), a run of coarse bins, the (start, end) of its lowest fine score."""
    if not len(candidates):
        return candidates
    fine, size = min(fine, coarse), int(projection.edges[-1])
    score, found = _fine_scores(problem, projection, candidates, coarse, fine), []
    for start, end in candidates.tolist():
        window = score[start // fine : -(-min(end, size) // fine)]
        low, high = runs(window == window.min())[0] + start // fine
        found.append((low * fine, min(size, high * fine)))
    return np.array(found, np.int64)


def _fine_scores(
    problem: ScaffoldingProblem, projection: Projection, candidates: Ints, region: int, resolution: int
) -> Floats:
    """The saturated sums of triangles as wide as a coarse bin; right only inside the candidate stretches."""
    size, depth = int(projection.edges[-1]), max(2, region // resolution)
    wanted = np.zeros(size // region + 2, np.bool_)
    for start, end in (candidates // region).tolist():
        wanted[max(0, start - 2) : end + 1] = True
    keys = [np.zeros(0, np.int64)]
    for xs, ys in projection.contacts(problem.contacts, problem.threads):
        near = np.flatnonzero(ys - xs <= (depth + 1) * resolution)
        near = near[wanted[xs[near] // region]]
        i, j = xs[near] // resolution, ys[near] // resolution
        keys.append((i * (depth + 1) + j - i)[(j - i >= 2) & (j - i <= depth)])
    pixels, counts = np.unique(np.concatenate(keys), return_counts=True)
    i, span = np.divmod(pixels, depth + 1)
    values = np.minimum(counts, np.ceil(np.percentile(counts, FINE_CENTILE)) if len(counts) else 0)
    bins = size // resolution + 2
    return np.cumsum(np.bincount(i + 1, values, bins) - np.bincount(i + span, values, bins), dtype=np.float64)


def edit(
    problem: ScaffoldingProblem, scaffolds: Sequence[Sequence[Chain]], misjoins: Ints, margin: int
) -> tuple[list[list[Chain]], list[Chain]]:
    """Each scaffold's consistent chains, and the inconsistent stretches that were cut out of them.

    A misjoin within `margin` of a contig's end is taken to lie between two contigs, and cuts neither.
    """
    chains = [chain for scaffold in scaffolds for chain in scaffold]
    pieces, chain_at = joined(chains), edges_of(lengths(chains))
    piece_at = edges_of(lengths((piece,) for piece in pieces))
    cuts: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for start, end in misjoins.tolist():
        piece, number = (int(np.searchsorted(at, start, "right")) - 1 for at in (piece_at, chain_at))
        low, high = piece_at[piece : piece + 2].tolist()
        if min(start - low, high - end) < margin:
            start = end = low if start - low < high - end else high
        elif not problem.may_cut(pieces[piece].contig):
            continue
        cuts[number].add((start - int(chain_at[number]), end - int(chain_at[number])))
    edited, inconsistent = [], list[Chain]()
    numbers = iter(range(len(chains)))
    for scaffold in scaffolds:
        consistent: list[Chain] = []
        for chain, number in zip(scaffold, numbers, strict=False):
            spans = cuts.get(number, set())
            offsets = sorted({0, length(chain), *(offset for span in spans for offset in span)})
            for span, part in zip(pairwise(offsets), divided(chain, offsets), strict=True):
                excised = span in spans or (len(offsets) > 2 and length(part) < margin)
                (inconsistent if excised else consistent).append(part)
        edited.append(consistent)
    return [scaffold for scaffold in edited if scaffold], inconsistent
