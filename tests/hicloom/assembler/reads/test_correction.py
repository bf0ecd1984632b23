import numpy as np
import pytest

from hicloom.assembler.reads import correction
from hicloom.assembler.reads.kmers import Partition
from hicloom.assembler.reads.packed import Reads, Sequences, reverse_complement
from tests.support.short_reads import fragment_pairs, random_genome

TRUE = random_genome(100)


def changed(*positions):
    text = bytearray(TRUE)
    for position in positions:
        text[position] = b"CGTA"[b"ACGT".index(text[position])]
    return bytes(text)


def corrected(folder, sound, odd, quality=30):
    """The odd reads after PreCorrect, and after FindErrors. Every other read lies on the reverse strand."""
    texts = [reverse_complement(text) if n % 2 else text for n, text in enumerate([*odd, *[TRUE] * sound])]
    qualities = np.full(100 * len(texts), 30, np.uint8)
    qualities[: 100 * len(odd)] = quality
    reads, partition = Reads(Sequences.of(texts), qualities), Partition(0, 1, 2**30, folder)
    (census,) = correction.census(reads, partition)
    bases, candidates = (
        reads.bases._replace(words=reads.bases.words.copy()),
        np.zeros(len(qualities) // 8 + 1, np.uint8),
    )
    correction.mark(census.rare, candidates)
    correction.mark_candidates(bases.starts, candidates)
    correction.adopt(correction.isolated(census.recommendations, bases.starts), bases.words, candidates)
    first = [bases.text(n, n % 2 == 1) for n in range(len(odd))]
    advice = np.concatenate(list(correction.find_errors(reads, bases.words, candidates, 0, partition)))
    correction.adopt(correction.unanimous(advice), bases.words, candidates)
    return first, [bases.text(n, n % 2 == 1) for n in range(len(odd))]


def test_precorrect_mends_a_read_with_an_error_every_23_bases(tmp_path):
    assert corrected(tmp_path, 8, [changed(15, 38, 61, 84)])[0] == [TRUE]


def test_find_errors_mends_ends_and_close_pairs_that_precorrect_cannot(tmp_path):
    odd = [changed(1, 98), changed(20, 25)]
    assert corrected(tmp_path, 8, odd) == (odd, [TRUE, TRUE])


@pytest.mark.parametrize(
    ("sound", "copies", "quality", "mended"),
    [(20, 2, 20, False), (20, 2, 19, True), (4, 1, 10, False), (5, 1, 10, True), (5, 1, 38, False), (5, 1, 37, True)],
    ids=["two Q20 calls", "two Q19 calls", "stack of 5", "stack of 6", "a quarter", "under a quarter"],
)
def test_the_papers_thresholds(tmp_path, sound, copies, quality, mended):
    odd = [changed(50)] * copies
    assert corrected(tmp_path, sound, odd, quality)[1] == ([TRUE] * copies if mended else odd)


def test_recommendations_that_clash_are_dropped():
    assert correction.unanimous(np.array([40, 40, 81, 82, 84])).tolist() == [40, 84]
    positions = np.array([20, 32, 60, 95, 101])
    assert (correction.isolated(4 * positions, np.array([0, 100, 200])) // 4).tolist() == [60, 95, 101]


def test_runs_of_kmers_give_the_counts_that_single_ones_do(tmp_path):
    reads = fragment_pairs([random_genome(3000) + b"AC" * 60 + b"A" * 80], 15).reads
    single = list(correction.census(reads, Partition(0, 1, 2**30, tmp_path)))
    runs = [found for n in range(3) for found in correction.recount(reads.bases, Partition(n, 3, 1, tmp_path))]
    histogram = sum(found.histogram for found in single)
    assert np.array_equal(sum(found.histogram for found in runs), histogram)
    unique, rare = ({position for found in census for position in found.rare.tolist()} for census in (runs, single))
    assert unique < rare
    assert len(unique) == histogram[1]


def test_screening_cuts_a_read_before_its_unique_kmers(tmp_path):
    bases = Sequences.of([TRUE, TRUE, changed(70), changed(10)])
    (census,) = correction.recount(bases, Partition(0, 1, 2**30, tmp_path))
    kept = correction.screened(bases, census.rare)
    assert [kept.text(n) for n in range(4)] == [TRUE, TRUE, TRUE[:70], b""]
