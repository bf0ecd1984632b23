"""Which candidate breakpoints stay cut. A contig is right until the contacts show otherwise."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Ints
from hicloom.model.arrangement import Arrangement
from hicloom.model.chains import FREE
from hicloom.model.cuts import cut_odds
from hicloom.model.ends import Survey


def rejoin_unconfirmed(state: Arrangement) -> bool:
    """Undo for good each candidate cut that the contacts do not confirm. Returns whether that undid any new join."""
    mate, ends = state.mate, np.arange(1, len(state.mate) - 1, 2)
    left = ends[state.intact(ends, ends + 1)]
    kept = mate[left] == left + 1
    state.settled[np.append(left[kept], left[kept] + 1)] = True
    return rejoin_unconfirmed_at(Survey.of(state, np.where(state.settled, mate, FREE)), left[~kept])


def rejoin_unconfirmed_at(blocks: Survey, left: Ints) -> bool:
    """The same for the cuts after these tips of the chains in `blocks`."""
    state, mate = blocks.state, blocks.state.mate
    if not len(left):
        return False
    sound = left[cut_odds(blocks, left, mate) < 0]
    ends = np.append(sound, sound + 1)
    state.part(ends[mate[ends] != FREE])
    mate[ends], state.settled[ends] = state.given[ends], True
    state.open_rings()
    return bool(len(ends))
