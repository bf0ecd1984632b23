"""Small helpers for columns whose equal rows lie together."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints


def runs(continues: Bools, count: int) -> tuple[Ints, Ints]:
    """The first and the last row of each run, where `continues[i]` says that row i + 1 is in the run of row i."""
    breaks = np.flatnonzero(~continues)
    return (np.append(0, breaks + 1), np.append(breaks, count - 1)) if count else (breaks, breaks)


def same(*columns: Ints) -> Bools:
    """Whether each row equals the next one in all columns."""
    return np.logical_and.reduce([column[1:] == column[:-1] for column in columns])  # type: ignore[no-any-return]


def groups(column: Ints) -> Iterator[slice]:
    """The rows of each run of one value."""
    first, _ = runs(same(column), len(column))
    return (slice(*span) for span in pairwise([*first.tolist(), len(column)]))


def overlaps(left: Ints, right: Ints, weight: Ints) -> tuple[Ints, Ints, Ints]:
    """Each pair of labels that occurs with its summed weight, heaviest first."""
    width = int(right.max(initial=0)) + 1
    pairs, which = np.unique(left * width + right, return_inverse=True)
    total = np.bincount(which, weight).astype(np.int64)
    order = np.argsort(-total, kind="stable")
    return pairs[order] // width, pairs[order] % width, total[order]


def plurality(group: Ints, label: Ints, weight: Ints, count: int) -> tuple[Ints, Ints]:
    """The heaviest label of each of `count` groups, or -1, and its weight."""
    left, right, total = overlaps(group, label, weight)
    present, first = np.unique(left, return_index=True)
    labels, weights = np.full(count, -1), np.zeros(count, np.int64)
    labels[present], weights[present] = right[first], total[first]
    return labels, weights


def share(part: float | Floats | np.number, whole: float | np.number) -> float | None:
    """A fraction fit for a file; None where there is nothing to judge."""
    return round(float(part) / float(whole), 6) if whole else None
