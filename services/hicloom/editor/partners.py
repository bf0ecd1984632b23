"""Which pieces' ends an end touches most. They are the candidates that the model then weighs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Ints
from hicloom.editor.start import Span, Spans, sliced
from hicloom.editor.verdicts import Judge
from hicloom.editor.working import Working
from hicloom.model.matrix import Axis

FAINT = 0.3  # visibility; a fainter bin's contacts count no more than at this


class End(NamedTuple):
    """The base of the axis that ends a piece, and whether it is the piece's higher end there."""

    at: int
    high: bool


def head(spans: Sequence[Span]) -> End:
    return End(spans[0].end - 1, True) if spans[0].reverse else End(spans[0].start, False)


def tail(spans: Sequence[Span]) -> End:
    return head([spans[-1].flipped()])


class Partners:
    """`order` lists the model's bins along the axis, and `middles` has their places."""

    def __init__(self, judge: Judge):
        self.matrix, self.bin, self.reach = judge.model.matrix, judge.bin, judge.flanks[-1]
        axis = Axis.of(self.matrix, *judge.start.layout.table)
        self.order, self.rank, self.edges = axis.order, axis.rank, np.array(judge.start.edges)
        self.middles = ((axis.bases[1:] + axis.bases[:-1]) / 2).astype(np.int64)

    def of(self, working: Working, spans: Spans, most: int, within: Spans | None = None) -> list[End]:
        """For the head of these spans, among the ends outside them. A contact counts by 1 / its length if they met."""
        there, depth = self._contacts(sliced(spans, 0, self.reach))
        place = self.middles[self.rank[there]]
        wanted = ~_inside(place, spans) if within is None else _inside(place, within) & ~_inside(place, spans)
        there, depth, place = there[wanted], depth[wanted], place[wanted]
        edges = np.insert(self.edges, self.edges.searchsorted(working.cuts), working.cuts)
        piece = edges.searchsorted(place, "right") - 1
        touched, row = np.unique(piece, return_inverse=True)
        weight = 1 / self.matrix.bins.visibility[there].clip(min=FAINT)
        inward = (place - edges[piece], edges[piece + 1] - place)
        scores = np.column_stack([np.bincount(row, weight / (depth + side + self.bin)) for side in inward]).ravel()
        best = (divmod(int(n), 2) for n in np.argsort(-scores, kind="stable")[:most])
        return [End(int(edges[touched[n] + high]) - high, bool(high)) for n, high in best]

    def _contacts(self, spans: Spans) -> tuple[Ints, Ints]:
        """The bin at the other end of each, and how far into the spans this end lies."""
        first, partner, offset = self.matrix.first, self.matrix.partner, 0
        there, depth = [partner[:0]], [np.zeros(0, np.int64)]
        for _, low, high, reverse in spans:
            for rank in range(*self.middles.searchsorted([low, high])):
                there.append(partner[first[self.order[rank]] : first[self.order[rank] + 1]])
                inside = high - self.middles[rank] if reverse else self.middles[rank] - low
                depth.append(np.full(len(there[-1]), offset + inside))
            offset += high - low
        return np.concatenate(there), np.concatenate(depth)


def _inside(places: Ints, spans: Spans) -> Bools:
    edges = np.sort([edge for span in spans for edge in span[1:3]])
    inside: Bools = edges.searchsorted(places, "right") % 2 == 1
    return inside
