"""Stretches that attract reads from elsewhere: repeats that the draft holds fewer times than the genome does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.assembler.mate_pairs.bins import BIN
from hicloom.assembler.mate_pairs.mates import Mates, Section

WINDOWS = 7, 31, 127  # bins: about one read, which one variant makes unique, and longer ones for shallow libraries
TOO_DEEP = 1.5  # times the usual depth: halfway to two copies
DEEP_ISLAND = 1.25  # an island loses its trimmed reads, so one copy gives about 0.85 and two give 1.7
SURPRISE = 4.0  # deviations of a Poisson count; a false alarm costs only a few links
FOREIGN_SHARE = 0.25  # of the reads: halfway to what one missing copy brings
FEWEST_FOREIGN = 3


def too_deep(libraries: Sequence[Mates]) -> Bools:
    """The bins with too many reads for one copy.

    A short island of visible bins is most often one variant in a repeat, so it is hidden on mere suspicion.
    """
    return np.concatenate([_too_deep(sections) for sections in zip(*libraries, strict=True)])


def _too_deep(sections: Sequence[Section]) -> Bools:
    found = np.sum([section.depth for section in sections], axis=0, dtype=np.int32)
    usual = np.sum([np.float32(section.mates.usual_depth) * section.visible for section in sections], axis=0)
    flagged = np.zeros_like(sections[0].visible)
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
    lost, proper = [], 0
    for section in mates:
        lost.append(_lost(section))
        proper += 2 * int(section.proper.sum())
    chimeric = sum(map(len, lost)) / max(1, proper)
    return np.concatenate([_foreign(section, bins, chimeric) for section, bins in zip(mates, lost, strict=True)])


def _lost(section: Section) -> Ints:
    """The bin of each such read."""
    mates, apart = section.mates, np.abs(section.at[:, 0] - section.at[:, 1])
    elsewhere = (section.piece[:, 0] != section.piece[:, 1]) | (apart > 2 * mates.reach)
    reads = section.inside & elsewhere[:, None]
    at, piece, rightward = section.at[reads], section.piece[reads], section.rightward[reads]
    sure = section.mate_visibility[rightward.astype(np.int8), at // BIN] > 0.5
    room = np.where(rightward, section.edges[piece + 1] - at, at - section.edges[piece])
    return np.asarray(at[sure & (room > mates.mean + 2 * mates.library.deviation)] // BIN, np.int32)


def _foreign(section: Section, lost: Ints, chimeric: float) -> Bools:
    flagged = np.zeros(len(section.visible), np.bool_)
    own, discordant = (
        np.bincount(b, minlength=len(flagged)) for b in (section.at[section.proper].ravel() // BIN, lost)
    )
    for window in WINDOWS[:2]:
        home, away = _sums(own * ~flagged, window), _sums(discordant * ~flagged, window)
        chance = chimeric * (home + away)
        many = (away >= FEWEST_FOREIGN) & (away > chance + SURPRISE * np.sqrt(chance))
        flagged |= ndimage.maximum_filter1d(many & (away > FOREIGN_SHARE * (home + away)), WINDOWS[0])
    return flagged


def _sums(values: Ints | Floats, window: int) -> Floats:
    means = ndimage.uniform_filter1d(values.astype(np.float32), window, mode="constant")
    return np.asarray(np.round(means * window, 2).clip(0))
