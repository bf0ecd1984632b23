import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.ingest import builder, sorter
from hicloom.ingest.sorter import Sorter
from hicloom.io import streams
from hicloom.io.contacts import bam
from tests.support.contact_files import FORMATS, Pair, as_pairs, bgzip, expected_rows, ingest, pairs_of, rows_of, table

DRAFT = Draft.of([1000, 2000], ["a", "b"])


@pytest.fixture(scope="module")
def pairs(genome):
    return pairs_of(genome)[:20_000]


@pytest.fixture
def small_pieces(monkeypatch):
    for module, name, size in ((streams, "BLOCK", 20_000), (bam, "BLOCK", 20_000), (sorter, "MIN_RUN", 1500)):
        monkeypatch.setattr(module, name, size)


@given(st.integers(0, 3000), st.sampled_from([1, 5, 2**40, 2**63 - 1]), st.integers(1, 9), st.integers(1, 3))
def test_sorter_sorts_and_keeps_a_key_in_one_part(tmp_path_factory, count, span, batches, threads):
    rng = np.random.default_rng(count)
    rows = np.column_stack([rng.integers(0, span, count, endpoint=True), rng.integers(0, 50, count)])
    rows[::3, 0] %= 100
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sorter, "MIN_RUN", 200)
        patch.setattr(sorter, "FENCE", 8)
        sorting = Sorter(tmp_path_factory.getbasetemp() / "rows")
        for batch in np.array_split(rows, batches):
            sorting.add(batch.copy())
        parts = list(sorting.parts(np.ndarray.tolist, threads))
    assert [row for part in parts for row in part] == sorted(rows.tolist())
    assert sum(len({key for key, _ in part}) for part in parts) == len(set(rows[:, 0].tolist()))


@pytest.mark.parametrize("name", ["pairs", "bed", "sorted bam"])
def test_the_artifact_depends_on_neither_order_nor_threads(genome, pairs, small_pieces, name):
    write, shuffled = FORMATS[name][0], random.Random(1).sample(pairs, len(pairs))
    one = ingest(genome.draft, write(pairs, genome.draft), deduplicate=False)
    other = ingest(genome.draft, write(shuffled, genome.draft), deduplicate=False, threads=3)
    assert rows_of(one.contacts) == expected_rows(pairs, genome.draft)
    assert all(map(np.array_equal, one.contacts, other.contacts))
    assert one.report == other.report
    assert [column.dtype for column in one.contacts] == [column.dtype for column in genome.contacts]
    assert len({*zip(one.contacts.contig1, one.contacts.contig2, strict=True)}) == len(one.contacts.contig1)


def test_duplicates_are_removed_within_a_library_and_the_best_is_kept():
    same = [Pair("x", "a", 5, "b", 9, "+", "-", 30, 60), Pair("y", "b", 9, "a", 5, "-", "+", 50, 50)]
    others = [Pair("low", "a", 5, "b", 9, "+", "-", 3, 3), Pair("strand", "a", 5, "b", 9, "+", "+")]
    read = ingest(DRAFT, as_pairs(same + others, DRAFT), FORMATS["sam"][0](same, DRAFT))
    assert [row[4:] for row in rows_of(read.contacts)] == [(0, 60), (2, 50), (4 + 2, 50)]
    assert [library["dropped"] for library in read.report["libraries"]] == [
        {"low_mapq": 1, "duplicate": 1},
        {"duplicate": 2},
    ]
    assert (read.report["overall"]["duplicate_rate"], read.low.total) == (0.4, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            b"#chromsize: x 5\n#chromsize: y 5\nr a 1 b 1\n",
            "none of its 2 sequence names. It has 'x', 'y', and the draft has 'a'",
        ),
        (b"#chromsize: a 999\nr a 1 b 1\n", "'a' has 999 bp here and 1,000 in the draft"),
        (b"#samheader: @SQ\tSN:b\tLN:7\nr a 1 b 1\n", "'b' has 7 bp here"),
        (b"r a 1 b 1\n" + b"r chra 1 chrb 1\n" * 9, "line 2: was aligned to another assembly: 9 of 10.*prefix 'chr'"),
        (b"r A 1 B 1\n", "letter case"),
        (
            b"r a 1 b 1\n" * 9 + b"r a 1 b 2001\n" * 6,
            "line 10: 6 of 15 .* past the end .* 2,001 of 'b', which has 2,000",
        ),
    ],
)
def test_another_assembly_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        ingest(DRAFT, content)


def test_a_few_strays_are_dropped_with_a_note():
    read = ingest(DRAFT, b"r a 1000 b 2000\nr a 0 b 1\nr a 1001 b 1\nr a 1 mito 1\n")
    assert read.library["dropped"] == {"unknown_contig": 1, "past_contig_end": 1}
    assert "'mito' (line 4)" in read.report["notes"][0]
    assert "position 1,001 of 'a', which has 1,000 bp (line 3)" in read.report["notes"][1]


def test_figures_are_those_of_the_contacts(genome, pairs):
    library = ingest(genome.draft, as_pairs(pairs, genome.draft), deduplicate=False).library
    distance = np.array([abs(p.position1 - p.position2) for p in pairs if p.contig1 == p.contig2])
    assert (library["verdict"], library["cis"]) == ("good", len(distance))
    assert library["long_range_share"] == pytest.approx(np.sum(distance >= 10_000) / len(pairs), rel=1e-3)
    coverage = distance[distance >= 1000].sum() / genome.draft.lengths.sum()
    assert library["physical_coverage"] == pytest.approx(coverage, rel=0.01)


def test_decay_allows_for_the_contigs_lengths():
    """Mates drawn at random are equally likely at any distance."""
    ends = np.random.default_rng(1).integers(1, 100_001, (50_000, 2)).tolist()
    decay = ingest(Draft.of([100_000], ["a"]), table(("a", x, "a", y) for x, y in ends)).library["decay"]
    well_counted = np.array(decay["probability"])[np.array(decay["contacts"]) > 1000]
    assert len(well_counted) > 10
    assert well_counted == pytest.approx(well_counted.mean(), rel=0.1)


def test_verdicts(genome, pairs):
    def judged(pairs):
        read = ingest(genome.draft, as_pairs(pairs, genome.draft))
        return read.library["verdict"], " ".join(read.report["notes"])

    fragments = [Pair(p.name, p.contig1, p.position1 - 350, p.contig1, p.position1) for p in pairs if p.position1 > 350]
    shuffled = [Pair(*p[:3], *q[3:5]) for p, q in zip(pairs, reversed(pairs), strict=True)]
    for given_pairs, verdict, words in (
        (fragments, "shotgun", "shotgun library with no Hi-C signal"),
        (shuffled, "noise", "paired at random"),
        (pairs[:3000] * 3, "weak", "67% of its pairs are duplicates"),
        (fragments + pairs[:2000], "weak", "span 10 kb or more"),
        ([pair for pair in pairs if pair.contig1 == pair.contig2], "weak", "no contact joins two contigs"),
        (pairs[:50], "unknown", ""),
    ):
        found, notes = judged(given_pairs)
        assert found == verdict
        assert words in notes


def test_a_draft_of_one_contig_needs_no_contact_between_contigs(genome, pairs):
    name, length = genome.draft.names[genome.draft.lengths.argmax()], genome.draft.lengths.max()
    draft, own = Draft.of([length], [name]), [pair for pair in pairs if pair.contig1 == pair.contig2 == name]
    assert ingest(draft, as_pairs(own, draft)).library["verdict"] == "good"


def test_a_library_given_twice_is_noticed(genome, pairs):
    content = as_pairs(pairs[:2000], genome.draft)
    assert "count twice" in ingest(genome.draft, content, content).report["notes"][0]


@pytest.mark.parametrize("form", ["plain", "bgzip", "bam"])
def test_a_sample_of_a_sorted_file_stands_for_it(genome, pairs, small_pieces, monkeypatch, form):
    monkeypatch.setattr(builder, "MIN_THINNED", 0)
    monkeypatch.setattr(streams, "SPREAD_STRETCH", 2000)
    in_order = sorted(pairs, key=lambda p: (p.contig1, p.contig2, p.position1))
    content = FORMATS["sorted bam" if form == "bam" else "pairs"][0](in_order, genome.draft)
    content = bgzip(content, 300) if form == "bgzip" else content
    whole, sample = (
        ingest(genome.draft, content, sample=size).library
        for size in (None, len(content) * 9 // 10 if form == "bam" else 200_000)
    )
    assert (sample["sampled"], sample["verdict"]) == (True, "good")
    assert sample["records"] < whole["records"] / 2
    assert "no_mate" not in sample["dropped"]
    first_mates = sorted(pairs, key=lambda p: (genome.draft.numbers[p.contig1], p.position1))[: sample["pairs"]]
    expected = np.mean([p.contig1 == p.contig2 for p in (first_mates if form == "bam" else pairs)])
    assert sample["cis_share"] == pytest.approx(expected, abs=0.05)


def test_a_sorted_file_of_many_short_contigs_is_sampled_all_over(small_pieces, monkeypatch):
    """Its beginning holds all the contacts between its first contigs and any other, and so too few within one."""
    monkeypatch.setattr(builder, "MIN_THINNED", 0)
    monkeypatch.setattr(streams, "SPREAD_STRETCH", 2000)
    rng, draft = np.random.default_rng(1), Draft.of([9000] * 400)
    contigs, places = rng.integers(0, 400, (40_000, 2)), rng.integers(1, 9000, (40_000, 2))
    contigs[::4, 1] = contigs[::4, 0]
    rows = sorted(np.column_stack([np.sort(contigs), places]).tolist())
    content = table((draft.names[a], x, draft.names[b], y) for a, b, x, y in rows)
    assert ingest(draft, content, sample=100_000).library["cis_share"] == pytest.approx(0.25, abs=0.04)


def test_a_sorted_file_is_known_as_such_though_its_lines_hold_the_reads(monkeypatch):
    monkeypatch.setattr(streams, "BLOCK", 200_000)
    mate = 60, "250M", "A" * 250
    rows = ((0, "a", n, 0, 16, other, n + 9, 1, *mate, *mate, "r", "r") for other in "ab" for n in range(1, 900))
    library = ingest(DRAFT, table(rows, " "), sample=100).library
    assert (library["format"], library["verdict"]) == ("merged_nodups", "unknown")
    assert "beginning of a sorted file" in library["explanation"]


def test_the_head_of_a_sorted_file_is_no_ground_for_refusal(small_pieces):
    content = table(("r", name, at, name, at) for name in ("gone", "b", "b") for at in range(1, 2001))
    assert ingest(DRAFT, content, sample=100).library["sampled"]
    assert ingest(DRAFT, content).library["dropped"]["unknown_contig"] == 2000
