"""Whether a contig is misjoined at a cut: by the contacts that cross it, and by the partners that its sides find."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.model.chains import FREE
from hicloom.model.ends import INTACT, Survey
from hicloom.model.junctions import Verdicts

PARTNER_WEIGHT = 0.7  # of the evidence for a side's new partner, as evidence for the cut
SECOND_PARTNER = 0.4  # of that weight, for the other side's
AS_MUCH = 0.8  # of the old join's gain, which a new partner must have to count
GAIN_WEIGHT, LEAST_GAIN = 8.0, 100.0  # log odds for each factor e by which two new joins gain more than the old one
SLIVER = 15_000  # bases; a partner that lies closer by less says nothing of what lay between


def cut_odds(survey: Survey, left: Ints, mate: Ints) -> Floats:
    """Log odds of a misjoin after each end `left`, where `mate` gives the two sides their new partners.

    The survey's chains must end there. A partner counts if it gains about as much as the old one, or if a repeat
    explains the old one better. Mismapped reads could mimic all this, unless the partner lies closer than the other
    side would allow.
    """
    sides = np.array([left, left + 1])
    old, joined = survey.alone(*map(survey.flanks, sides)), mate[sides] != FREE
    new = np.zeros((len(old), *sides.shape))
    new[:, joined] = survey.alone(survey.flanks(sides[joined]), survey.flanks(mate[sides][joined]))
    partners = Verdicts(*new)
    credit = (
        PARTNER_WEIGHT
        * partners.unbroken.clip(min=0)
        * ((partners.gain > AS_MUCH * old.gain) | (old.repeat > old.unbroken))
    )
    room = survey.chains.sums(survey.state.pieces.lengths)[survey.chains.chain[sides[::-1] >> 1]]
    closer = (credit * (3 * partners.missing + SLIVER < room)).max(axis=0)
    by_fit = credit.max(axis=0) + SECOND_PARTNER * credit.min(axis=0)
    by_gain = GAIN_WEIGHT * np.log(2 * partners.gain.min(axis=0).clip(min=1) / old.gain.clip(min=LEAST_GAIN))
    odds: Floats = np.minimum(np.maximum(by_fit, by_gain) - old.sound(), closer - old.mismapped) - INTACT
    return odds
