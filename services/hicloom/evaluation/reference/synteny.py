"""Conserved synteny, by block size and by chromosome arm, as the 3D-DNA paper reports it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.evaluation.shared.probes import Anchors

Centromeres = Mapping[int, tuple[int, int]]  # (start, end) by sequence number
SIZE_CLASSES = (0, 10_000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000, 10_000_000, 30_000_000)


def synteny_blocks(anchors: Anchors) -> tuple[Ints, Ints, Ints]:
    """(first row, last row, anchors) of the chains that are consecutive and collinear in both genomes.

    A chain passes over one anchor that is out of order or turned round, in either genome, and ends at two.
    """
    rank = np.argsort(np.lexsort((anchors.target, anchors.chromosome))).tolist()
    strand = anchors.strand.tolist()
    lane = list(zip(anchors.scaffold.tolist(), anchors.chromosome.tolist(), strand, strict=True))

    def follows(row: int, last: int) -> bool:
        return row < len(rank) and lane[row] == lane[last] and 1 <= (rank[row] - rank[last]) * strand[last] <= 2

    chains, first = [], 0
    while first < len(rank):
        last, count = first, 1
        while step := (1 if follows(last + 1, last) else 2 if follows(last + 2, last) else 0):
            last, count = last + step, count + 1
        if count > 1:
            chains.append((first, last, count))
        first = last + 1
    firsts, lasts, counts = np.array(chains, np.int64).reshape(-1, 3).T
    return firsts, lasts, counts


def size_classes(sizes: Ints) -> list[dict[str, int]]:
    """The blocks, and their bases, from each of `SIZE_CLASSES` up to the next."""
    which = np.searchsorted(SIZE_CLASSES, sizes, "right") - 1
    counts = enumerate(np.bincount(which).tolist())
    return [{"from": SIZE_CLASSES[n], "blocks": count, "bases": int(sizes[which == n].sum())} for n, count in counts]


class Arm(NamedTuple):
    name: str
    sequence: int
    start: int
    end: int


def arms(sequences: Sequence[int], names: Sequence[str], lengths: Ints, centromeres: Centromeres) -> list[Arm]:
    """The shorter arm is p and the longer q. A sequence with no known centromere is one arm under its own name."""
    found = []
    for sequence in sorted(sequences):
        name, length = names[sequence], int(lengths[sequence])
        if sequence in centromeres:
            start, end = centromeres[sequence]
            left, right = "pq" if start <= length - end else "qp"
            found += [Arm(f"{name} {left}", sequence, 0, start), Arm(f"{name} {right}", sequence, end, length)]
        else:
            found.append(Arm(name, sequence, 0, length))
    return [arm for arm in found if arm.start < arm.end]


def arm_of(listed: Sequence[Arm], sequence: Ints, position: Ints) -> Ints:
    """The arm that holds each place; -1 inside a centromere or on another sequence."""
    if not listed:
        return np.full(len(sequence), -1)
    owner, start, end = np.array([arm[1:] for arm in listed]).T
    width = max(int(end.max()), int(position.max(initial=0))) + 1
    row = np.searchsorted(owner * width + start, sequence * width + position, "right") - 1
    return np.where((owner[row] == sequence) & (position < end[row]), row, -1)
