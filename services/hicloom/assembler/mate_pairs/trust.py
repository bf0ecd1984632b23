"""Stretches that attract reads from elsewhere: repeats that the draft holds fewer times than the genome does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.assembler.mate_pairs.mates import BIN, Mates

WINDOWS = 7, 31, 127  # bins: about one read, which one variant makes unique, and longer ones for shallow libraries
TOO_DEEP = 1.5  # times the usual depth: halfway to two copies
DEEP_ISLAND = 1.25  # an island loses its trimmed reads, so one copy gives about 0.85 and two give 1.7
SURPRISE = 4.0  # deviations of a Poisson count; a false alarm costs only a few links
FOREIGN_SHARE = 0.25  # of the reads: halfway to what one missing copy brings
FEWEST_FOREIGN = 3


def usual_depth(mates: Mates) -> float:
    """Reads in a visible bin: the median over stretches that hold about 100, so that repeats do not raise it."""
    counts = mates.depth[mates.visible]
    size = min(len(counts), 1 + int(100 * len(counts) / max(1, counts.sum())))
    return float(np.median(counts[: len(counts) // size * size].reshape(-1, size).mean(axis=1))) if size else 0.0


def too_deep(libraries: Sequence[Mates]) -> Bools:
    """The bins with too many reads for one copy.

    A short island of visible bins is most often one variant in a repeat, so it is hidden on mere suspicion.
    """
    found = np.sum([mates.depth for mates in libraries], axis=0, dtype=np.int32)
    usual = np.sum([np.float32(usual_depth(mates)) * mates.visible for mates in libraries], axis=0)
    flagged = np.zeros(len(libraries[0].visible), np.bool_)
    for window in WINDOWS:
        seen, expected = (_sums(values * ~flagged, window) for values in (found, usual))
        deep = (seen > TOO_DEEP * expected) & (seen > expected + SURPRISE * np.sqrt(expected + 1))
        flagged |= ndimage.maximum_filter1d(deep, WINDOWS[0])
    island, _ = ndimage.label(usual > 0)
    collapsed = np.bincount(island, found) > DEEP_ISLAND * np.bincount(island, usual)
    return np.asarray(flagged | (collapsed & (np.bincount(island) <= WINDOWS[1]))[island])


def foreign(mates: Mates) -> Bools:
    """The bins where many reads have a mate elsewhere, though their own piece has room for it.

    This finds a missing copy of a repeat where depth cannot, and a repeat's variant that was given to the wrong copy.
    """
    own, discordant = np.zeros((2, len(mates.visible)), np.int32)
    for mate in range(2):
        at, piece = mates.at[:, mate], mates.piece[:, mate]
        sure = mates.mate_visibility[mates.rightward[:, mate].astype(np.int8), at // BIN] > 0.5
        room = np.where(mates.rightward[:, mate], mates.edges[piece + 1] - at, at - mates.edges[piece])
        elsewhere = (piece != mates.piece[:, 1 - mate]) | (np.abs(at - mates.at[:, 1 - mate]) > 2 * mates.reach)
        lost = sure & elsewhere & (room > mates.mean + 2 * mates.library.deviation)
        own += np.bincount(at[mates.proper] // BIN, minlength=len(own))
        discordant += np.bincount(at[lost] // BIN, minlength=len(own))
    chimeric = discordant.sum() / max(1, own.sum())
    flagged = np.zeros(len(own), np.bool_)
    for window in WINDOWS[:2]:
        home, away = _sums(own * ~flagged, window), _sums(discordant * ~flagged, window)
        chance = chimeric * (home + away)
        many = (away >= FEWEST_FOREIGN) & (away > chance + SURPRISE * np.sqrt(chance))
        flagged |= ndimage.maximum_filter1d(many & (away > FOREIGN_SHARE * (home + away)), WINDOWS[0])
    return flagged


def _sums(values: Ints | Floats, window: int) -> Floats:
    means = ndimage.uniform_filter1d(values.astype(np.float32), window, mode="constant")
    return np.asarray(np.round(means * window, 2).clip(0))
