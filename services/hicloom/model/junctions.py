"""Whether two ends are neighbours: the likelihood of the contacts between their flanks under each explanation.

A shell is what one more ring on both sides adds. Its count is Poisson about the expected contacts times a factor of
its own, as domains, compartments and clustering make it. So each scale gives bounded evidence, however deep the
library. How a shell's contacts divide among its pairs of rings is Dirichlet-multinomial.

The spreads and priors were set on true joins and true ends of simulated and measured genomes. `judge.py` corrects
what they leave out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom._kernels.threads import over_ranges
from hicloom.model.clustering import Clustering
from hicloom.model.decay import SCALES, SPREAD, Decay
from hicloom.model.flanks import Flanks

TAIL = 7.0  # degrees of freedom of a shell's factor, which is Student's t on the log scale
TRANS_SPREAD = 0.15  # of that log between chromosomes, and as much again for each factor e of clustering
SHELL_SHAPE = 40.0  # of gamma noise that fills in between the factors that are tried
CONCENTRATION = 10.0  # of the Dirichlet
GAP_FALL, INNER_GAP_FALL = 0.4, 0.3  # how much rarer a gap three times as long is, between contigs and inside one
USUAL_REPEAT, LONGEST_REPEAT, REPEAT_FALL = 2e4, 1e6, 0.6  # bases, and the power by which longer repeats are rarer
STANDS_OUT = 3.0  # times the background, for the contacts of neighbours
REPEAT_SHARE = 0.7  # of a neighbour's contacts, which a repeat has with the other flank
SHARED_REPEAT, INNER_REPEAT = -9.5, -5.0  # log prior of each such repeat: at two ends; at a misjoin
INSULATION = 0.45  # of the usual contacts cross a domain boundary
SMALL_GAP = 0.5  # log odds that two contigs' gap is as small as one inside a contig
TELOMERIC = 2.0  # log odds against a join, for each factor e by which its ends touch other ends
UNSEEN_CHANCE = 0.05  # that two ends cluster, where no other ends can show it
UNSEEN_POWER, UNSEEN_SPREAD = 0.4, 0.28  # they then have about this power of a neighbour's enrichment
CLUSTERED_ENDS = 9.0  # other ends with which an end clusters as it does with those it touches most
LEAST_UNMAPPABLE = 0.2  # share of a flank, below which its reads are trusted no further

_DEVIATIONS = np.sinh(np.linspace(-2.9, 2.9, 25))
_CHANCES = np.gradient(_DEVIATIONS) * (1 + _DEVIATIONS**2 / TAIL) ** (-(TAIL + 1) / 2)
_CHANCES /= _CHANCES.sum()
_ALONG = np.exp(
    SPREAD * _DEVIATIONS * (1 + 0.1 * _DEVIATIONS.clip(min=0))
)  # mismapping adds more than insulation takes


class Verdicts(NamedTuple):
    """For pairs of ends. The first four are log likelihood ratios against their lying on different chromosomes.

    They are `unbroken` sequence; or `consecutive` on a chromosome, whatever the gap; or lie `elsewhere` on one; or on
    different ones, tied by a `repeat` at the tip of either. `missing` is the likeliest gap, in bases. `gain` is what
    the join adds to the layout's score, which unlike the ratios compares joins of different ends. `mismapped` is the
    log chance that a flank is so short and unmappable that all its reads belong elsewhere. `clustered` is the log
    of how much the two touch other ends, as telomeres do. `insulated` is the ratio for neighbours with a domain
    boundary between them, and `full_gain` the gain that neighbours with no gap would have on average.
    """

    unbroken: Floats
    consecutive: Floats
    elsewhere: Floats
    repeat: Floats
    missing: Floats
    gain: Floats
    mismapped: Floats
    clustered: Floats
    insulated: Floats
    full_gain: Floats

    def rows(self, rows: slice | Ints | Bools) -> Verdicts:
        return Verdicts(*(column[rows] for column in self))

    def joined(self) -> Floats:
        """Log likelihood ratio of two contigs' ends being neighbours, against their being chromosomes' ends."""
        neighbours = np.logaddexp(self.consecutive, self.unbroken + SMALL_GAP) - TELOMERIC * self.clustered
        ratio: Floats = neighbours - np.logaddexp(0, self.repeat + SHARED_REPEAT)
        return ratio

    def sound(self) -> Floats:
        """Log likelihood ratio of a place inside a contig being sound, against its joining two chromosomes."""
        ratio: Floats = self.unbroken - np.logaddexp(0, self.repeat + INNER_REPEAT)
        return ratio


def weigh(flanks: Flanks, clustering: Clustering, decay: Decay, a: Ints, b: Ints, threads: int) -> Verdicts:
    """`clustering` has a row for each pair (a, b)."""
    counts, read = flanks.between(a, b)
    area = read * flanks.mass[a, :, None] * flanks.mass[b, None, :] + 1e-300
    gaps = np.append([0, flanks.widths[0] / 3], flanks.widths)
    joined = read[:, None] * expected_across(flanks, decay, a, b, gaps)
    strips, strip_gap, fits, repeat_prior = _repeats(flanks, decay, a, b)

    # The explanations: each gap, each repeat, a boundary, and the usual, the highest or an unseen clustering.
    repeats = REPEAT_SHARE * joined[:, strip_gap] * strips
    cis = np.concatenate([joined, repeats, INSULATION * joined[:, :1], np.zeros_like(joined[:, :3])], axis=1)
    needed = np.hstack([np.ones((len(a), len(gaps)), np.bool_), fits, np.ones((len(a), 4), np.bool_)])
    background, level = decay.background * area, np.repeat(clustering.usual[:, None], cis.shape[1], axis=1)
    level[:, -2], level[:, -1] = clustering.highest, (1 + joined[:, 0] / background) ** UNSEEN_POWER
    found = np.empty(needed.shape)
    over_ranges(lambda *span: _likelihoods(counts, cis, background, level, needed, found, *span), len(a), threads)
    unseen = UNSEEN_CHANCE / (1 + clustering.others)
    high = (1 - unseen) * np.minimum(0.5, CLUSTERED_ENDS / (1 + clustering.others))
    apart = np.logaddexp.reduce(found[:, -3:] + np.log([1 - unseen - high, high, unseen]).T, axis=1)[:, None]
    found -= apart

    by_gap, steps = found[:, : len(gaps)], np.arange(len(gaps))
    priors = INNER_GAP_FALL**steps, GAP_FALL**steps, 1.0 * (steps > 2)
    unbroken, consecutive, elsewhere = (logsumexp(by_gap, b=prior / prior.sum(), axis=1) for prior in priors)
    by_repeat = found[:, len(gaps) : -4] + np.log(repeat_prior)
    repeat = np.logaddexp.reduce(by_repeat, axis=1)

    gain, full_gain = _gain(flanks, decay, a, b, counts / read, gaps)
    sizes = flanks.mass.sum(axis=1)
    unmappable = (1 - sizes / (flanks.bases + 1)).clip(min=LEAST_UNMAPPABLE)
    mismapped = np.log(unmappable**2 * USUAL_REPEAT / sizes.clip(min=USUAL_REPEAT))
    inner = slice(len(flanks.widths) // 2)
    clustered = np.log(np.average(clustering.usual[:, inner, inner], (1, 2), area[:, inner, inner]).clip(min=1))
    likeliest = gaps[by_gap.argmax(axis=1)]
    mismapped = np.maximum(mismapped[a], mismapped[b])
    return Verdicts(
        unbroken, consecutive, elsewhere, repeat, likeliest, gain, mismapped, clustered, found[:, -4], full_gain
    )


def expected_across(flanks: Flanks, decay: Decay, a: Ints, b: Ints, gaps: Floats) -> Floats:
    """For each pair, gap and pair of rings, the contacts that a join adds to the background."""
    return flanks.profile[a, None] * decay.terms(gaps)[:, None] @ flanks.profile[b, None].swapaxes(2, 3)


def _gain(flanks: Flanks, decay: Decay, a: Ints, b: Ints, counts: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """The tempered log-likelihood ratio at the best gap, and that which neighbours would have on average.

    Terms that hardly fall along a chain count as background.
    """
    window = decay.within(max(2, int(SCALES.searchsorted(flanks.axis.longest / 4)) - 1))
    trust = decay.wide_trust()
    distance, odds = window.tempered_odds(trust)
    density = expected_across(flanks, window, a, b, gaps) / (
        flanks.mass[a, None, :, None] * flanks.mass[b, None, None] + 1e-300
    )
    worth = np.interp(-density, -window.terms(distance).sum(axis=1), odds)
    observed = (counts[:, None] * worth).sum(axis=(2, 3))
    usual = flanks.mass[a, :, None] * flanks.mass[b, None] * (density[:, 0] + window.background) * worth[:, 0]
    due = (flanks.profile[a].sum(axis=1) * flanks.profile[b].sum(axis=1) * trust) @ window.terms(gaps).T
    return (observed - due - np.arange(len(gaps))).max(axis=1), usual.sum(axis=(1, 2)) - due[:, 0]


def _repeats(flanks: Flanks, decay: Decay, a: Ints, b: Ints) -> tuple[Floats, Ints, Bools, Floats]:
    """For each repeat that is tried: its share of each pair of rings, its gap's number, the pairs it fits, its prior.

    It fills the first rings of one flank and perhaps a part of the next, or it lies the other way round, which looks
    like a gap as long as itself. It is at most a third of the flank, and short enough that neighbours would still
    stand out beyond it: a longer one could not be told from a join.
    """
    widths, sizes = flanks.widths, flanks.mass.sum(axis=1)
    reach = widths[widths <= LONGEST_REPEAT]
    lengths = np.tile(np.outer(reach, [0.55, 1, 1]).ravel(), 2)
    gap = np.tile(np.outer(np.arange(len(reach)) + 1, [0, 0, 1]).ravel(), 2)
    filled = ((lengths[:, None] - np.append(0, widths[:-1])) / np.diff(widths, prepend=0)).clip(0, 1)
    second = np.arange(len(lengths)) >= len(lengths) // 2
    strips = np.where(second[:, None, None], filled[:, None, :], filled[:, :, None])
    fits = 3 * lengths <= np.where(second, sizes[b, None], sizes[a, None])
    fits &= decay.density(2 * lengths) > STANDS_OUT * decay.background
    return strips, gap, fits, np.minimum(1, USUAL_REPEAT / lengths) ** REPEAT_FALL


@kernel
def _likelihoods(
    counts: Floats, cis: Floats, background: Floats, level: Floats, needed: Bools, found: Floats, low: int, high: int
) -> None:
    """For each pair and explanation. Terms that all explanations share are left out.

    At deviation z a shell expects cis * exp(SPREAD * z) + background * level * exp(spread * z).
    """
    logs, cases = np.empty(len(_DEVIATIONS)), cis.shape[1]
    for pair in range(low, high):
        for case in range(cases):
            total = 0.0
            for ring in range(counts.shape[1] if needed[pair, case] else 0):
                seen = near = far = flat = 0.0
                for cell in range(2 * ring + 1):
                    i, j = min(cell, ring), min(2 * ring - cell, ring)
                    seen, near = seen + counts[pair, i, j], near + cis[pair, case, i, j]
                    far, flat = far + background[pair, i, j] * level[pair, case, i, j], flat + background[pair, i, j]
                if flat < 1e-200:
                    continue
                for cell in range(2 * ring + 1):
                    i, j = min(cell, ring), min(2 * ring - cell, ring)
                    if counts[pair, i, j] > 0:
                        expected = cis[pair, case, i, j] + background[pair, i, j] * level[pair, case, i, j]
                        share = CONCENTRATION * expected / (near + far) + 1e-9
                        total += math.lgamma(counts[pair, i, j] + share) - math.lgamma(share)
                spread = TRANS_SPREAD + (TRANS_SPREAD + UNSEEN_SPREAD * (case == cases - 1)) * abs(math.log(far / flat))
                top, mass = -math.inf, 0.0
                for z in range(len(logs)):
                    mean = near * _ALONG[z] + far * math.exp(spread * _DEVIATIONS[z])
                    logs[z] = seen * math.log(mean) - (seen + SHELL_SHAPE) * math.log(mean + SHELL_SHAPE)
                    top = max(top, logs[z])
                for z in range(len(logs)):
                    mass += _CHANCES[z] * math.exp(logs[z] - top)
                total += top + math.log(mass)
            found[pair, case] = total if needed[pair, case] else -math.inf
