"""Scaffolds while they grow: each piece of the draft has a place on the axis of its chain."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.assembler.mate_pairs.bins import BIN
from hicloom.assembler.mate_pairs.mates import Mates

MIN_SUPPORT = 0.2  # pairs that cannot be non-jumps, for each that can: far more than the tail of the non-jumps gives


class Links(NamedTuple):
    """One library's pairs that join two pieces, a row each. `heading` is 1 for a read that looks right, else -1."""

    piece: Ints
    at: Ints
    heading: Ints


class Move(NamedTuple):
    """Puts x of the chain of `guest` at `shift + turn * x` of the chain of `host`, give or take `deviation`."""

    host: int
    guest: int
    turn: int
    shift: int
    deviation: float


class Chains:
    """Base x of the draft, in piece p, lies at `origin[p] + sign[p] * x` of the chain `chain[p]`.

    A chain is named for one of its pieces, and `members` lists them in order. A piece's core runs from its first
    visible bin to its last. What lies outside may be a repeat that its neighbour holds too, but cores do not overlap.
    `banned` holds pairs of pieces that may not be neighbours.
    """

    def __init__(self, edges: Ints, libraries: Sequence[Mates]):
        count = len(edges) - 1
        self.edges = edges
        self.chain, self.sign, self.origin = np.arange(count), np.ones(count, np.int64), -edges[:-1]
        self.members = {piece: np.array([piece]) for piece in range(count)}
        self.banned: set[frozenset[int]] = set()
        self.cores = np.column_stack([edges[:-1], edges[1:]])
        for piece, (first, last) in enumerate((-(-self.cores // BIN)).tolist()):
            if len(seen := np.flatnonzero(np.any([mates.visible[first:last] for mates in libraries], axis=0))):
                self.cores[piece] = (first + seen[0]) * BIN, (first + seen[-1] + 1) * BIN

    def placed(self, pieces: Ints, at: Ints) -> Ints:
        return self.origin[pieces] + self.sign[pieces] * at

    def extents(self, pieces: Ints) -> Ints:
        """Where the core of each piece begins and ends on its chain."""
        return np.sort(self.placed(pieces[:, None], self.cores[pieces]), axis=1)

    def tips(self) -> Ints:
        """Where the cores of chain c begin, at 2c, and end, at 2c + 1. Those numbers name the chain's ends."""
        extents = self.extents(np.arange(len(self.chain)))
        tips = extents.copy()
        np.minimum.at(tips[:, 0], self.chain, extents[:, 0])
        np.maximum.at(tips[:, 1], self.chain, extents[:, 1])
        return tips.ravel()

    def profile(self, pieces: Iterable[int], tip: int, heading: int, mates: Mates, step: int, size: int) -> Floats:
        """Visible bases in each of `size` steps back from a tip that faces `heading`. `pieces` begin at the tip."""
        bases = np.zeros(size)
        for piece in pieces:
            inward = -heading * self.sign[piece]
            start = int(self.sign[piece] * (tip - self.origin[piece]))
            low, high = sorted((start, start + inward * step * size))
            low, high = max(low, self.cores[piece, 0]), min(high, self.cores[piece, 1])
            if low < high:
                middles = (low // BIN + np.flatnonzero(mates.visible[low // BIN : high // BIN])) * BIN + BIN // 2
                bases += BIN * np.bincount(np.abs(middles - start) // step, minlength=size + 1)[:size]
            elif np.abs(self.cores[piece] - start).min() >= step * size:
                break
        return bases

    def merge(self, moves: Iterable[Move], slack: float) -> int:
        """Make the moves, all given on the axes as they are now, and count those made.

        One is left out if it would close a ring, join a banned pair, or overlap two cores by more than `slack` and
        three deviations.
        """
        sign, origin, made = self.sign.copy(), self.origin.copy(), 0
        for host, guest, turn, shift, deviation in moves:
            if self.chain[host] == self.chain[guest]:
                continue
            # Earlier moves have taken x of each axis to a + b * x.
            b, d = self.sign[host] * sign[host], self.sign[guest] * sign[guest]
            a, c = self.origin[host] - b * origin[host], self.origin[guest] - d * origin[guest]
            turned = int(b * turn * d)
            move = Move(host, guest, turned, int(a + b * shift - turned * c), deviation)
            made += self._merge(move, slack + 3 * deviation)
        return made

    def _merge(self, move: Move, slack: float) -> bool:
        staying, moving = self.members[int(self.chain[move.host])], self.members[int(self.chain[move.guest])]
        extents = np.vstack([self.extents(staying), np.sort(move.shift + move.turn * self.extents(moving), axis=1)])
        order = np.argsort(extents.sum(axis=1), kind="stable")
        pieces, extents = np.append(staying, moving)[order], extents[order]
        seams = np.flatnonzero(np.diff(order >= len(staying)))
        overlaps = extents[seams, 1] - extents[seams + 1, 0]
        if (overlaps > slack).any() or any(frozenset(pieces[n : n + 2].tolist()) in self.banned for n in seams):
            return False
        del self.members[int(self.chain[move.guest])]
        self.origin[moving] = move.shift + move.turn * self.origin[moving]
        self.sign[moving] *= move.turn
        self.chain[moving] = self.chain[move.host]
        self.members[int(self.chain[move.host])] = pieces
        return True

    def split(self, left: int, right: int) -> None:
        """Part two neighbours for good."""
        pieces = self.members.pop(int(self.chain[left]))
        for part in np.split(pieces, np.flatnonzero(pieces == right)):
            self.members[int(part[0])] = part
            self.chain[part] = part[0]
        self.banned.add(frozenset((left, right)))


def links_of(mates: Mates) -> Links:
    found = []
    for section in mates:
        rows = (section.piece[:, 0] != section.piece[:, 1]) & section.inside[:, 0]
        heading = np.where(section.rightward[rows], np.int8(1), np.int8(-1))
        found.append(Links(section.piece[rows], section.origin + section.at[rows], heading))
    return Links._make(map(np.concatenate, zip(*found, strict=True)))


def without_non_jumps(links: Links, mates: Mates, cores: Ints) -> Links:
    """The links that may decide an order or an orientation.

    A non-jump across the meeting of two pieces has both reads close to the ends that they face. Read as a jump of an
    outward library, it would join the far ends. So two ends that hardly any other pair joins lose all their links.
    """
    piece, at, rightward = links.piece, links.at, links.heading > 0
    library = mates.library
    opposed = library.outward or library.complemented
    faces_right = rightward != opposed
    to_end = np.where(faces_right, cores[piece, 1] - at, at - cores[piece, 0])
    near_ends = to_end.sum(axis=1) < library.near + (2 * mates.half if library.complemented else 0)
    ends = np.sort(2 * piece.astype(np.int64) + rightward, axis=1)
    _, join = np.unique(ends[:, 0] * 2 * len(cores) + ends[:, 1], return_inverse=True)
    supported = np.bincount(join, ~near_ends) >= MIN_SUPPORT * np.bincount(join, near_ends)
    kept = supported[join] if opposed else ~near_ends
    return Links(*(column[kept] for column in links))


def groups(keys: Ints, fewest: int) -> Iterator[Ints]:
    """The rows of each key that has at least `fewest`."""
    order = np.argsort(keys, kind="stable")
    bounds = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
    for n in np.flatnonzero(np.diff(bounds) >= fewest):
        yield order[bounds[n] : bounds[n + 1]]
