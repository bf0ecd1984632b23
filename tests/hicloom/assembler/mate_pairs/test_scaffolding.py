import numpy as np
import pytest

from hicloom.assembler.mate_pairs import sections
from hicloom.assembler.mate_pairs.scaffolds import SHORTEST_GAP, Scaffolds
from hicloom.assembler.reads.packed import reverse_complement
from hicloom.genome.layout import Gap
from tests.support.jumping import cut_out, gaps_with_truth, laid_out, linked, orders
from tests.support.short_reads import Simulated, jump_pairs, random_genome

GENOME = random_genome(400_000, 1)
SMALL = GENOME[:80_000]


@pytest.fixture(scope="module")
def jumps():
    return jump_pairs([GENOME], 20, 1)


@pytest.fixture(scope="module")
def few():
    return jump_pairs([SMALL], 30, 2)


def errors(scaffolds, spans):
    """In bases and in stated deviations."""
    return np.array([(g.size - true, (g.size - true) / g.deviation) for g, true in gaps_with_truth(scaffolds, spans)]).T


def test_gaps_are_unbiased_and_their_deviations_true(jumps):
    rng = np.random.default_rng(0)
    spans = laid_out(rng.choice([700, 1500, 4000, 9000], 80), rng.integers(-200, 1500, 80))
    scaffolds = linked(cut_out(GENOME, spans), jumps).scaffolds
    assert orders(scaffolds) == [list(range(80))]
    bases, deviations = errors(scaffolds, spans)
    assert abs(bases.mean()) < 15
    assert np.mean(np.abs(deviations) <= 3) >= 0.95
    assert 0.7 < deviations.std() < 1.3


def test_a_draft_in_many_sections_is_cut_and_joined_as_in_one(jumps, monkeypatch):
    """One contig is a chimera, and the draft's order is not the genome's."""
    contigs = cut_out(GENOME, laid_out([15_000, 900, 22_000, 4000] * 9, [300, -50, 1200, 0] * 9))
    contigs[2] += contigs.pop(22)
    contigs = [contigs[n] for n in np.random.default_rng(0).permutation(len(contigs))]
    whole = linked(contigs, jumps).scaffolds
    monkeypatch.setattr(sections, "SECTION", 20_000)
    monkeypatch.setattr(sections, "BATCH", 4096)
    divided = linked(contigs, jumps).scaffolds
    assert (len(whole.layout.scaffolds), len(whole.layout.cuts())) == (1, 1)
    assert divided.layout.cuts() == whole.layout.cuts()
    assert divided.estimates.keys() == whole.estimates.keys()
    for join, gap in whole.estimates.items():
        assert divided.estimates[join].size == pytest.approx(gap.size, abs=gap.deviation)


def test_gaps_that_only_the_longest_inserts_span_are_not_underestimated(jumps):
    spans = laid_out([7000] * 40, [2900] * 40)
    bases, _ = errors(linked(cut_out(GENOME, spans), jumps).scaffolds, spans)
    assert len(bases) >= 35
    assert abs(bases.mean()) < 40  # the mean of the gaps that the links imply is 400 short


def test_overlap_is_a_negative_size_and_a_short_gap(few, tmp_path):
    spans = [(0, 41_200), (40_000, 80_000)]
    scaffolds = linked(cut_out(SMALL, spans), few).scaffolds
    ((estimate, true),) = gaps_with_truth(scaffolds, spans)
    assert abs(estimate.size - true) <= 3 * estimate.deviation < 120
    assert list(scaffolds.layout.gaps.values()) == [Gap(SHORTEST_GAP, True, evidence="paired-ends")]
    scaffolds.save(tmp_path)
    assert Scaffolds.load(tmp_path) == scaffolds


def test_non_jumps_do_not_turn_short_neighbours_round():
    spans = laid_out([20_000, 900, 700, 1100, 800, 20_000], [0] * 5)
    scaffolds = linked(cut_out(SMALL, spans), jump_pairs([SMALL], 60, 3, non_jumps=0.65, chimeric=0.1)).scaffolds
    assert orders(scaffolds) == [list(range(6))]
    assert np.abs(errors(scaffolds, spans)[1]).max() < 3


def test_reverse_complemented_library_still_scaffolds(few):
    spans = laid_out([15_000, 900, 15_000, 15_000], [50, 0, 1000])
    scaffolds = linked(cut_out(SMALL, spans), few.reverse_complemented()).scaffolds
    assert orders(scaffolds) == [list(range(4))]
    assert np.abs(errors(scaffolds, spans)[1]).max() < 3


def test_chimeric_ligations_make_no_joins_and_no_cuts():
    library = jump_pairs([SMALL], 40, 4)
    codes = library.codes.copy()
    codes[1::10] = np.random.default_rng(0).permutation(codes[1::10])
    spans = laid_out([15_000] * 4, [500, 8000, 500])
    assert orders(linked(cut_out(SMALL, spans), library._replace(codes=codes)).scaffolds) == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    "spans",
    [
        pytest.param([(0, 20_000), (26_000, 50_000), (56_000, 80_000), (20_000, 26_000)], id="collapsed"),
        pytest.param([(0, 23_000), (26_000, 50_000), (53_000, 80_000)], id="half in each of two copies"),
        pytest.param([(0, 26_000 - 500), (26_000, 50_000), (56_000, 80_000)], id="one copy of two"),
    ],
)
def test_repeat_longer_than_the_jumps_is_not_crossed(spans):
    genome = random_genome(80_000, 5, [(6000, [20_000, 50_000])])
    scaffolds = linked(cut_out(genome, spans), jump_pairs([genome], 30, 5)).scaffolds
    assert len(scaffolds.layout.scaffolds) == len(spans)
    assert not scaffolds.estimates


def test_short_collapsed_repeat_is_stepped_over():
    genome = random_genome(80_000, 6, [(1000, [20_000, 50_000])])
    spans = [(0, 20_000), (21_000, 50_000), (51_000, 80_000), (20_000, 21_000)]
    assert orders(linked(cut_out(genome, spans), jump_pairs([genome], 30, 6)).scaffolds) == [[0, 1, 2], [3]]


def test_end_with_two_equal_neighbours_is_not_joined(few):
    """The second chromosome begins like the first, at the same depth, so only the rival shows the repeat."""
    other = SMALL[:30_000] + GENOME[100_000:150_000]
    both = Simulated(*map(np.concatenate, zip(jump_pairs([SMALL], 20, 7), jump_pairs([other], 20, 8), strict=True)))
    contigs = [SMALL[26_000:30_000], SMALL[30_000:], other[30_000:]]
    assert not linked(contigs, both).scaffolds.estimates


def test_fosmids_cross_what_short_jumps_cannot_and_short_contigs_fill_in(jumps):
    spans = laid_out([24_000, 20_000, 3000] * 6, [500, 7000, 7000] * 6)
    fosmids = jump_pairs([GENOME], 2, 9, mean=40_000, deviation=2000, outward=False, length=76)
    scaffolds, (long, short) = linked(cut_out(GENOME, spans[:-1]), fosmids, jumps)
    assert not long.outward
    assert long.mean == pytest.approx(40_000, abs=1500)
    assert short.mean == pytest.approx(3000, abs=10)
    assert orders(scaffolds) == [list(range(17))]
    assert np.abs(errors(scaffolds, spans)[1]).max() < 3.5


def test_library_longer_than_every_contig_joins_nothing_alone():
    fosmids = jump_pairs([GENOME], 1, 9, mean=40_000, deviation=2000, outward=False)
    scaffolds, (library,) = linked(cut_out(GENOME, laid_out([19_000] * 20, [100] * 20)), fosmids)
    assert not library.known
    assert not scaffolds.estimates


@pytest.mark.parametrize("filler", [b"", b"N" * 100], ids=["in a contig", "at a run of N"])
def test_misjoin_is_cut_and_its_parts_go_home(few, filler):
    contigs = [SMALL[:20_000] + filler + reverse_complement(SMALL[55_000:75_000]), SMALL[20_000:55_000]]
    layout = linked(contigs, few).scaffolds.layout
    ((contig, position),) = layout.cuts()
    assert contig == 0
    assert abs(position - 20_000 - len(filler)) <= (0 if filler else 60)
    (only,) = layout.scaffolds
    assert [piece.contig for piece in only.pieces] == [0, 1, 0]


def test_nothing_is_cut_at_repeats_long_gaps_or_thin_stretches():
    genome = random_genome(120_000, 10, [(6000, [20_000, 50_000]), (330, [1000, 35_000, 118_000])])
    library = jump_pairs([genome], 30, 10)
    thin = ((library.position > 95_000) & (library.position < 105_000)).reshape(-1, 2).any(axis=1)
    kept = np.repeat(~thin | (np.arange(len(thin)) % 25 == 0), 2)
    library = library._replace(codes=library.codes[kept], qualities=library.qualities[kept])
    contigs = [genome[:70_000] + b"N" * 100 + genome[78_000:], genome[70_000:78_000]]
    assert not linked(contigs, library).scaffolds.layout.cuts()


def test_without_libraries_the_draft_stays_as_it_is():
    assert orders(linked([SMALL[:500], SMALL[500:900]]).scaffolds) == [[0], [1]]


def test_join_that_a_longer_library_does_not_span_is_undone():
    contigs = [GENOME[:50_000], GENOME[50_200:100_000]]
    misled = jump_pairs([GENOME[:100_000]], 10, 11)
    long = jump_pairs(contigs, 3, 12, mean=15_000, deviation=1000, outward=False)
    assert len(linked(contigs, misled).scaffolds.estimates) == 1
    assert not linked(contigs, misled, long).scaffolds.estimates


def test_a_draft_with_an_n_in_every_read_length_is_left_as_it_is(few):
    riddled = b"N".join(SMALL[start : start + 60] for start in range(0, len(SMALL), 61))
    scaffolds, (library,) = linked([riddled[:40_000], riddled[40_100:]], few)
    assert library.known
    assert (len(scaffolds.layout.scaffolds), scaffolds.estimates) == (2, {})
