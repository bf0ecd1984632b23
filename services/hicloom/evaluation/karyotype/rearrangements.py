"""Fusions between chromosomes in a sample, from its contacts on a reference (LACHESIS, Supplementary Figure 12).

The paper's outlier clusters are only candidates, since normal nuclei have them too. A candidate is called where it
has the sharp corner of a junction, with about as many contacts across it as cross any point of a chromosome.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hicloom._kernels.arrays import Bools, Floats, Ints
from hicloom.evaluation.shared.windows import MAX_WINDOWS, Genome, Windows
from hicloom.spec.evaluation import RearrangementOptions

WINDOWS = 3_000  # a human genome in windows of 1 Mb
PAIR_CONTACTS = 1.0  # windows widen until a pair on two chromosomes has about this many, or no stretch could stand out
MIN_WINDOWS_EACH = 40  # on an average chromosome, however few the contacts, so that a stretch fits
REACH = 3  # windows around a peak in which its junction is sought
STEPS = 50  # parts of a window, in that search
PEAKS = 4  # tried in one cluster; an insertion has two
MIN_CONTACTS = 20
MIN_STRENGTH = 0.25  # a junction in one of two homologues has about 0.5; normal mouse cells reach 0.2
MIN_CONTRAST = 3.0  # against each of the two quadrants beside the corner; a cluster of centromeres has about 1
ECHO = 0.5  # a corner inside a junction's quadrant with less than this share of its contacts is part of it
MIN_FALL = 3.0  # from the corner to the windows beyond it: about 8 on a chromosome, 1 among clustered telomeres
BROAD = 5  # windows over which that contrast must hold too, since an unmappable stripe makes a corner of its own


class Candidate(NamedTuple):
    """A cluster of `area` outlier windows between two sequences; `density` is their share of its bounding box."""

    sequence1: int
    start1: int
    end1: int
    sequence2: int
    start2: int
    end2: int
    area: int
    density: float


class Fusion(NamedTuple):
    """The sample joins what lies to one side (-1 before, 1 after) of each position.

    `contacts` cross the junction within a window of it. `strength` is their ratio to those that cross an ordinary
    point of a chromosome, and `candidate` is the number of the cluster in which the junction lies.
    """

    sequence1: int
    position1: int
    side1: int
    sequence2: int
    position2: int
    side2: int
    contacts: int
    strength: float
    candidate: int


@dataclass(frozen=True)
class Rearrangements:
    windows: Windows
    scores: Floats
    candidates: Sequence[Candidate]
    fusions: Sequence[Fusion]

    @property
    def shallow(self) -> bool:
        """Whether a junction in one of two homologues would have too few contacts to be called."""
        return self.windows.crossing / 2 < MIN_CONTACTS


def find_rearrangements(genome: Genome, chromosomes: Bools, options: RearrangementOptions) -> Rearrangements:
    sequences = genome.longest(chromosomes)
    windows = Windows(genome, sequences, _window_size(genome, sequences, options.rearrangement_window))
    scores = link_scores(windows)
    outliers = outlier_windows(scores, windows, options)
    candidates: list[Candidate] = []
    peaks: list[tuple[int, int, int]] = []
    for rows, columns, area in _clusters(outliers, windows, options.rearrangement_area):
        spans = [value for span in (rows, columns) for value in _span(windows, span)]
        peaks += [(len(candidates), *peak) for peak in _peaks(scores, windows, rows, columns)]
        candidates.append(Candidate._make([*spans, area, area / outliers[rows, columns].size]))
    return Rearrangements(windows, scores, candidates, _junctions(genome, windows, peaks))


def _window_size(genome: Genome, sequences: Ints, given: int | None) -> int:
    total = int(genome.lengths[sequences].sum())
    if given:
        return max(given, -(-total // MAX_WINDOWS))
    chromosome = Windows(genome, sequences, int(genome.lengths.max())).counts
    between = float(chromosome.sum() - chromosome.trace())
    count = min(WINDOWS, max(np.sqrt(between / PAIR_CONTACTS), MIN_WINDOWS_EACH * len(sequences)))
    return max(STEPS, int(float(f"{total / count:.2g}")))


def link_scores(windows: Windows) -> Floats:
    """log(1 + contacts / the product of two windows' coverage); NaN within a chromosome and for empty windows.

    Without the logarithm, the few pixels at a junction would set their rows' deviation and hide the rest.
    """
    weight = np.divide(1, windows.coverage, out=np.full_like(windows.coverage, np.nan), where=windows.coverage > 0)
    scores: Floats = np.log1p(windows.counts * weight[:, None] * weight)
    for chromosome in range(len(windows.sequences)):
        scores[windows.rows(chromosome), windows.rows(chromosome)] = np.nan
    return scores


def outlier_windows(scores: Floats, windows: Windows, options: RearrangementOptions) -> Bools:
    """The pixels that lie in an outlying stretch both of their row and of their column."""
    known = ~np.isnan(scores)
    count = np.maximum(known.sum(axis=1, keepdims=True), 1).astype(np.float32)
    above = scores - np.nansum(scores, axis=1, keepdims=True) / count
    deviation = np.sqrt(np.nansum(above**2, axis=1, keepdims=True) / count)
    high = (above >= options.rearrangement_deviations * deviation) & (above > 0)
    outlying = np.zeros(scores.shape, np.bool_)
    for chromosome in range(len(windows.sequences)):
        columns = np.flatnonzero((windows.chromosome == chromosome) & (windows.coverage > 0))
        outlying[:, columns] = stretches(high[:, columns], options.rearrangement_stretch, options.rearrangement_share)
    return outlying & outlying.T


def stretches(high: Bools, length: int, share: float) -> Bools:
    """Mark, in each row, every run of `length` columns of which at least `share` are high."""
    marked = np.zeros_like(high)
    if (places := high.shape[1] - length + 1) > 0:
        before = np.pad(np.cumsum(high, axis=1, dtype=np.int32), ((0, 0), (1, 0)))
        opens = (before[:, length:] - before[:, :places]) / length >= share
        for shift in range(length):
            marked[:, shift : shift + places] |= opens
    return marked


def _clusters(outliers: Bools, windows: Windows, least: int) -> Iterator[tuple[slice, slice, int]]:
    """The rows, columns and area of each group of outliers that touch, or have one window between them."""
    for a, b in combinations(range(len(windows.sequences)), 2):
        if (block := outliers[windows.rows(a), windows.rows(b)]).any():
            labels = ndimage.label(ndimage.maximum_filter(block, 2), np.ones((3, 3)))[0] * block
            for number, box in enumerate(ndimage.find_objects(labels), 1):
                if (area := int(np.count_nonzero(labels[box] == number))) >= least:
                    starts = int(windows.first[a]), int(windows.first[b])
                    rows, columns = (slice(at + s.start, at + s.stop) for at, s in zip(starts, box, strict=True))
                    yield rows, columns, area


def _span(windows: Windows, rows: slice) -> tuple[int, int, int]:
    chromosome = windows.chromosome[rows.start]
    sequence, first = int(windows.sequences[chromosome]), int(windows.first[chromosome])
    end = min((rows.stop - first) * windows.size, int(windows.genome.lengths[sequence]))
    return sequence, (rows.start - first) * windows.size, end


def _peaks(scores: Floats, windows: Windows, *box: slice) -> Iterator[tuple[int, int]]:
    """The brightest places in and around a cluster, each out of the others' reach."""
    limits = (windows.rows(windows.chromosome[span.start]) for span in box)
    rows, columns = (
        slice(max(span.start - REACH, limit.start), min(span.stop + REACH, limit.stop))
        for span, limit in zip(box, limits, strict=True)
    )
    smooth = ndimage.uniform_filter(np.expm1(np.nan_to_num(scores[rows, columns])), 3, mode="constant")
    for _ in range(PEAKS):
        row, column = map(int, np.unravel_index(smooth.argmax(), smooth.shape))
        if smooth[row, column] <= 0:
            return
        yield rows.start + row, columns.start + column
        smooth[max(row - REACH, 0) : row + REACH + 1, max(column - REACH, 0) : column + REACH + 1] = 0


def _junctions(genome: Genome, windows: Windows, peaks: Sequence[tuple[int, int, int]]) -> list[Fusion]:
    if not peaks:
        return []
    ordinary, size = max(windows.crossing, 1), windows.size
    x, y = _contacts_near(windows, [peak[1:] for peak in peaks])
    fusions: list[tuple[float, Fusion]] = []
    for candidate, *peak in peaks:
        (sequence1, at1, _), (sequence2, at2, _) = (_span(windows, slice(row, row + 1)) for row in peak)
        origin1, origin2, width = at1 - (REACH + 1) * size, at2 - (REACH + 1) * size, (2 * REACH + 3) * size
        (low1, high1), (low2, high2) = genome.edges[sequence1:][:2], genome.edges[sequence2:][:2]
        near = slice(*np.searchsorted(x, [max(low1 + origin1, low1), min(low1 + origin1 + width, high1)]))
        own = (low2 <= y[near]) & (y[near] < high2)
        u, v = x[near][own] - low1 - origin1, y[near][own] - low2 - origin2
        fine = np.histogram2d(u, v, (2 * REACH + 3) * STEPS, [[0, width], [0, width]])[0]
        step1, step2, sharpness, wings = corner(fine)
        position1 = int(np.clip(origin1 + step1 * size // STEPS, 0, high1 - low1))
        position2 = int(np.clip(origin2 + step2 * size // STEPS, 0, high2 - low2))
        found = (
            Fusion(sequence1, position1, a, sequence2, position2, b, n, n / ordinary, candidate) for a, b, n in wings
        )
        pair = [fusion for fusion in found if fusion.contacts >= MIN_CONTACTS and _stands_out(windows, fusion)]
        if any(fusion.strength >= MIN_STRENGTH for fusion in pair):
            fusions += [(sharpness, fusion) for fusion in pair]
    return _distinct([fusion for _, fusion in sorted(fusions, reverse=True)], size)


def _contacts_near(windows: Windows, peaks: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """The contacts around these pixels, sorted by x."""
    wanted, margin = np.zeros(windows.counts.shape, np.bool_), REACH + 1
    for row, column in peaks:
        wanted[max(row - margin, 0) : row + margin + 1, max(column - margin, 0) : column + margin + 1] = True
    wanted &= windows.chromosome[:, None] != windows.chromosome
    kept = []
    for x, y in windows.genome.contacts():
        rows, columns = windows.holding(x), windows.holding(y)
        kept.append(np.stack([x, y])[:, (rows >= 0) & (columns >= 0) & wanted[rows, columns]])
    x, y = np.concatenate(kept, axis=1)
    order = np.argsort(x)
    return x[order], y[order]


def corner(fine: Floats) -> tuple[int, int, float, list[tuple[int, int, int]]]:
    """The sharpest corner's row, column and contrast, and the (side, side, contacts) of each bright quadrant there.

    The corner is where two opposite quadrants most exceed the other two, summed over boxes of a window and of a fifth
    of one. A reciprocal translocation lights both, and any other fusion one.
    """
    before = np.pad(fine.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    at = np.arange(STEPS, len(before) - STEPS)

    def box(side1: int, side2: int, size: int) -> Floats:
        rows = before[at + side1 * size] - before[at]
        counts: Floats = np.abs(rows[:, at + side2 * size] - rows[:, at])
        return counts

    wide = {(a, b): box(a, b, STEPS) for a, b in product((-1, 1), repeat=2)}
    contrast = np.sum([a * b * (counts + box(a, b, STEPS // 5)) for (a, b), counts in wide.items()], axis=0)
    row, column = np.unravel_index(np.abs(contrast).argmax(), contrast.shape)
    held = {sides: int(counts[row, column]) for sides, counts in wide.items()}
    wings = [(a, b, n) for (a, b), n in held.items() if n >= MIN_CONTRAST * max(held[-a, b], held[a, -b])]
    return int(at[row]), int(at[column]), float(abs(contrast[row, column])), wings


def _stands_out(windows: Windows, fusion: Fusion) -> bool:
    """Whether the junction's quadrant outshines those beside it over `BROAD` windows, given their coverage.

    Two chromosome ends have nothing beside them. Their contacts must instead fall away as they do along a chromosome.
    """

    def beside(sequence: int, position: int, side: int) -> Ints:
        rows = windows.rows(int(np.searchsorted(windows.sequences, sequence)))
        near: Ints = rows.start + position // windows.size + side * np.arange(1, BROAD + 1)
        near = near[(near >= rows.start) & (near < rows.stop)]
        covered: Ints = near[windows.coverage[near] > 0]
        return covered

    def density(side1: int, side2: int) -> float:
        rows, columns = beside(*fusion[:2], side1), beside(*fusion[3:5], side2)
        weight = float(windows.coverage[rows].sum() * windows.coverage[columns].sum())
        return float(windows.counts[np.ix_(rows, columns)].sum()) / weight if weight else 0

    a, b = fusion.side1, fusion.side2
    own, flanks = density(a, b), max(density(-a, b), density(a, -b))
    if flanks or not own:
        return own > MIN_CONTRAST * flanks
    coverage = windows.coverage[beside(*fusion[:3])[0]] * windows.coverage[beside(*fusion[3:6])[0]]
    return bool(fusion.contacts > MIN_FALL * own * coverage)


def _distinct(fusions: Sequence[Fusion], window: int) -> list[Fusion]:
    """Given the sharpest first: without repeats, and without the corners that domains make in a junction's quadrant."""

    def explains(kept: Fusion, f: Fusion) -> bool:
        along1, along2 = (f.position1 - kept.position1) * kept.side1, (f.position2 - kept.position2) * kept.side2
        sides = f.side1 * kept.side1, f.side2 * kept.side2
        repeat = sides == (1, 1) and max(abs(along1), abs(along2)) <= 2 * REACH * window
        inside = min(along1 + sides[0] * window / 2, along2 + sides[1] * window / 2) > 0
        same_pair = (f.sequence1, f.sequence2) == (kept.sequence1, kept.sequence2)
        return same_pair and (repeat or (inside and f.contacts < ECHO * kept.contacts))

    distinct: list[Fusion] = []
    for fusion in fusions:
        if not any(explains(kept, fusion) for kept in distinct):
            distinct.append(fusion)
    return sorted(distinct)
