"""Paths through a graph of ends, in which thing n has the ends 2n (its head) and 2n + 1 (its tail)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from hicloom.scaffolding.shared.chains import Chain, turned

Path: TypeAlias = list[int]  # the ends by which its things are entered, so an odd one is a reversed thing


def path_cover(count: int, joins: Iterable[tuple[int, int]]) -> list[Path]:
    """Take the joins in turn, but for those that use an end twice or close a cycle, as Kruskal's algorithm does."""
    partner = [-1] * (2 * count)
    far = [end ^ 1 for end in range(2 * count)]  # the other end of the path that a free end belongs to
    for a, b in joins:
        if partner[a] < 0 and partner[b] < 0 and far[a] != b:
            partner[a], partner[b] = b, a
            left, right = far[a], far[b]
            far[left], far[right] = right, left
    paths = []
    for first in range(2 * count):
        if partner[first] < 0 and first < far[first]:
            path = [first]
            while (end := partner[path[-1] ^ 1]) >= 0:
                path.append(end)
            paths.append(path)
    return paths


def backwards(path: Path) -> Path:
    return [end ^ 1 for end in reversed(path)]


def follow(path: Path, chains: Sequence[Chain]) -> list[Chain]:
    """The chains that a path visits, each facing as the path has it."""
    return [turned(chains[end >> 1], bool(end & 1)) for end in path]
