import numpy as np
import pytest
from scipy import stats

from hicloom.assembler.reads.spectrum import estimate
from hicloom.errors import InputError

GENOME = 5_000_000


def spectrum_of(coverage, heterozygosity=0.0, spread=1e-6):
    """Of 100-base reads with 0.5% errors, from a genome of which a tenth is in two copies."""
    counts, depth, split = np.arange(10_001), coverage * 0.76 * 0.995**25, 1 - (1 - heterozygosity) ** 25
    peaks = {0.5: 1.8 * split, 1: 0.9 * (1 - split), 2: 0.05}
    histogram = sum(
        GENOME * share * stats.nbinom.pmf(counts, c * depth / spread, 1 / (1 + spread)) for c, share in peaks.items()
    )
    errors = GENOME * (coverage * 0.76 - depth)
    histogram[:4] += errors * np.array([0, 0.95, 0.022, 0.002])
    histogram[0] = 0
    return estimate(np.rint(histogram).astype(np.int64), 0, 25, int(GENOME * coverage), "reads.fq")


@pytest.mark.parametrize("coverage", [30, 50, 300])
@pytest.mark.parametrize("heterozygosity", [0, 0.001, 0.005, 0.02, 0.04])
@pytest.mark.parametrize("spread", [1e-6, 0.5])
def test_size_coverage_and_heterozygosity(coverage, heterozygosity, spread):
    found = spectrum_of(coverage, heterozygosity, spread)
    assert found.genome_size == pytest.approx(GENOME, rel=0.04)
    assert found.coverage == pytest.approx(coverage, rel=0.04)
    assert found.heterozygosity == pytest.approx(heterozygosity, rel=0.1, abs=2e-4)
    assert found.diploid == (heterozygosity > 0)


@pytest.mark.parametrize("coverage", [0.01, 1, 3, 6, 10])
def test_too_little_coverage_is_named(coverage):
    with pytest.raises(InputError, match=r"reads\.fq: too little coverage"):
        spectrum_of(coverage)


def test_coverage_beyond_the_last_bin_is_named():
    histogram = np.rint(1e6 * stats.poisson.pmf(np.arange(10_001), 20)).astype(np.int64)  # errors, each seen often
    histogram[-1] = 10_000
    with pytest.raises(InputError, match=r"reads\.fq: too much coverage"):
        estimate(histogram, 10_000 * 8_000, 25, 260_000_000, "reads.fq")


def test_one_very_frequent_kmer_does_not_hide_too_little_coverage():
    histogram = np.zeros(10_001, np.int64)
    histogram[[1, 2, -1]] = 15_000, 100, 1  # the last is a run of G, as dark cycles give
    with pytest.raises(InputError, match=r"reads\.fq: too little coverage"):
        estimate(histogram, 5_000, 25, 40_000, "reads.fq")
