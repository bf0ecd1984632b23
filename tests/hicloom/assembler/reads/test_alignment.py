import numpy as np
import pytest

from hicloom.assembler.mate_pairs.bins import BIN, mappable
from hicloom.assembler.reads import seed_index
from hicloom.assembler.reads.alignment import Placements, place
from hicloom.assembler.reads.packed import Reads, Sequences, reverse_complement
from tests.support.placing import index_of
from tests.support.short_reads import jump_pairs, random_genome

GENOME = [random_genome(40_000, 1), random_genome(20_000, 2)]
TEXT = GENOME[0][:1000]


def placed(targets, *texts, quality=30):
    bases = Sequences.of(texts)
    found = place(index_of(Sequences.of(targets)), Reads(bases, np.full(bases.starts[-1], quality, np.uint8)), 1)
    return list(zip(*(column.tolist() for column in found), strict=True))


def mutated(text, *positions):
    changed = bytearray(text)
    for position in positions:
        changed[position] = reverse_complement(text[position : position + 1])[0]
    return bytes(changed)


@pytest.mark.parametrize("length", [26, 100, 300])
def test_reads_are_placed_and_trimmed_before_their_junction(length):
    truth = jump_pairs(GENOME, 10, length=length)
    found = place(index_of(Sequences.of(GENOME)), truth.reads, 1)
    long = truth.trusted >= min(length, 30)
    right = (found.target == truth.chromosome) & (found.position == truth.position) & (found.reverse == truth.reverse)
    assert right[long].mean() > 0.98
    assert (right | (found.target < 0))[long].all()
    assert np.mean(found.trusted[truth.trusted == length] == length) > 0.98
    if (chimeric := long & (truth.trusted < length - 10)).any():
        assert np.median((truth.trusted - found.trusted)[chimeric]) == 3
        assert np.mean(found.trusted[chimeric] <= truth.trusted[chimeric]) > 0.9


def test_threads_ranges_and_saving_change_nothing(tmp_path):
    reads, index = jump_pairs(GENOME, 3).reads, index_of(Sequences.of(GENOME))
    place(index, reads.part(100, 901), 3).save(tmp_path)
    for part, whole in zip(Placements.load(tmp_path), place(index, reads, 1), strict=True):
        assert np.array_equal(part, whole[100:901])


@pytest.mark.parametrize("length", [26, 100])
def test_an_index_in_parts_places_each_read_as_the_whole_does(length, monkeypatch):
    """Some seeds are common, and some are in a crowd."""
    monkeypatch.setattr(seed_index, "AT_ONCE", 3_000)
    genome = [random_genome(30_000, 3, [(300, range(1000, 20_000, 900))]), b"ACGGTCA" * 400 + TEXT]
    targets, reads = Sequences.of(genome), jump_pairs(genome, 5, length=length, error=0.02).reads
    whole, parted = index_of(targets), index_of(targets, 3, 2**17)
    for found, expected in zip(place(parted, reads.part(101, 1500), 2), place(whole, reads, 1), strict=True):
        assert np.array_equal(found, expected[101:1500])
    assert len(parted.table_for(reads.bases.part(0, 20)).positions) < len(whole.parts[0].positions) / 10
    runs = np.array([[0, 25_000, 25_040]])
    shares = [mappable(parted, length, runs, 1, part, 3) for part in range(3)]
    assert np.array_equal(np.concatenate(shares), mappable(whole, length, runs, 1))


def test_junction_is_four_mismatches_in_eight_bases():
    spread, crowded = mutated(TEXT[:100], 50, 52, 54, 58), mutated(TEXT[:100], 50, 52, 54, 57)
    assert placed([TEXT], spread, crowded) == [(0, 0, False, 100), (0, 0, False, 47)]


def test_error_in_the_first_seed_loses_no_read():
    assert placed([TEXT], reverse_complement(mutated(TEXT[200:300], 95))) == [(0, 299, True, 100)]


@pytest.mark.parametrize("position", [5, 60])
@pytest.mark.parametrize(("quality", "target"), [(20, 1), (19, -1)])
def test_near_copy_loses_only_by_the_margin(position, quality, target):
    ((found, _, _, trusted),) = placed([mutated(TEXT, position), TEXT], TEXT[:100], quality=quality)
    assert (found, trusted) == (target, 100)


def test_read_may_hang_over_an_end_unless_a_target_holds_it_whole():
    assert placed([TEXT[100:500]], TEXT[450:550], TEXT[60:160]) == [(0, 350, False, 100), (0, -40, False, 100)]
    assert placed([TEXT[:500], TEXT[404:]], TEXT[410:510]) == [(1, 6, False, 100)]


def test_foreign_short_and_simple_reads_stay_unplaced():
    found = placed([TEXT, b"A" * 2000], GENOME[1][:100], b"", b"ACGT", b"A" * 100)
    assert [(target, trusted) for target, _, _, trusted in found] == [(-1, 0), (-1, 0), (-1, 0), (-1, 100)]


@pytest.mark.parametrize("length", [26, 100])
def test_repeats_ends_and_runs_of_n_are_not_mappable(length):
    targets = [random_genome(8000, 3, [(1000, [1000, 3000])]), TEXT + b"N" * 40 + GENOME[1][:1000]]
    found = mappable(index_of(Sequences.of(targets)), length, np.array([[1, 1000, 1040]]), 1)
    assert found[np.array([500, 2500, 7000, 8500, 9500]) // BIN].all()
    assert not found[np.array([5, 1500, 3500, 7995, 8005, 8995, 9020, 10_035]) // BIN].any()
