"""Whether two ends belong together, judged against each one's rivals.

Telomeres cluster, centromeres cluster, and small chromosomes keep together, so a chromosome's end may touch another
end far more than the background would have it. But then it touches several. A true neighbour has no rival.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom._kernels.jit import kernel
from hicloom.model.chains import Chains, places
from hicloom.model.decay import SCALES, Decay
from hicloom.model.links import Links
from hicloom.scaffolding.likelihood.assembly import Assembly

FIRST_CONTACTS = 8.0  # expected across a sound join in the narrowest window
WIDEST = 2e7  # bases
NOISE = 2.0  # standard deviations taken off a count
CONTRAST = 1.5  # times the background: where neighbours touch less than this, a window cannot tell them
REPEATS = 50_000  # bases: chromosomes' ends share repeats, whose mismapped reads may fill a window narrower than this
FALL = 1.3  # times the excess in the widest window
ECHO = 1.1  # times the null in the next ring; a mismapped repeat near two ends shows in one ring alone
CLUSTERED = 0.5  # the more strongly ends cluster, the more they vary: the margin grows by this power
TERRITORY = 0.3  # of a sound join's contacts in the widest window; missing sequence cannot explain fewer


class Excess(NamedTuple):
    """How many times its rivals' contacts a pair of ends has.

    `peak` is the best ring's, `sustained` that of two rings running and `lasting` that of three, all against the
    second strongest rival: the strongest may be a stray part of the same chromosome. `unrivalled` is the best ring's
    against the strongest, and is 0 unless the contacts fall with distance from the ends. With `one_territory` the
    ends' chains touch as two arms of a chromosome do.
    """

    peak: float
    sustained: float
    lasting: float
    unrivalled: float
    one_territory: bool


def narrowest_window(decay: Decay, shift: int) -> int:
    usable = (decay.crossing() >= FIRST_CONTACTS) & (2**shift <= SCALES)
    return min(int(np.append(usable, True).argmax()), len(SCALES) - 3)


class Axis(NamedTuple):
    """Chains laid end to end. A piece begins at `offset`; `visible` sums visibility up to each place of `bases`."""

    offset: Floats
    bases: Floats
    visible: Floats

    @classmethod
    def of(cls, assembly: Assembly, chains: Chains) -> Axis:
        bins, pieces = assembly.bins, chains.path >> 1
        counts = np.diff(bins.of_piece)[pieces]
        step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        first = np.where(chains.path & 1, bins.of_piece[pieces + 1] - 1, bins.of_piece[pieces])
        order = np.repeat(first, counts) + step * np.repeat(1 - 2 * (chains.path & 1), counts)
        widths = bins.widths()[order]
        offset = np.concatenate([[0], np.cumsum(assembly.pieces.lengths[pieces])])[chains.rank]
        sums = (np.concatenate([[0], np.cumsum(x)]) for x in (widths, widths * (bins.visibility[order] + 1e-4)))
        return cls(offset, *sums)

    def seen_up_to(self, bases: Floats) -> Floats:
        return np.interp(bases, self.bases, self.visible)


@dataclass(frozen=True)
class Contest:
    """The contacts among some ends, in windows that reach from each end into its chain by `widths` visible bases.

    A window covers `low : high` of the chains' visible bases. `observed[w, a, b]` and `background` count a ring: what
    window w adds to the one before, so that a hot spot at the very ends is seen once.
    `telling` marks the widths at which neighbours stand out from the background.
    """

    ends: Ints
    chain: Ints
    decay: Decay
    widths: Floats
    telling: Bools
    observed: Floats
    background: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, assembly: Assembly, chains: Chains, ends: Ints) -> Contest:
        axis, lengths, decay = Axis.of(assembly, chains), assembly.pieces.lengths, assembly.decay
        piece = ends >> 1
        onward = (ends & 1) != chains.reverse[piece]
        at = axis.seen_up_to(axis.offset[piece] + onward * lengths[piece])
        bounds = axis.seen_up_to(np.append(axis.offset[chains.path[chains.first[:-1]] >> 1], lengths.sum()))
        chain = chains.chain[piece]
        widths = SCALES[narrowest_window(decay, assembly.bins.shift) :]
        widths = widths[: max(3, int((widths <= WIDEST).sum()))]
        far = np.clip(at + np.where(onward, -1, 1) * widths[:, None], bounds[chain], bounds[chain + 1])
        low, high = np.minimum(at, far), np.maximum(at, far)
        edges = np.unique(np.concatenate([at, far.ravel()]))
        cuts = np.interp(edges, axis.visible, axis.bases)
        first_cell, last_cell = (np.searchsorted(cuts, axis.offset + x, "right") for x in (0, lengths))
        sums = _cell_sums(chains, lengths, axis.offset, assembly.links, cuts, first_cell, last_cell)
        observed = np.empty((len(widths), len(ends), len(ends)))
        for w, (i, j) in enumerate(zip(np.searchsorted(edges, low), np.searchsorted(edges, high), strict=True)):
            observed[w] = sums[np.ix_(j, j)] - sums[np.ix_(i, j)] - sums[np.ix_(j, i)] + sums[np.ix_(i, i)]
        mass = high - low
        background = decay.background * mass[:, :, None] * mass[:, None, :]
        telling = decay.density(widths / 3) >= CONTRAST * decay.background
        observed, background = (np.diff(table, axis=0, prepend=0) for table in (observed, background))
        return cls(ends, chain, decay, widths, telling, observed, background, low, high)

    def favourites(self, count: int) -> list[tuple[int, int]]:
        """Each of the first `count` ends with the one of them, on another chain, that it touches most in any ring."""
        level = (self.observed - NOISE * np.sqrt(self.observed)) / (self.background + 0.5)
        level[:, self.chain[:, None] == self.chain] = 0
        level = level[:, :count, :count]
        best = level.argmax(axis=2)
        return sorted({(min(a, b), max(a, b)) for (w, a), b in np.ndenumerate(best) if level[w, a, b] > 0})

    def _null(self, a: int, b: int) -> Floats:
        """The contacts in each ring if both ends ended a chromosome, going by their two strongest rivals in turn."""
        chain, levels = self.chain, []
        for one, two in ((a, b), (b, a)):
            near = np.zeros(self.low.shape, np.bool_)
            for end, margin in ((one, 2), (two, 0)):
                reach = margin * self.widths[:, None]
                apart = (self.low >= self.high[:, [end]] + reach) | (self.high <= self.low[:, [end]] - reach)
                near |= ~apart & (chain == chain[end])
            near |= self.ends >> 1 == self.ends[one] >> 1
            seen = self.observed[:, one]
            level = np.where(near, np.nan, (seen - np.sqrt(seen)) / (self.background[:, one] + 0.1))
            levels.append([self._rivals(w, level[w]) for w in range(len(level))])
        null: Floats = self.background[:, a, b] * np.sqrt(np.prod(levels, axis=0)).T
        return null

    def _rivals(self, w: int, level: Floats) -> tuple[float, float]:
        if np.isnan(level).all():
            return np.nan, np.nan
        top = int(np.nanargmax(level))
        same = (self.chain == self.chain[top]) & (self.low[w] < self.high[w, top]) & (self.high[w] > self.low[w, top])
        rest = level[~same & ~np.isnan(level)]
        return max(1.0, level[top]), max(1.0, rest.max() if len(rest) > 1 else level[top])

    def excess(self, a: int, b: int) -> Excess:
        seen, background, null = self.observed[:, a, b], self.background[:, a, b], self._null(a, b)
        if np.isnan(null[:, :2]).any():  # a genome of one chromosome has no rivals
            null = np.where(np.isnan(null), background, null)
        null[0] *= (null[0] / (background + 1e-9)) ** CLUSTERED
        strict, ratio = np.nan_to_num((seen - NOISE * np.sqrt(seen)).clip(min=0) / (null + 0.5)) * self.telling
        strict[:-1] *= ~(seen[1:] < ECHO * null[1, 1:])
        strict *= np.cumsum(seen) - seen + 1 >= np.nancumsum(null[1]) - null[1]
        peak, unrivalled = (float((row * (self.widths > REPEATS)).max()) for row in (ratio, strict))
        known = ~np.isnan(null[1])
        outer = known & (background.cumsum() > 0.2 * background[known].sum())
        falls = peak * (null[1, outer].sum() + 0.5) >= FALL * seen[outer].sum()
        reached = -SCALES * np.expm1(-(self.high - self.low)[-1, [a, b], None] / SCALES)
        joined = (self.decay.weights * reached.prod(axis=0)).sum() + background.sum()
        sustained = float((np.minimum(ratio[1:], ratio[:-1]) * (self.widths[1:] > REPEATS / 3)).max())
        lasting = float(np.minimum.reduce([ratio[2:], ratio[1:-1], ratio[:-2]]).max())
        return Excess(peak, sustained, lasting, unrivalled if falls else 0.0, bool(seen.sum() >= TERRITORY * joined))


@kernel
def _cell_sums(
    chains: Chains, lengths: Floats, offset: Floats, links: Links, cuts: Floats, first_cell: Ints, last_cell: Ints
) -> Ints:
    """`sums[i, j]` counts the links from before `cuts[i]` to before `cuts[j]`, each link both ways round."""
    first, last, other, here, there, _ = links
    reverse = chains.reverse
    sums = np.zeros((len(cuts) + 1, len(cuts) + 1), np.int64)
    for p in range(len(lengths)):
        for row in range(first[p], last[p]):
            q = other[row]
            x, y = places(offset, lengths, reverse, p, here[row], q, there[row])
            i, j = first_cell[p], first_cell[q]
            while i < last_cell[p] and cuts[i] <= x:
                i += 1
            while j < last_cell[q] and cuts[j] <= y:
                j += 1
            sums[i, j] += 1
    for i in range(len(sums)):
        for j in range(i + 1):
            sums[i, j] = sums[j, i] = sums[i, j] + sums[j, i]
    for i in range(len(sums)):
        running = 0
        for j in range(len(sums)):
            running += sums[i, j]
            sums[i, j] = running + (sums[i - 1, j] if i else 0)
    return sums
