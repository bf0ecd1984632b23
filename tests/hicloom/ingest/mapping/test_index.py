import numpy as np
import pytest

from hicloom.ingest.mapping import index as indexing
from hicloom.ingest.mapping import seeds
from hicloom.ingest.mapping.index import Index
from hicloom.ingest.mapping.mapper import sieve_for_reads
from tests.support.mapping import index_of, place, random_bases, read_from, records_of, with_errors

RNG = np.random.default_rng(3)
CONTIGS = [random_bases(RNG, size) for size in (30_001, 1, 63, 20_000)]
CONTIGS.append(with_errors(RNG, CONTIGS[0][:5_000], 0.005))
READS = [with_errors(RNG, read_from(CONTIGS[0], at, "+-"[at % 2], 100), 0.01) for at in range(200, 9_000, 171)]


def test_it_holds_each_seed_once_for_any_threads_and_windows(monkeypatch, tmp_path):
    whole, bases = index_of(*CONTIGS), "".join(CONTIGS)
    half = whole.seeding.k // 2
    expected = [
        at for at in range(len(bases) - 2 * half + 1) if bases[at + half - 1] in "AG" and bases[at + half] in "CT"
    ]
    assert sorted(whole.entries[: -indexing.SCANNED] % 2**whole.place_bits // 2) == expected
    monkeypatch.setattr(indexing, "WINDOW", 1024)
    index_of(*CONTIGS, threads=3).save(tmp_path)
    assert all(np.array_equal(a, b) for a, b in zip(whole, Index.load(tmp_path), strict=True))


def test_the_index_of_a_sample_is_small_and_places_it_as_the_whole_does():
    whole = index_of(*CONTIGS)
    part = index_of(*CONTIGS, sieve=sieve_for_reads([(records_of(READS),)], sum(map(len, CONTIGS))))
    assert len(part.entries) < len(whole.entries) / 4
    assert place(part, *READS) == place(whole, *READS)


def test_a_very_large_draft_has_half_the_seeds_and_gives_the_same_places(monkeypatch):
    dense = index_of(*CONTIGS)
    monkeypatch.setattr(seeds, "SPARSE_SEEDS_FROM", 0)
    sparse = index_of(*CONTIGS)
    assert len(sparse.entries) == pytest.approx(len(dense.entries) / 2, rel=0.03)
    assert [one.places for one in place(sparse, *READS)] == [one.places for one in place(dense, *READS)]
