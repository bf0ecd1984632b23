import random
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hicloom.errors import InputError
from hicloom.genome.draft import Draft
from hicloom.io import streams
from tests.support.contact_files import (
    Pair,
    as_multi_way,
    as_paired_pieces,
    as_single_ends,
    converted,
    expected_rows,
    ingest,
    pairs_of,
    rows_of,
    sam_records,
    sam_text,
)

DRAFT = Draft.of([10_000, 20_000], ["a", "b"])


def random_pairs(seed, prefix="r", count=60):
    rng = random.Random(seed)
    ends = (((rng.choice("ab"), rng.randrange(40, 9000)) for _ in "12") for _ in range(count))
    return [Pair(f"{prefix}{n}", *a, *b, rng.choice("+-"), rng.choice("+-")) for n, (a, b) in enumerate(ends)]


def by_position(sam):
    lines = sam.splitlines(keepends=True)
    header = b"".join(line for line in lines if line[:1] == b"@").replace(b"unsorted", b"coordinate")
    records = (line for line in lines if line[:1] != b"@")
    return header + b"".join(sorted(records, key=lambda line: (line.split()[2], int(line.split()[3]))))


ENCODINGS = [bytes, by_position, lambda sam: converted(sam, "bam"), lambda sam: converted(by_position(sam), "bam")]


@settings(max_examples=20)
@given(st.integers(0, 99), st.sampled_from(ENCODINGS), st.sampled_from(ENCODINGS), st.booleans(), st.booleans())
def test_mates_aligned_apart_are_one_library(seed, encode_first, encode_second, suffixes, swapped):
    pairs = random_pairs(seed)
    first, second = (as_single_ends(pairs, DRAFT, mate, f"/{mate}" * suffixes) for mate in (1, 2))
    read = ingest(DRAFT, *[encode_first(first), encode_second(second)][:: -1 if swapped else 1], deduplicate=False)
    assert rows_of(read.contacts) == expected_rows(pairs, DRAFT)
    assert (read.library["name"], read.library["dropped"]) == ("lib0 and lib1", {"supplementary": 40})


def test_each_file_finds_its_own_mates():
    one, other = random_pairs(1, "x"), random_pairs(2, "y", 30)
    files = [as_single_ends(pairs, DRAFT, mate) for mate in (1, 2) for pairs in (one, other)]
    libraries = ingest(DRAFT, *files, sam_text(sam_records(random_pairs(3, "x", 9)), DRAFT)).report["libraries"]
    assert [(one["name"], one["contacts"]) for one in libraries] == [
        ("lib0 and lib2", 60),
        ("lib1 and lib3", 30),
        ("lib4", 9),
    ]


def test_files_of_multi_way_reads_stay_apart_though_their_reads_are_named_alike():
    libraries = ingest(DRAFT, *(as_multi_way(random_pairs(seed), DRAFT) for seed in (1, 2))).report["libraries"]
    assert [library["contacts"] for library in libraries] == [60, 60]


def test_one_mate_alone_is_not_called_good(genome):
    pairs = pairs_of(genome)[:6000]
    report = ingest(genome.draft, as_single_ends(pairs, genome.draft, 1)).report
    assert report["overall"]["verdict"] != "good"
    assert "4,000 of 8,000 mapped records have no mate" in report["notes"][0]


def test_a_fault_in_the_second_file_names_that_file():
    first, second = (as_single_ends(random_pairs(1), DRAFT, mate) for mate in (1, 2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "BLOCK", 500)
        with pytest.raises(InputError, match=r"^lib1, line 84: is not a SAM record"):
            ingest(DRAFT, first, second + b"r 0 a\n")


@settings(max_examples=20)
@given(st.lists(st.integers(2, 6), min_size=1, max_size=8), st.sampled_from(ENCODINGS), st.randoms())
def test_pore_c_as_mates_gives_each_pair_of_pieces_once(sizes, encode, rng):
    places = iter(rng.sample(range(1, 9000), sum(sizes)))
    reads = [
        [(f"read{r}:{100 * n:04}:{100 * n + 99:04}", next(places)) for n in range(size)] for r, size in enumerate(sizes)
    ]
    pairs = [pair for read in reads for pair in combinations(read, 2)]
    records = [
        (name, flag, "a", at, 60, "1M", "*", 0, 0, "*", "*")
        for pair in pairs
        for flag, (name, at) in zip((65, 129), pair, strict=True)
    ]
    read = ingest(DRAFT, encode(sam_text(records, DRAFT)), deduplicate=False)
    assert rows_of(read.contacts) == expected_rows([Pair("", "a", a[1], "a", b[1], "+", "+") for a, b in pairs], DRAFT)
    assert (read.library["used"], read.library["dropped"]) == (len(records), {})


def test_true_mates_whose_names_end_in_two_numbers_are_no_pieces():
    pairs = [pair._replace(name=f"tile:{n}:{n + 50}") for n, pair in enumerate(random_pairs(1))]
    assert rows_of(ingest(DRAFT, sam_text(sam_records(pairs), DRAFT)).contacts) == expected_rows(pairs, DRAFT)
    assert rows_of(ingest(DRAFT, as_paired_pieces(random_pairs(1), DRAFT)).contacts) == expected_rows(pairs, DRAFT)
