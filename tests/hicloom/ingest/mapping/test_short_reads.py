import numpy as np
import pytest

from hicloom.spec.enzymes import reverse_complement
from tests.support.mapping import Placed, changed, index_of, place, random_bases, read_from, with_errors

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC" + "G" * 100
GENOME = random_bases(np.random.default_rng(1), 60_000)


@pytest.fixture(scope="module")
def index():
    return index_of(GENOME[:25_000], GENOME[25_000:].lower())


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def sites(rng, count):
    return list(zip(rng.integers(1_000, 24_000, count).tolist(), rng.choice(["+", "-"], count).tolist(), strict=True))


def share_right(found, truth):
    """Of the reads, once none is confidently wrong."""
    sure = [(one.places, [site]) for one, site in zip(found, truth, strict=True) if one.mapq >= 10]
    assert [said for said, _ in sure] == [true for _, true in sure]
    return len(sure) / len(truth)


@pytest.mark.parametrize(
    ("length", "errors", "least"), [(35, 0, 0.99), (35, 0.01, 0.9), (50, 0.01, 0.97), (150, 0.03, 0.99), (300, 0.01, 1)]
)
def test_a_read_stands_at_its_first_base_whatever_its_errors(index, rng, length, errors, least):
    truth = sites(rng, 500)
    reads = [with_errors(rng, read_from(GENOME, *site, length), errors) for site in truth]
    assert share_right(place(index, *reads), truth) >= least


@pytest.mark.parametrize(("piece", "least"), [(25, 0.9), (40, 0.99), (100, 1)])
@pytest.mark.parametrize("rest", [GENOME[40_000:40_150], ADAPTER])
def test_a_read_counts_by_the_piece_before_its_junction_or_adapter(index, rng, piece, least, rest):
    truth = sites(rng, 300)
    found = place(index, *(read_from(GENOME, *site, piece) + rest[: 150 - piece] for site in truth))
    assert sum(one.places == [site] and one.mapq >= 10 for one, site in zip(found, truth, strict=True)) >= least * 300


@pytest.mark.parametrize("strand", "+-")
def test_copies_of_one_read_agree_though_one_has_an_error(index, strand):
    read = read_from(GENOME, 30_000, strand, 100)
    copies = [changed(read, at) for at in range(100)] + ["N" * at + read[at:] for at in range(8)]
    copies += [read[:at] + read[at + size :] for at in range(8, 90) for size in (1, 3)]
    copies += [read[:at] + changed(read[at], 0) + read[at:] for at in range(8, 90)]
    assert share_right(place(index, *copies), [(30_000, strand)] * len(copies)) == 1


def test_what_is_not_in_the_draft_is_unplaced(rng):
    index = index_of(GENOME[:5_000] + "N" * 5_000 + GENOME[5_000:])
    strangers = ["", "ACGT", "N" * 150, "G" * 150, ADAPTER, *(random_bases(rng, 150) for _ in range(1_000))]
    assert sum(one != Placed([], 0) for one in place(index, *strangers)) <= 1


def test_the_ends_of_the_draft_are_read_on_both_strands(index):
    truth = [(0, "+"), (59, "-"), (59_999, "-"), (59_940, "+")]
    assert share_right(place(index, *(read_from(GENOME, *site, 60) for site in truth)), truth) == 1


def test_one_difference_tells_two_haplotypes_apart_and_none_keeps_both():
    index = index_of(GENOME[:10_000], reverse_complement(changed(GENOME[:10_000], 5_000)))
    starts = range(4_700, 5_100)
    for start, one in zip(starts, place(index, *(GENOME[at : at + 150] for at in starts)), strict=True):
        if start <= 5_000 < start + 150:
            assert one.places == [(start, "+")]
            assert 15 <= one.mapq <= 30
        else:
            assert one == Placed([(start, "+"), (19_999 - start, "-")], 0)
    (unsure,) = place(index, (GENOME[4_950:5_100], "I" * 50 + "#" + "I" * 99))
    assert (unsure.places, unsure.mapq < 10) == ([(4_950, "+")], True)


@pytest.mark.parametrize("copies", [12, 13, 100, 600])
def test_a_read_that_fits_many_places_is_a_repeat_even_with_a_unique_piece_after_it(rng, copies):
    index = index_of("".join(GENOME[:200] + random_bases(rng, 50) for _ in range(copies)), GENOME[1_000:3_000])
    expected = Placed([(250 * n + 20, "+") for n in range(copies)] if copies <= 12 else None, 0)
    assert place(index, GENOME[20:170], GENOME[20:100] + "N" * 8 + GENOME[2_000:2_062]) == [expected] * 2


def test_mapq_bounds_the_share_of_wrong_places_in_a_family_of_repeats(rng):
    """Each of 200 copies differs from their ancestor at up to 3% of its bases, and the reads have 1% of errors."""
    genome = "".join(with_errors(rng, GENOME[:400], rng.uniform(0, 0.03)) for _ in range(200))
    truth = (400 * rng.integers(0, 200, 6_000) + rng.integers(0, 300, 6_000)).tolist()
    found = place(index_of(genome), *(with_errors(rng, genome[at : at + 100], 0.01) for at in truth))
    mapq = np.array([one.mapq for one in found])
    wrong = np.array([one.places != [(at, "+")] for one, at in zip(found, truth, strict=True)])
    assert (mapq >= 10).mean() > 0.3
    for low, high in ((10, 20), (20, 30), (30, 61)):
        band = (low <= mapq) & (mapq < high)
        assert wrong[band].sum() <= 2 + band.sum() * 10 ** (-low / 10)
