"""The true answers to the model's three questions, on a case whose truth.tsv is at hand."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.genome.draft import Draft
from hicloom.model.arrangement import Arrangement
from hicloom.model.ends import Contest, Survey
from hicloom.model.matrix import Axis, Matrix

NEAR, FAR = 50_000, 1_000_000  # bases, as the referee has them: from a misjoin, and from a piece's true place
FLANK = 0.25  # of a flank speaks for it, so that a wrong contig at its tip does not
PURE = 0.7  # of that must agree
BETWEEN = 0.08  # of a chromosome may lie between neighbours
SMALL = 0.02  # of a chromosome; which way a smaller block faces is not asked
BESIDE = 3  # times a piece's length, on each side, tell where it lies


class Places(NamedTuple):
    """Where each bin truly lies: `share` is how far along the visible bases of its chromosome, which has `size`."""

    chromosome: Ints
    position: Ints
    strand: Ints
    share: Floats
    size: Floats


class Truth:
    def __init__(self, case: Path, draft: Draft):
        table = pl.read_csv(case / "truth.tsv", separator="\t", schema_overrides={"chrom": pl.String})
        self.offsets = np.append(0, np.cumsum(draft.lengths))
        table = table.with_columns(
            at=self.offsets[[draft.numbers[name] for name in table["contig"]]] + table["contig_start"],
            chrom=pl.col("chrom").rank("dense") - 1,
            strand=1 - 2 * (pl.col("strand") == "-").cast(pl.Int64),
        ).sort("at")
        self.rows = {name: table[name].to_numpy().astype(np.int64) for name in table.columns[1:]}

    def neighbours(self, contest: Contest, a: Ints, b: Ints) -> tuple[Bools, Bools]:
        """Also whether the answer is clear. It is not for a mixed flank, or for ends that face each other from afar."""
        flanks, places = contest.flanks, self._places(contest.survey.state.matrix)
        axis, strands = flanks.axis, _strands(contest.survey, places)
        ends = np.zeros((5, len(flanks.limit)))
        for end in np.union1d(a, b):
            edge, limit = flanks.edges[end, 0], flanks.limit[end]
            at = np.arange(edge, limit) if limit > edge else np.arange(edge - 1, limit - 1, -1)
            if not len(at):
                continue
            weight = np.diff(axis.visible)[at] + 1e-6
            size, count = weight.sum(), np.searchsorted(np.cumsum(weight), FLANK * weight.sum()) + 1
            at, weight = at[:count], weight[:count]
            home = np.bincount(places.chromosome[axis.order[at]], weight).argmax()
            whole = weight.sum()
            weight *= places.chromosome[axis.order[at]] == home
            way = np.sign(weight @ strands[at] + 1e-9) * np.sign(limit - edge)
            tip = way * np.quantile(way * places.share[axis.order[at]], 0.15, weights=weight, method="inverted_cdf")
            ends[:, end] = home, way, tip, size / places.size[home], abs(weight @ strands[at]) / whole
        chromosome, way, tip, size, purity = ends
        facing = (way[a] != way[b]) | (np.minimum(size[a], size[b]) < SMALL)
        reach = BETWEEN + 0.15 * FLANK * (size[a] + size[b])
        right: Bools = (chromosome[a] == chromosome[b]) & facing & (abs(tip[a] - tip[b]) < reach)
        skipping = (chromosome[a] == chromosome[b]) & (way[a] != way[b]) & (way[a] * (tip[a] - tip[b]) >= reach)
        return right, ~skipping & (np.minimum(purity[a], purity[b]) > PURE)

    def misjoined(self, survey: Survey, left: Ints) -> Bools:
        """Whether a misjoin lies near the cut, or at least within a tenth of the shorter piece."""
        bins, piece = survey.state.bins, left >> 1
        seams = np.append(self.rows["at"][self.rows["contig_start"] > 0], -(10**12))
        nearest = abs(seams - (self.offsets[bins.contig[piece]] + bins.end[piece])[:, None]).min(axis=1)
        near: Bools = nearest <= np.maximum(NEAR, np.minimum(bins.lengths[piece], bins.lengths[piece + 1]) / 10)
        return near

    def placed(self, state: Arrangement) -> Bools:
        """Whether most of each piece truly lies near most of what is on one side of it, or nothing is."""
        survey, places = Survey.of(state), self._places(state.matrix)
        axis, chains = survey.axis, survey.chains
        usual, right = max(float(np.median(state.pieces.lengths)), NEAR), np.ones(len(chains.rank), np.bool_)
        for piece, rank in enumerate(chains.rank):
            low, high = axis.bases[axis.of_piece[rank : rank + 2]]
            first, last = axis.bases[axis.of_scaffold[chains.chain[piece] : chains.chain[piece] + 2]]
            reach = BESIDE * max(usual, high - low)
            if high == low or last - first < BESIDE * (high - low):
                continue
            own, *beside = (
                _sample(axis, *span)
                for span in ((low, high), (max(first, low - reach), low), (high, min(last, high + reach)))
            )
            close = [
                (places.chromosome[own, None] == places.chromosome[side])
                & (abs(places.position[own, None] - places.position[side]) < FAR + reach)
                for side in beside
                if len(side)
            ]
            right[piece] = max(side.mean() for side in close) > 0.4
        return right

    def _places(self, matrix: Matrix) -> Places:
        bins, rows = matrix.bins, self.rows
        at = self.offsets[bins.contig[bins.owners()]] + np.sum(bins.spans(), axis=0) // 2
        row = np.searchsorted(rows["at"], at, "right") - 1
        chromosome, strand = rows["chrom"][row], rows["strand"][row]
        position = np.where(strand > 0, rows["start"][row], rows["end"][row]) + strand * (at - rows["at"][row])
        visible, order = matrix.widths * bins.visibility + 1e-6, np.lexsort((position, chromosome))
        size, share = np.bincount(chromosome, visible).astype(float), np.empty(len(at))
        share[order] = np.cumsum(visible[order])
        return Places(
            chromosome, position, strand, (share - (np.cumsum(size) - size)[chromosome]) / size[chromosome], size
        )


def _strands(survey: Survey, places: Places) -> Ints:
    """Along the axis, 1 where the true positions rise and -1 where they fall."""
    reverse = np.repeat(survey.chains.path & 1, np.diff(survey.axis.of_piece))
    strands: Ints = places.strand[survey.axis.order] * (1 - 2 * reverse)
    return strands


def _sample(axis: Axis, low: float, high: float) -> Ints:
    spots = low + (high - low) * (np.arange(7 * (high > low)) + 0.5) / 7
    return axis.order[np.searchsorted(axis.bases, spots, "right") - 1]
