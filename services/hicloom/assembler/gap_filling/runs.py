"""The sizes of a draft's runs of N, whose stated lengths may be placeholders, from the jumps that span them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.assembler.gap_filling.closures import DEVIATIONS, UNKNOWN, Expected
from hicloom.assembler.gap_filling.open_gaps import OpenGap
from hicloom.assembler.mate_pairs.bundles import Gauge
from hicloom.assembler.mate_pairs.chains import Chains, Links, groups, links_of
from hicloom.assembler.mate_pairs.mates import Mates
from hicloom.assembler.mate_pairs.scaffolding import Placed
from hicloom.genome.layout import Piece

MISSED = 12  # links: a run that has none is longer than any gap that should have so many


def expected_sizes(
    gaps: Sequence[OpenGap], starts: Ints, jumps: Sequence[Placed], scratch: Path | None = None
) -> list[Expected]:
    """Of all the gaps, runs of N or not. `starts` lays the contigs end to end."""
    runs = [gap[:2] for gap in gaps if gap.expected is None]
    measured = iter(_measure_runs(runs, starts, [each for each in jumps if each.library.known], scratch))
    return [gap.expected or next(measured) for gap in gaps]


def _measure_runs(
    runs: Sequence[tuple[Piece, Piece]], starts: Ints, jumps: Sequence[Placed], scratch: Path | None
) -> list[Expected]:
    """Each run is given by the stretches to either side of it."""
    if not runs or not jumps:
        return [UNKNOWN] * len(runs)
    bounds = np.array([sorted(starts[p.contig] + at for p in run for at in (p.start, p.end)) for run in runs])
    edges = np.union1d(starts, bounds)
    libraries = [Mates.of(*each, starts, scratch).cut(edges) for each in jumps]
    chains, gauge = Chains(edges, libraries), Gauge(libraries)
    spanning = [_across_runs(links_of(mates), chains) for mates in libraries]

    def measured(left: int, right: int) -> Expected:
        def profiles(piece: int, heading: int) -> list[Floats]:
            tip = int(chains.cores[piece, int(heading > 0)] - edges[piece])
            return [chains.profile([piece], tip, heading, r.mates, r.step, r.size) for r in gauge.rulers]

        distances = [links.get(left, np.zeros(0, np.int64)) for links in spanning]
        due = gauge.expected(profiles(left, 1), profiles(right, -1))
        hidden = edges[left + 1] - chains.cores[left, 1] + chains.cores[right, 0] - edges[right]
        if (bundle := next(gauge.bundles(distances, due), None)) is None:
            spanned = gauge.gaps[due.sum(axis=0) >= MISSED]
            room = max(mates.reach for mates in libraries)
            return Expected(float(spanned[-1] - hidden + room), room / DEVIATIONS) if len(spanned) else UNKNOWN
        error = np.average([mates.library.inserts.error for mates in libraries], weights=bundle.links)
        return Expected(float(bundle.gap - hidden), float(np.hypot(bundle.deviation, error)))

    return [measured(left, right) for left, right in edges.searchsorted(bounds[:, ::2]).tolist()]


def _across_runs(links: Links, chains: Chains) -> dict[int, Ints]:
    """For each piece, its links to the next but one, as distances to their cores. A run is the piece between."""
    across = (np.diff(links.piece)[:, 0] == 2 * links.heading[:, 0]) & (links.heading.sum(axis=1) == 0)
    left, at = links.piece[across].min(axis=1), np.sort(links.at[across])
    distances = chains.cores[left, 1] - at[:, 0] + at[:, 1] - chains.cores[left + 2, 0]
    return {int(left[rows[0]]): distances[rows] for rows in groups(left, 1)}
