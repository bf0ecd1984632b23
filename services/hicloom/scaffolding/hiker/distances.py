"""The probability of a contact as a function of distance, estimated inside the longest contigs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.genome.contacts import Contacts
from hicloom.genome.layout import Piece

ENOUGH_CONTACTS = 200_000  # contigs are pooled, longest first, until they hold this many
MOST_CONTIGS = 200
SHORTEST = 100  # bases; a read is about as long, so shorter spans are not told apart
POWER_LAW_FROM = 3_000  # below this the distribution follows the library's chemistry, and need not fall
LEAST_LIMIT = 75_000  # the paper's K for both its genomes; short contigs put the third quartile far lower
BINS_PER_DECADE = 10
SHORT_DEGREE = 3


@dataclass(frozen=True)
class Distances:
    """ln p(d) at some ln d. It is linear between them and constant beyond `limit`, the paper's K."""

    log_distance: Floats
    log_probability: Floats
    limit: int
    exponent: float

    @classmethod
    def of(cls, spans: Ints, sizes: Ints, limit: int | None = None) -> Distances:
        """From the spans of the contacts inside contigs of these sizes. With too few of them, p(d) is 1 / d."""
        if limit is None:
            limit = max(LEAST_LIMIT, int(np.percentile(spans, 75)) if len(spans) else 0)
        marks = np.geomspace(SHORTEST, limit, int(BINS_PER_DECADE * np.log10(limit / SHORTEST)) + 1)
        counts = np.histogram(spans, marks)[0]
        room = -np.diff((np.maximum(sizes[:, None] - marks, 0) ** 2).sum(axis=0) / 2)  # pairs of bases in each bin
        seen = (counts > 0) & (room > 0)
        x, y = np.log(marks[1:] * marks[:-1])[seen] / 2, np.log(counts[seen] / room[seen])
        knee, weights, grid = np.log(POWER_LAW_FROM), np.sqrt(counts[seen]), np.log(marks)
        far, near = x >= knee, x < knee
        slope = np.polyfit(x[far], y[far], 1, w=weights[far])[0] if far.sum() > 1 else -1.0
        values = min(slope, 0) * (grid - knee)
        if near.sum() > 2 * SHORT_DEGREE:
            curve = np.polyfit(x[near], y[near], SHORT_DEGREE, w=weights[near])
            short = np.polyval(curve, grid.clip(x[0], knee)) - np.polyval(curve, knee)
            values = np.where(grid < knee, short, values)
        return cls(grid, values, limit, float(min(slope, 0)))

    def log_density(self, distances: Ints) -> Floats:
        return np.asarray(np.interp(np.log(distances), self.log_distance, self.log_probability))


def longest_spans(pieces: Iterable[Piece], contacts: Contacts) -> tuple[Ints, Ints]:
    """The spans of the contacts inside the longest pieces, and those pieces' lengths."""
    spans, sizes = [np.zeros(0, np.int64)], []
    for piece in sorted(pieces, key=lambda piece: (-piece.length, piece))[:MOST_CONTIGS]:
        low, high = contacts.between(piece.contig, piece.contig)
        inside = (low >= piece.start) & (high < piece.end)
        spans.append(high[inside].astype(np.int64) - low[inside])
        sizes.append(piece.length)
        if sum(map(len, spans)) >= ENOUGH_CONTACTS:
            break
    return np.concatenate(spans), np.array(sizes, np.int64)
