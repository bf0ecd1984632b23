"""The ends of contigs that the jumps do not confirm.

A contig often ends in a repeat whose fragments were filled from another copy. The graph then leads only into that copy,
so no walk finds a branch. But the mates of jumps that lie further back in the contig hold the true sequence.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hicloom.assembler.contigs.neighbourhoods import OVERLAPS, Neighbourhoods, Walk, fits
from hicloom.assembler.reads.jumps import SHORT

TIP = 1_500  # bases that are checked; pools hold few reads from further back in a unipath
EDGE = 15  # bases at each end of a read that confirm nothing
DEEP = 6  # reads; after a stretch that has so many, a base that has none is no chance
STRETCH, FADE = 200, 80  # bases of that stretch, and between it and the base, over which its reads end


class Tip(NamedTuple):
    """The bases that are `cut` from the end of a path, or those that go on `beyond` it."""

    cut: int
    beyond: bytes


def tip_of(near: Neighbourhoods, path: Sequence[int]) -> Tip:
    """An end that nothing follows is not cut, since it may be a chromosome's, whose last bases give no jumps."""
    return Tip(_unconfirmed(near, path), b"") if near.graph.after[path[-1]] else Tip(0, near.overhang(path))


def _unconfirmed(near: Neighbourhoods, path: Sequence[int]) -> int:
    walk = Walk(near.graph, near.single, near.within_reach(path, TIP))
    end, probe = len(walk.text), OVERLAPS[0]
    first, reads = max(0, end - TIP), set()
    for library in (library for library in near.libraries if library.reach > SHORT):
        for place in range(end, first + probe, -2 * probe):
            for edge, start, stop in walk.anchors:
                if start < place < stop + library.furthest:
                    hits = library.hits(edge, place - start, bytes(walk.text[place - probe : place]))
                    reads |= {(place - hit.at, hit.bases) for hit in hits if fits(hit, walk.text, place)}
    depth = np.zeros(end - first, np.int64)
    for start, bases in reads:
        depth[max(0, start + EDGE - first) : max(0, start + len(bases) - EDGE - first)] += 1
    for place in np.flatnonzero(depth[STRETCH + FADE :] == 0).tolist():
        if depth[place : place + STRETCH].mean() >= DEEP:
            return len(depth) - place - STRETCH - FADE
    return 0
