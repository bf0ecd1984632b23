"""What the contacts say of two similar pieces: whether they are neighbours, and whether they share their reads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hicloom._kernels.arrays import Bools, edges_of
from hicloom.genome.layout import Layout, Role
from hicloom.genome.projection import Projection
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.links import count_links
from hicloom.scaffolding.three_d_dna.merge.overlaps import Overlap
from hicloom.scaffolding.three_d_dna.merge.sketch import Candidate

CLOSEST = 4  # an unplaced piece is the neighbour of this many pieces with which it has most contacts
LEAST_SINGLE_COPY = 0.1  # of the genome must lie outside all overlaps to tell what a single copy's coverage is
FLANK = 1_000_000  # single-copy bases on each side, whose coverage allows for sex chromosomes and for telomeres
LOCAL = 100_000  # shorter contacts depend on the visibility of both ends, which doubles the noise in coverage


def neighbours(problem: ScaffoldingProblem, layout: Layout, pairs: Sequence[Candidate], band: int) -> list[Candidate]:
    """Those that lie within `band` bases in one scaffold, or that the contacts put side by side."""
    table = layout.table
    at = edges_of(table.end - table.start)
    near = [table.scaffold[p.a] == table.scaffold[p.b] and at[p.b] - at[p.a + 1] <= band for p in pairs]
    if all(near):
        return list(pairs)
    links = count_links(Projection.of(layout, len(problem.draft.lengths)), problem.contacts, at, problem.threads)

    def drawn(piece: int, to: int) -> bool:
        row = slice(links.indptr[piece], links.indptr[piece + 1])
        count = links.data[row][links.indices[row] == to].sum()
        placed = layout.scaffolds[table.scaffold[piece]].role == Role.CHROMOSOME
        return bool(count and np.count_nonzero(links.data[row] >= count) <= (1 if placed else CLOSEST))

    return [p for p, close in zip(pairs, near, strict=True) if close or drawn(p.a, p.b) or drawn(p.b, p.a)]


def true_duplications(problem: ScaffoldingProblem, layout: Layout, overlaps: Sequence[Overlap], most: float) -> Bools:
    """The overlaps whose two copies together have more than `most` times the contacts of single-copy flanks."""
    projection, table = Projection.of(layout, len(problem.draft.lengths)), layout.table
    at = edges_of(table.end - table.start)
    scaffold_size = np.diff(projection.edges)[table.scaffold]

    def rank(piece: int) -> tuple[int, int]:
        return scaffold_size[piece], at[piece + 1] - at[piece]

    def on_axis(piece: int, span: tuple[int, int]) -> list[int]:
        return sorted(at[piece + 1] - x if table.reverse[piece] else at[piece] + x for x in span)

    overlaps = [o if rank(o.a) >= rank(o.b) else o.swapped() for o in overlaps]
    spans = np.array([(on_axis(o.a, o.a_span), on_axis(o.b, o.b_span)) for o in overlaps])
    marks = np.union1d(spans, np.append(np.arange(0, at[-1], FLANK // 10), at[-1]))
    first, last = np.moveaxis(np.searchsorted(marks, spans), -1, 0)
    # The second copy is laid over the first, or its short contacts would pass for long ones wherever it is misplaced.
    single = np.ones(len(marks) - 1, np.bool_)
    origin, direction = np.zeros(len(single), np.int64), np.ones(len(single), np.int64)
    for o, (a, b), low, high in zip(overlaps, spans, first, last, strict=True):
        sign = -1 if o.opposite ^ table.reverse[o.a] ^ table.reverse[o.b] else 1
        single[low[0] : high[0]] = single[low[1] : high[1]] = False
        origin[low[1] : high[1]], direction[low[1] : high[1]] = (a.sum() - sign * b.sum()) // 2, sign
    bases = edges_of(np.diff(marks) * single)
    if bases[-1] < LEAST_SINGLE_COPY * at[-1]:
        return np.zeros(len(overlaps), np.bool_)
    counts = np.zeros(len(single), np.int64)
    for xs, ys in projection.contacts(problem.contacts, problem.threads):
        i, j = (np.searchsorted(marks, ends, "right") - 1 for ends in (xs, ys))
        far = np.abs(origin[i] + direction[i] * xs - origin[j] - direction[j] * ys) > LOCAL
        counts += np.bincount(np.concatenate([i[far], j[far]]), minlength=len(counts))
    total, plain = edges_of(counts), edges_of(counts * single)
    coverage = ((total[last] - total[first]) / (marks[last] - marks[first])).sum(axis=1)
    before, after = (np.clip(bases[first[:, 0]] + side, 0, bases[-1]) for side in (-FLANK, FLANK))
    usual = (np.interp(after, bases, plain) - np.interp(before, bases, plain)) / (after - before)
    return np.asarray(coverage > most * usual)
