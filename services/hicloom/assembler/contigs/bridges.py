"""Bridges between unipaths that end for want of coverage."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom._kernels.mapped import forget
from hicloom._kernels.threads import ordered_map
from hicloom.assembler.gap_filling.closures import FLANK, Expected, Refusal, closures
from hicloom.assembler.gap_filling.recruits import Paired, Pools, Side, Site
from hicloom.assembler.reads.packed import LETTERS, Sequences, reverse_complement, unpacked

MIN_LINKS = 2  # one pair may be a chimera


def bridges(
    unipaths: Sequences, ends: Ints, k: int, paired: Paired, threads: int, part: int = 0, parts: int = 1
) -> list[tuple[int, int, bytes]]:
    """Each (a, b, text) says that b follows a: the text begins with a's last k bases and ends with b's first k.

    Oriented unipath 2u is u, and 2u + 1 its reverse complement. `ends` lists those that nothing follows.
    A bridge is not given again as its mirror image, and two unipaths get one for each allele between them.
    Every `parts`th pair of neighbours is tried, from `part` on.
    """
    if not (library := paired.library).known:
        return []
    neighbours = list(_neighbours(unipaths, ends, k, paired))[part::parts]

    def side(oriented: int, offset: int | None = None) -> Side:
        start, end = map(int, unipaths.starts[oriented // 2 : oriented // 2 + 2])
        return Side(start, end, bool(oriented & 1), start - end if offset is None else offset)

    def head(oriented: int) -> bytes:
        whole = side(oriented, 0)
        start, end = whole.between(0, max(FLANK, k))
        return LETTERS[unpacked(unipaths.words, start, end - start, whole.reverse)].tobytes()

    pools = Pools([Site([side(a)], [side(b, size)]) for a, b, size in neighbours], unipaths.starts, [paired])

    def bridged(number: int) -> list[tuple[int, int, bytes]]:
        a, b, size = neighbours[number]
        left, right = reverse_complement(head(a ^ 1)), head(b)
        # Only the longer fragments span a gap, so their number does not make its size much surer than one does.
        texts = closures(pools[number], left, right, Expected(size, library.deviation / 2))
        if isinstance(texts, Refusal):
            return []
        whole = (text for text in texts if text.startswith(left) and text.endswith(right))
        cut = (text[len(left) - k : len(text) - len(right) + k] for text in whole)
        return [(a, b, text) for text in cut if len(text) > k]

    return [bridge for found in ordered_map(bridged, range(len(neighbours)), threads) for bridge in found]


def _neighbours(unipaths: Sequences, open_ends: Ints, k: int, paired: Paired) -> Iterator[tuple[int, int, int]]:
    """(a, b, gap) for each two open ends that fragments join."""
    lengths, is_open = unipaths.lengths, np.zeros(2 * unipaths.number + 2, np.bool_)
    is_open[open_ends] = True
    links = [np.zeros((0, 3), np.int64)]
    for placed in paired.placed:
        ends = (2 * placed.target.astype(np.int64) + placed.reverse).reshape(-1, 2)
        pairs = np.flatnonzero(is_open[ends].all(axis=1) & (ends[:, 0] != ends[:, 1]))
        ends, position = ends[pairs], placed.position.reshape(-1, 2)[pairs]
        inside = np.where(ends & 1, position + 1, lengths[ends // 2] - position).sum(axis=1)
        links.append(np.column_stack([np.sort(ends), inside])[inside < paired.reach + k])
        forget(*placed)
    rows = np.concatenate(links)
    joins, join, counts = np.unique(rows[:, :2], axis=0, return_inverse=True, return_counts=True)
    sizes = paired.library.mean - np.bincount(join.ravel(), rows[:, 2]) / counts
    for (a, mirrored), size, count in zip(joins.tolist(), sizes, counts, strict=True):
        if count >= MIN_LINKS:
            yield a, mirrored ^ 1, max(round(size), 1 - k)
