import numpy as np
import pytest

from hicloom.assembler.reads import duplicates, jumps
from hicloom.assembler.reads.alignment import place
from hicloom.assembler.reads.inserts import FEWEST_PAIRS, fit_inserts
from hicloom.assembler.reads.jumps import learn
from hicloom.assembler.reads.packed import Sequences
from hicloom.errors import InputError
from tests.support.placing import index_of
from tests.support.short_reads import Simulated, fragment_pairs, jump_pairs, random_genome

GENOME = random_genome(150_000, 1)
JUMPS = jump_pairs([GENOME], 10, 1, error=0.01)
FRAGMENTS = fragment_pairs([GENOME], 2, 2)
FOSMIDS = jump_pairs([GENOME], 2, 3, mean=40_000, deviation=3000, outward=False)


def on_one_strand(library):
    codes = library.codes.copy()
    codes[1::2] = 3 - codes[1::2, ::-1]
    return library._replace(codes=codes)


def pooled(*libraries):
    return Simulated(*map(np.concatenate, zip(*libraries, strict=True)))


def learned(library, kind="jumps", targets=(GENOME,), **more):
    reads, sequences = library.reads, Sequences.of(targets)
    return learn(place(index_of(sequences), reads, 1), reads, sequences.lengths, "reads.fq", kind, **more)


def test_duplicates_and_non_jumps_are_set_aside():
    library = learned(JUMPS)
    assert library.outward
    assert not library.notes
    original, kept = (marks.part(0, len(JUMPS.copy)) for marks in (library.original, library.kept))
    assert np.mean(~original[JUMPS.copy]) > 0.97  # though nearly nine in ten differ from their original
    assert np.mean(original[~JUMPS.copy]) > 0.995
    assert np.mean(kept[~JUMPS.jump]) < 0.01
    assert np.mean(kept[JUMPS.jump & ~JUMPS.copy]) > 0.97
    assert library.counts["duplicates"] == pytest.approx(JUMPS.copy.sum(), rel=0.05)
    assert 0.15 < library.counts["trimmed"] / library.counts["pairs"] < 0.3


def test_batches_and_little_memory_change_nothing_and_a_sample_little(monkeypatch):
    whole = learned(JUMPS)
    for module in (duplicates, jumps):
        monkeypatch.setattr(module, "BATCH", 512)
    for sample, within in ((jumps.SAMPLE, 0), (len(JUMPS.copy) // 3, 15)):
        monkeypatch.setattr(jumps, "SAMPLE", sample)
        divided = learned(JUMPS, memory=2**16)
        assert divided.counts == whole.counts
        assert np.array_equal(divided.kept.part(3, 5000), whole.kept.part(0, 5003)[3:])
        assert (divided.mean, divided.deviation) == pytest.approx((whole.mean, whole.deviation), abs=within)


def test_short_targets_do_not_shorten_the_inserts():
    library = jump_pairs([GENOME], 30, 4, deviation=500)
    found = learned(library, targets=[GENOME[start : start + 5000] for start in range(0, 150_000, 5000)])
    assert found.mean == pytest.approx(3000, abs=25)  # the spans that fit average 2,875
    assert found.deviation == pytest.approx(500, abs=25)


def test_placeholder_runs_of_n_do_not_blur_the_inserts():
    targets = Sequences.of([(b"N" * 100).join(GENOME[start : start + 9000] for start in range(0, 150_000, 10_000))])
    runs = np.array([(0, 9000 + 9100 * n, 9100 * (n + 1)) for n in range(14)])
    found = learn(place(index_of(targets), JUMPS.reads, 1), JUMPS.reads, targets.lengths, "reads.fq", runs=runs)
    assert (found.mean, found.deviation) == pytest.approx((3000, 300), abs=20)


def test_second_peak_and_skew_are_learned_but_strays_are_not():
    rng = np.random.default_rng(0)
    spans = np.concatenate([2500 + rng.gamma(3, 150, 18_000), rng.normal(6000, 200, 2000)])
    inserts = fit_inserts(np.append(spans, rng.uniform(1000, 1e6, 1000)).astype(np.int64), np.array([10**8]))
    density = inserts.at(np.arange(10_000))
    assert density[5200:6800].sum() == pytest.approx(0.1, abs=0.01)
    assert np.argmax(density) == pytest.approx(2800, abs=60)
    assert inserts.high < 7200
    assert inserts.mean == pytest.approx(spans.mean(), abs=10)
    assert inserts.error == pytest.approx(spans.std() / np.sqrt(len(spans)), rel=0.1)


def test_long_inward_library_is_one_of_jumps():
    library = learned(FOSMIDS)
    assert (library.outward, library.notes) == (False, [])
    assert library.mean == pytest.approx(40_000, abs=600)


def test_a_few_outward_strays_do_not_make_fosmids_reverse_complemented():
    fosmids = jump_pairs([GENOME], 10, 3, mean=40_000, deviation=3000, outward=False, non_jumps=0)
    strays = fragment_pairs([GENOME], 0.05, mean=500).reverse_complemented()
    library = learned(pooled(fosmids, strays))
    assert library.counts["non_jumps"] >= FEWEST_PAIRS
    assert library.notes == []


def test_fragments_are_measured():
    library = learned(FRAGMENTS, "fragments")
    assert not library.outward
    assert (library.mean, library.deviation) == pytest.approx((180, 18), abs=2)


def test_odd_libraries_get_a_note():
    (note,) = learned(JUMPS.reverse_complemented()).notes
    assert "reads were reverse-complemented" in note
    (note,) = learned(jump_pairs([GENOME], 2, 5, non_jumps=0.7)).notes
    assert "most pairs are short fragments" in note


@pytest.mark.parametrize(
    ("library", "kind", "cause"),
    [
        (FRAGMENTS, "jumps", "not a jumping library.* face inward"),
        (fragment_pairs([GENOME], 2, mean=500).reverse_complemented(), "jumps", "not a jumping library.* face outward"),
        (JUMPS, "fragments", "other orientation"),
        (FRAGMENTS.reverse_complemented(), "fragments", "other orientation"),
        (on_one_strand(FRAGMENTS), "fragments", "both reads on one strand"),
        (on_one_strand(JUMPS), "jumps", "both reads on one strand"),
        (pooled(FRAGMENTS, jump_pairs([GENOME], 1)), "fragments", "holds jumps among the fragments"),
        (FOSMIDS, "fragments", "not a fragment library"),
        (jump_pairs([random_genome(20_000, 9)], 5), "jumps", "only 0 of its .* reads match"),
    ],
)
def test_wrong_library_is_refused_with_its_cause(library, kind, cause):
    with pytest.raises(InputError, match=f"reads.fq: .*{cause}"):
        learned(library, kind)
