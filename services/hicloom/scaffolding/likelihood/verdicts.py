"""Which suspects stay cut. A contig is right until the contacts show otherwise."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats
from hicloom.model.chains import FREE
from hicloom.model.crossing import Crossing
from hicloom.scaffolding.likelihood.assembly import Assembly
from hicloom.scaffolding.likelihood.cuts import BROKEN, FIRST_TERM, INSULATED, SOUND, UNRELATED
from hicloom.scaffolding.likelihood.strays import DEAD

PROVEN = 6.0  # log odds of unrelated sequences against a domain boundary
HEALED = 0.55  # of the expected contacts must cross a side's new join, at the scale that made the place suspect
BETTER = 1.6  # times the share that crossed the old one
DUPLICATED = 1.6  # times the expected contacts at some scale: reads are mismapped between copies on the two sides
LEAST_EXPECTED = 5.0


def misjoin_odds(crossing: Crossing, broken: float = UNRELATED, sound: float = INSULATED) -> Floats:
    """For each join and scale, the Poisson log odds that a share `broken` of the expected contacts crosses it."""
    high = sound * crossing.expected + 1e-9
    low = np.minimum(broken * crossing.expected + crossing.background + 1e-9, high)
    odds: Floats = crossing.observed * np.log(low / high) + high - low
    odds[:, :FIRST_TERM] = -np.inf
    return odds


def acquit(assembly: Assembly) -> bool:
    """Join again, for good, the suspects that are neither proven misjoins nor cured by the search's new joins.

    Returns whether that undid any of its joins.
    """
    mate, contig = assembly.mate, assembly.bins.contig
    old = assembly.crossing(assembly.chains(assembly.given))
    rows, term = np.arange(len(old.left)), misjoin_odds(old, BROKEN, SOUND).argmax(axis=1)
    needed = np.maximum(HEALED, BETTER * (old.observed / (old.expected + 1e-9))[rows, term])
    new = assembly.crossing(assembly.chains())
    share = np.zeros((len(mate), new.expected.shape[1]), np.float32)
    share[new.left] = share[new.right] = new.observed / np.maximum(new.expected, LEAST_EXPECTED)
    moved = mate[old.left] != old.right
    solid = assembly.pieces.visible >= DEAD * assembly.pieces.lengths
    duplicated = (old.observed > DUPLICATED * old.expected + 2 * LEAST_EXPECTED).any(axis=1)
    curable = solid[old.left >> 1] & solid[old.right >> 1] & ~duplicated
    cured = moved & curable & (np.maximum(share[old.left, term], share[old.right, term]) >= needed)
    inside = (contig[old.left >> 1] == contig[old.right >> 1]) & (old.left & 1 == 1) & (old.right == old.left + 1)
    sound = inside & ~cured & (misjoin_odds(old).max(axis=1, initial=0) < PROVEN)
    ends = np.concatenate([old.left[sound], old.right[sound]])
    assembly.settled[ends] = True
    if not (sound & moved).any():
        return False
    mate[mate[ends][mate[ends] != FREE]] = FREE
    mate[ends] = assembly.given[ends]
    assembly.open_rings()
    return True
