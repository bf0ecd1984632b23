"""What the k-mer spectrum says of a genome: its size, its coverage and its heterozygosity."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from hicloom import units
from hicloom._kernels.arrays import Floats, Ints
from hicloom.errors import InputError

LEAST_COVERAGE = 12  # below it, stacks are too shallow to correct and the graph falls to pieces
LEAST_SOLID_SHARE = 0.2  # of the k-mers that can be fitted; with fewer beyond the trough, that peak is the repeats'
MOST_UNCOUNTED = 2 / 3  # of all k-mers, too frequent for a peak to be fitted; an organelle seldom has so many
COPIES = np.arange(1, 7)  # of one haplotype's depth: the peaks that are fitted
LEAST_SECOND_PEAK = 0.2  # k-mers at twice the main peak's depth, as a share of its own, that make it heterozygous
DIPLOID = 7e-4  # heterozygosity; uneven coverage alone can give a haploid genome less than this


class Spectrum(NamedTuple):
    """`depth` is how often a homozygous single-copy k-mer is read, and `coverage` how often a base is."""

    genome_size: int
    coverage: float
    depth: float
    heterozygosity: float
    repeat_share: float
    error_rate: float

    @property
    def diploid(self) -> bool:
        return self.heterozygosity >= DIPLOID


def estimate(histogram: Ints, beyond: int, k: int, bases: int, name: str) -> Spectrum:
    """`histogram[n]` k-mers occur n times; those of its last bin occur `beyond` times more in all."""
    mass = histogram * np.arange(len(histogram), dtype=np.float64)
    mass[-1] += beyond
    deepest = len(mass) * 2 // 3
    if mass[deepest:].sum() > MOST_UNCOUNTED * mass.sum():
        cause = f"too much coverage: most of their k-mers are seen over {deepest:,} times"
        raise InputError(cause, file=name, remedy="Give about 100x of them: seqtk sample takes a share of each file.")
    trough = 1 + int(np.argmax(np.diff(histogram[1:]) >= 0))
    solid = mass[trough:].sum()
    if mass[trough:deepest].sum() <= LEAST_SOLID_SHARE * mass[:deepest].sum():
        raise _too_little("most of their k-mers are seen only a few times", name)
    depth, weights = _peaks(histogram, trough, _main_peak(mass, trough, deepest))
    size = solid / depth
    if bases / size < LEAST_COVERAGE:
        raise _too_little(f"they cover a genome of about {units.bases(size)} only {bases / size:.0f} times", name)
    heterozygous, single = weights[0] / 2, weights[0] / 2 + weights[1]
    return Spectrum(
        genome_size=round(size),
        coverage=round(bases / size, 1),
        depth=round(depth, 2),
        heterozygosity=round(1 - (1 - heterozygous / max(single, 1)) ** (1 / k), 6),
        repeat_share=round(max(0, 1 - single / size), 4),
        error_rate=round(1 - (solid / mass.sum()) ** (1 / k), 6),
    )


def _too_little(cause: str, name: str) -> InputError:
    remedy = f"Give at least {LEAST_COVERAGE}x of fragment reads; the method is made for 45x."
    return InputError(f"too little coverage: {cause}", file=name, remedy=remedy)


def _main_peak(mass: Floats, trough: int, deepest: int) -> float:
    """The count around which most bases were read, within a fifth."""
    counts, below = np.arange(trough, deepest), np.concatenate([[0], np.cumsum(mass)])
    low, high = np.maximum(trough, np.rint(counts / 1.2).astype(int)), np.rint(counts * 1.2).astype(int) + 1
    best = np.argmax((below[high] - below[low]) / (high - low) * np.sqrt(counts))
    return float(np.average(np.arange(low[best], high[best]), weights=mass[low[best] : high[best]]))


def _peaks(histogram: Ints, trough: int, main: float) -> tuple[float, Floats]:
    """The homozygous depth, and the k-mers in negative binomial peaks at half of it and its multiples."""
    depth, weights = _fitted(histogram, trough, main)
    if weights[3] > max(LEAST_SECOND_PEAK * weights[1], 2 * weights[0]):
        return _fitted(histogram, trough, 2 * depth)
    return depth, weights


def _fitted(histogram: Ints, trough: int, guess: float) -> tuple[float, Floats]:
    counts = np.arange(trough, min(len(histogram) - 1, int(2.6 * guess) + 3))
    observed = histogram[counts].astype(np.float64)

    def solved(values: Floats) -> tuple[Floats, Floats]:
        means, spread = COPIES * values[0] / 2, values[1]
        peaks = stats.nbinom.pmf(counts[:, None], means / spread, 1 / (1 + spread))
        weights = optimize.nnls(peaks, observed)[0]
        return weights, (peaks @ weights - observed) / max(1, observed.max())

    bounds = ([0.75 * guess, 1e-3], [1.25 * guess, guess])
    best = optimize.least_squares(lambda values: solved(values)[1], [guess, 0.2], bounds=bounds).x
    return float(best[0]), solved(best)[0]


def plot_spectrum(before: Ints, after: Ints, spectrum: Spectrum, k: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.add_subplot()
    counts = np.arange(1, min(len(before) - 1, int(3.2 * spectrum.depth)))
    axes.plot(counts, before[counts], color="#ee7434", label="as sequenced")
    axes.plot(counts, after[counts], color="#1565c0", label="corrected")
    for copies, label in ((0.5, "heterozygous"), (1, "single copy"), (2, "two copies"))[not spectrum.diploid :]:
        axes.axvline(copies * spectrum.depth, color="0.6", linewidth=0.8, linestyle=":")
        axes.text(copies * spectrum.depth, 0.02, f" {label}", transform=axes.get_xaxis_transform(), color="0.4")
    axes.set(yscale="log", xlim=(0, counts[-1]), xlabel="Times read", ylabel=f"Distinct {k}-mers")
    axes.set_title(
        f"Genome of {units.bases(spectrum.genome_size)}, {spectrum.coverage:.0f}x coverage, "
        f"{spectrum.heterozygosity:.2%} heterozygous"
    )
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=150)
