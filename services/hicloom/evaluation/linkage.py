"""Agreement with a linkage or physical map, in the classes of the 3D-DNA paper."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr

from hicloom._kernels.arrays import Floats, Ints
from hicloom.evaluation.shared.runs import groups
from hicloom.evaluation.shared.scaffolds import Assembly
from hicloom.io.tracks.markers import Marker

VERDICTS = ("agrees", "adjacent", "out_of_order", "other_group", "unjudged", "not_found")
AGREES, ADJACENT, OUT_OF_ORDER, OTHER_GROUP, UNJUDGED, NOT_FOUND = range(len(VERDICTS))
MIN_MARKERS = 3  # two markers are in order whichever comes first


class Mapped(NamedTuple):
    """A scaffold with the group that most of its markers have; `correlation` is Spearman's, over those markers."""

    scaffold: int
    group: str
    markers: int
    agreeing: int
    correlation: float | None


@dataclass(frozen=True)
class Agreement:
    """For each marker its place on the scaffolds and its index in `VERDICTS`; `scaffolds` has most markers first."""

    markers: Sequence[Marker]
    scaffold: Ints
    position: Ints
    verdict: Ints
    scaffolds: Sequence[Mapped]

    def counts(self) -> dict[str, int]:
        return dict(zip(VERDICTS, np.bincount(self.verdict, minlength=len(VERDICTS)).tolist(), strict=True))


def map_agreement(markers: Sequence[Marker], assembly: Assembly) -> Agreement:
    """The most markers of a scaffold that can be in the map's order agree; the others are judged against them."""
    contig, offset = np.array([(marker.contig, marker.position) for marker in markers], np.int64).T
    scaffold, position, _ = assembly.place(np.maximum(contig, 0), offset)
    scaffold = np.where(contig < 0, -1, scaffold)
    names, group = np.unique([marker.group for marker in markers], return_inverse=True)
    step = _steps(group, np.array([marker.map_position for marker in markers]))
    verdict = np.where(contig < 0, NOT_FOUND, UNJUDGED)
    order = np.lexsort((step, position, scaffold))[np.count_nonzero(scaffold < 0) :]
    mapped = []
    for span in groups(scaffold[order]):
        if len(rows := order[span]) >= MIN_MARKERS:
            main = np.bincount(group[rows]).argmax()
            own = rows[group[rows] == main]
            verdict[rows] = OTHER_GROUP
            verdict[own] = min((_verdicts(sign * step[own], position[own]) for sign in (1, -1)), key=np.count_nonzero)
            varied = np.ptp(step[own]) and np.ptp(position[own])
            correlation = round(float(spearmanr(position[own], step[own])[0]), 4) if varied else None
            agreeing = int(np.count_nonzero(verdict[rows] == AGREES))
            mapped.append(Mapped(int(scaffold[rows[0]]), str(names[main]), len(rows), agreeing, correlation))
    return Agreement(markers, scaffold, position, verdict, sorted(mapped, key=lambda row: -row.markers))


def _steps(group: Ints, map_position: Floats) -> Ints:
    """Number the map's distinct positions; markers that never recombined share one."""
    return np.unique(np.column_stack([group, map_position]), axis=0, return_inverse=True)[1].ravel()


def _verdicts(step: Ints, position: Ints) -> Ints:
    """A marker is adjacent if it would be in order at the map's previous or next position."""
    order = np.lexsort((step, position))
    step = step[order]
    chain = np.array(longest_rising(step.tolist()))
    after = np.searchsorted(chain, np.arange(len(step)))
    bounds = np.concatenate([[-np.inf], step[chain], [np.inf]])
    verdict = np.where((bounds[after] - 1 <= step) & (step <= bounds[after + 1] + 1), ADJACENT, OUT_OF_ORDER)
    verdict[chain] = AGREES
    return verdict[np.argsort(order)]


def longest_rising(values: Sequence[int]) -> list[int]:
    """The indexes of a longest subsequence that never falls."""
    ends: list[int] = []
    before = []
    for index, value in enumerate(values):
        length = bisect_right(ends, value, key=values.__getitem__)
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [index]
    chain = ends[-1:]
    while chain and before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return chain[::-1]
