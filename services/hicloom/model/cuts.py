"""Whether a contig is misjoined at a cut: by the contacts that cross it, and by the partners that its sides find."""

from __future__ import annotations

import numpy as np

from hicloom._kernels.arrays import Floats, Ints
from hicloom.model.chains import FREE
from hicloom.model.ends import INTACT, Survey
from hicloom.model.join_features import verdict_features
from hicloom.model.judge import Features, log_odds
from hicloom.model.junctions import Verdicts

PARTNER_WEIGHT = 0.7  # of the evidence for a side's new partner, as evidence for the cut
SECOND_PARTNER = 0.4  # of that weight, for the other side's
AS_MUCH = 0.8  # of the old join's gain, which a new partner must have to count
GAIN_WEIGHT, LEAST_GAIN = 8.0, 100.0  # log odds for each factor e by which two new joins gain more than the old one
SLIVER = 15_000  # bases; a partner that lies closer by less says nothing of what lay between


def cut_odds(survey: Survey, left: Ints, mate: Ints) -> Floats:
    """Log odds of a misjoin after each end `left`, where `mate` gives the two sides their new partners.

    The survey's chains must end there. The trees know only whole genomes, in which the sides of a misjoin find
    partners. In a part of a genome they find none, so the contacts across the cut then decide alone.
    """
    features = cut_features(survey, left, mate)
    return np.where((mate[left] != FREE) | (mate[left + 1] != FREE), log_odds("cut", features), features["plain"])


def cut_features(survey: Survey, left: Ints, mate: Ints) -> Features:
    """In the plain odds, a partner counts if it gains about as much as the old one, or if a repeat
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
    state, flanks = survey.state, survey.flanks(sides.ravel())
    visible, bases = (
        abs(np.diff(x[flanks], axis=0)).reshape(2, -1) + 1 for x in (survey.axis.visible, survey.axis.bases)
    )
    small, rows = visible.argmin(axis=0), np.arange(len(left))
    features = {
        "plain": np.minimum(np.maximum(by_fit, by_gain) - old.sound(), closer - old.mismapped) - INTACT,
        "sound": np.arcsinh(old.sound() / 2),
        "mismapped": old.mismapped.clip(min=-8),
        "closer": np.arcsinh(closer / 2),
        "by_gain": np.arcsinh(by_gain / 4),
        "gap": np.log(old.missing / survey.widths[0] + 0.3).clip(max=5),
        "crossed": (mate[sides] >> 1 == sides[::-1] >> 1).sum(axis=0),
        **{name: column for name, column in verdict_features(old).items() if name != "clustered"},
    }
    # A side whose new partner lies where the other side's far end did has only been turned round.
    after = state.chains(mate)
    chain, at = after.chain[sides >> 1], after.offset[sides >> 1] + state.pieces.lengths[sides >> 1] / 2
    apart = abs(at[0] - at[1]) - state.pieces.lengths[sides >> 1].sum(axis=0) / 2
    features["apart"] = np.where(
        chain[0] == chain[1], np.log(apart.clip(min=0) / bases.min(axis=0) + 0.1).clip(max=4), 5
    )
    for name, side in (("small", small), ("large", 1 - small)):
        partner = Verdicts(*new[:, side, rows])
        features |= {
            f"{name}_joined": joined[side, rows],
            f"{name}_rings": np.log(visible[side, rows] / survey.widths[0]).clip(-2, 6),
            f"{name}_faint": np.log(bases[side, rows] / visible[side, rows]).clip(-1, 3),
            f"{name}_better": np.log((partner.gain.clip(min=0) + 5) / (old.gain.clip(min=0) + 5)).clip(-4, 4),
            f"{name}_gap": np.log(partner.missing / bases[1 - side, rows] + 0.01).clip(max=2),
            **{f"{name}_{key}": x for key, x in verdict_features(partner).items() if key != "clustered"},
        }
    return features
