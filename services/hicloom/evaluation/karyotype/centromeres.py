"""Centromeres from the peaks that their clustering leaves between chromosomes in a Rabl nucleus."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter

from hicloom._kernels.arrays import Floats, Ints
from hicloom.evaluation.shared.windows import Genome, Windows

WINDOWS_EACH, WINDOWS_IN_ALL = 150, 2_500
BLUR = 1.5  # windows
BLUR_AREA = 4 * np.pi * BLUR**2  # the pixels whose plain mean would be as noisy as the blur's
TIP = 0.06  # telomeres cluster too, so a peak is not sought in this share of a chromosome at either end
MIN_ENRICHMENT = 2.0  # compartments alone stay below this
MIN_DEVIATIONS = 6.0  # Poisson standard deviations; the best of many windows reaches 4 by chance
APART, MIN_LEAD = 0.15, 1.8  # a centromere's peak leads all others this share of its chromosome away by this factor
STARTS = 10
ROUNDS = 20
MIN_SHARE = 0.5  # of the chromosomes must show a peak, since the whole nucleus takes the Rabl order or none of it


def rabl_centromeres(genome: Genome, sequences: Ints) -> dict[int, tuple[int, int]]:
    """(start, end) by sequence, for those that show a peak.

    Chooses one window on each chromosome so that the sum of observed over expected contacts between the chosen
    windows is highest, moving one at a time from several starts.
    """
    if len(sequences) < 2:
        return {}
    wanted = min(WINDOWS_EACH * len(sequences), WINDOWS_IN_ALL)
    windows = Windows(genome, sequences, max(1, int(genome.lengths[sequences].sum()) // wanted))
    observed, expected = _smoothed(windows)
    enrichment = observed / (expected + 1 / BLUR_AREA)  # one expected contact more, so that emptiness makes no peak
    inner = [_inner(windows.rows(chromosome)) for chromosome in range(len(sequences))]
    longest = max(inner, key=len)
    strongest = np.sum([enrichment[np.ix_(longest, rows)].max(axis=1) for rows in inner], axis=0)
    climbed = (_climb(enrichment, inner, start) for start in longest[np.argsort(-strongest, kind="stable")[:STARTS]])
    chosen = max(climbed, key=lambda peaks: enrichment[np.ix_(peaks, peaks)].sum())

    found = {}
    for chromosome, peak in enumerate(chosen.tolist()):
        seen, due = (float(counts[peak, chosen].sum()) * BLUR_AREA for counts in (observed, expected))
        summit = inner[chromosome][0] < peak < inner[chromosome][-1]  # else the slope of a telomere's peak
        elsewhere = inner[chromosome][np.abs(inner[chromosome] - peak) > max(APART * len(inner[chromosome]), 4 * BLUR)]
        runner_up = enrichment[np.ix_(elsewhere, chosen)].sum(axis=1).max(initial=0)
        alone = enrichment[peak, chosen].sum() >= MIN_LEAD * runner_up
        if summit and alone and seen >= MIN_ENRICHMENT * due and seen - due >= MIN_DEVIATIONS * np.sqrt(due + 1):
            start = (peak - int(windows.first[chromosome])) * windows.size
            found[int(sequences[chromosome])] = (start - windows.size, start + 2 * windows.size)
    return found if len(found) >= MIN_SHARE * len(sequences) else {}


def _inner(rows: slice) -> Ints:
    tip = int(TIP * (rows.stop - rows.start))
    return np.arange(rows.start + tip, rows.stop - tip)


def _smoothed(windows: Windows) -> tuple[Floats, Floats]:
    """Contacts between chromosomes, and what coverage predicts given each pair of chromosomes' total."""
    observed, expected = np.zeros_like(windows.counts), np.zeros_like(windows.counts)
    for a in range(len(windows.sequences)):
        for b in range(a):
            pair = windows.rows(a), windows.rows(b)
            weight = np.outer(windows.coverage[pair[0]], windows.coverage[pair[1]])
            counts = windows.counts[pair] * (weight > 0)
            observed[pair] = gaussian_filter(counts, BLUR)
            expected[pair] = gaussian_filter(weight * (counts.sum() / max(float(weight.sum()), 1)), BLUR)
    return observed + observed.T, expected + expected.T


def _climb(enrichment: Floats, inner: list[Ints], start: int) -> Ints:
    peaks = np.array([start if start in rows else rows[enrichment[start, rows].argmax()] for rows in inner])
    for _ in range(ROUNDS):
        before = peaks.copy()
        for chromosome, rows in enumerate(inner):
            peaks[chromosome] = rows[enrichment[np.ix_(rows, peaks)].sum(axis=1).argmax()]
        if np.array_equal(peaks, before):
            break
    return peaks
