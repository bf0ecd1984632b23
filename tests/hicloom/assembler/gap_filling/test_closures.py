import numpy as np
import pytest

from hicloom.assembler.gap_filling.closures import UNKNOWN, Expected, Refusal, close
from hicloom.assembler.gap_filling.overlaps import overlap, overlap_reach
from hicloom.assembler.gap_filling.stacks import STOP, Pool
from hicloom.assembler.reads.packed import CODES, reverse_complement
from tests.support.short_reads import random_genome

GENOME = random_genome(4000, seed=2)
LEFT, MIDDLE, RIGHT = GENOME[:300], GENOME[300:700], GENOME[700:1000]


def pool_of(*texts, depth=30, error=0.005, chimeric=0.15):
    """Reads of 100 bases. A chimeric one has a foreign beginning or end."""
    rng, rows = np.random.default_rng(0), []
    for text in texts:
        starts = rng.integers(len(text) - 99, size=depth * len(text) // 100)
        rows.append(CODES[np.frombuffer(text, np.uint8)][starts[:, None] + np.arange(100)])
    codes = np.concatenate(rows)
    for row in np.flatnonzero(rng.random(len(codes)) < chimeric):
        part = slice(rng.integers(100), None) if row % 2 else slice(rng.integers(100))
        codes[row, part] = rng.integers(4, size=100)[part]
    wrong = rng.random(codes.shape) < error
    return laid_out(np.where(wrong, (codes + rng.integers(1, 4, codes.shape)) % 4, codes), np.where(wrong, 15, 35))


def laid_out(codes, qualities):
    columns = (np.insert(table, 100, end, axis=1) for table, end in ((codes, STOP), (qualities, 0)))
    return Pool(*(table.astype(np.uint8).ravel() for table in columns))


def joined(left, closure, right):
    return left[: len(left) - closure.left] + closure.text + right[closure.right :]


def changed(text, *positions):
    bases = bytearray(text)
    for position in positions:
        bases[position] = reverse_complement(text[position:][:1])[0]
    return bytes(bases)


@pytest.mark.parametrize("size", [-140, -95, -20, -3, 0, 1, 60, 3000])
def test_closes_gaps_and_short_overlaps(size):
    truth, right = GENOME[: 600 + size], GENOME[300 + size : 600 + size]
    closure = close(pool_of(truth), LEFT, right, Expected(size + 20, 10))
    assert joined(LEFT, closure, right) == truth
    assert (closure.size, closure.replaced, closure.alleles) == (size, 0, ())


def test_replaces_wrong_tips_and_keeps_case_and_codes():
    left = changed(LEFT, 294, 297).lower()
    right = changed(RIGHT, 2)[:6] + {65: b"R", 67: b"Y", 71: b"K", 84: b"W"}[RIGHT[6]] + RIGHT[7:]
    closure = close(pool_of(GENOME[:1000]), left, right, UNKNOWN)
    assert joined(left, closure, right) == left[:294] + GENOME[294:703] + right[3:]
    assert closure.replaced == 9


def test_votes_mend_reads_that_share_no_word_with_another():
    codes = CODES[np.frombuffer(GENOME, np.uint8)][np.arange(0, 901, 5)[:, None] + np.arange(100)]
    wrong = (np.arange(100) + 4 * np.arange(len(codes))[:, None]) % 15 == 0
    closure = close(laid_out(np.where(wrong, 3 - codes, codes), np.where(wrong, 8, 35)), LEFT, RIGHT, UNKNOWN)
    assert closure.text == MIDDLE


def test_records_more_alleles_than_their_combinations_would_allow():
    snps = range(400, 2200, 150)
    first = GENOME[:2600]
    second = changed(first, *snps)[:2220] + first[2224:]
    closure = close(pool_of(first, second, depth=20), LEFT, first[2300:], Expected(2000, 10))
    assert len(closure.alleles) == len(snps) + 1
    spellings = {closure.text}
    for start, end, other in reversed(closure.alleles):
        spellings |= {text[:start] + other + text[end:] for text in spellings}
    assert {first[300:2300], second[300:2296]} <= spellings


def test_gives_up_where_there_are_more_than_ten_closures():
    variants = [MIDDLE[:200] + b"A" + random_genome(10 + 2 * n, seed=n + 10) + MIDDLE[200:] for n in range(12)]
    pools = [pool_of(*(LEFT + middle + RIGHT for middle in variants[:n]), error=0, chimeric=0) for n in (2, 12)]
    assert close(pools[0], LEFT, RIGHT, UNKNOWN).alleles
    assert close(pools[1], LEFT, RIGHT, UNKNOWN) is Refusal.REPEAT


@pytest.mark.parametrize(("unit", "copies"), [(b"A", 30), (b"AT", 25), (b"CAG", 18), (GENOME[3000:3025], 2)])
def test_counts_the_units_of_a_tandem_repeat_that_reads_span(unit, copies):
    middle = MIDDLE[:100] + unit * copies + MIDDLE[100:]
    closure = close(pool_of(LEFT + middle + RIGHT, depth=40), LEFT, RIGHT, UNKNOWN)
    assert (closure.text, closure.alleles) == (middle, ())


@pytest.mark.parametrize(("unit", "copies"), [(b"AT", 70), (GENOME[3000:3036], 6), (GENOME[3000:3300], 2)])
def test_leaves_a_tandem_repeat_that_no_read_spans(unit, copies):
    middle = MIDDLE[:100] + unit * copies + MIDDLE[100:]
    assert close(pool_of(LEFT + middle + RIGHT), LEFT, RIGHT, Expected(len(middle), 10)) is Refusal.REPEAT


def test_does_not_skip_between_two_copies_when_the_way_between_has_a_hole():
    repeat = GENOME[3000:3200]
    pool = pool_of(LEFT + repeat + MIDDLE[:150], MIDDLE[250:] + repeat + RIGHT)
    assert close(pool, LEFT, RIGHT, UNKNOWN) is Refusal.REPEAT


def test_refuses_a_closure_of_another_size():
    assert close(pool_of(GENOME[:1000]), LEFT, RIGHT, Expected(200, 20)) is Refusal.SIZE


def test_a_hole_a_single_read_or_no_read_leaves_the_gap():
    sides = pool_of(GENOME[:490], GENOME[510:1000])
    across = pool_of(GENOME[450:550], depth=1, error=0, chimeric=0)
    for pool in (sides, Pool.joined([sides, across]), pool_of(GENOME[:100], depth=0)):
        assert close(pool, LEFT, RIGHT, UNKNOWN) is Refusal.UNCROSSED
    assert close(Pool.joined([sides, across, across]), LEFT, RIGHT, UNKNOWN).text == MIDDLE


def test_merges_a_long_overlap_through_tips_and_alleles():
    left = changed(GENOME[:3500], 3496)
    right = changed(GENOME, 503, 1500)[500:2000] + GENOME[2003:]
    closure = overlap(left, right, Expected(-2950, 30))
    assert joined(left, closure, right) == GENOME
    other = bytearray(GENOME)
    for start, end, text in reversed(closure.alleles):
        other[3496 + start : 3496 + end] = text
    assert other == changed(GENOME, 1500)[:2000] + GENOME[2003:]


def test_an_overlap_must_be_the_only_one_fit_the_estimate_and_hold_throughout():
    left, right = GENOME[:2000], GENOME[1400:]
    assert overlap(left, right, Expected(-600, 30)).size == -600
    assert overlap(left, right, Expected(-400, 30)) is None
    assert overlap(left, right[:200] + GENOME[:200] + right[400:], Expected(-600, 30)) is None
    array = GENOME[3000:3060] * 10
    assert overlap(left + array, array + right, Expected(-540, 20)) is None
    assert overlap_reach(Expected(-100, 30)) == 0
