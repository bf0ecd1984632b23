from itertools import pairwise

import numpy as np
import pytest

from hicloom.ingest.mapping.long_reads import place_pieces
from hicloom.ingest.mapping.places import contacts_among
from hicloom.io.contacts.records import Category
from tests.support.mapping import Placed, changed, in_words, index_of, random_bases, read_from, records_of, with_errors

GENOME = random_bases(np.random.default_rng(4), 200_000)


def pieces(index, *reads):
    rows, edges = place_pieces(index, records_of(reads))
    found = in_words(rows)
    return [sorted(found[low:high]) for low, high in pairwise(edges)]


@pytest.mark.parametrize(("errors", "least", "within"), [(0.001, 0.99, 12), (0.02, 0.98, 60), (0.04, 0.85, 200)])
def test_each_piece_is_found_once_through_substitutions_and_indels(errors, least, within):
    rng, reads, truths = np.random.default_rng(5), [], []
    for _ in range(60):
        starts = np.sort(rng.choice(np.arange(2_000, 198_000, 4_000), rng.integers(2, 9), replace=False)).tolist()
        truths.append([(start, rng.choice(["+", "-"])) for start in starts])
        parts = [read_from(GENOME, *site, rng.integers(150, 1_500)) for site in truths[-1]]
        reads.append(with_errors(rng, "".join(rng.permutation(parts)), errors, errors))
    right = 0
    for found, truth in zip(pieces(index_of(GENOME), *reads), truths, strict=True):
        sure = [one.places[0] for one in found if one.mapq >= 10]
        nearest = [min(truth, key=lambda site, at=at: abs(site[0] - at)) for at, _ in sure]
        assert len(set(nearest)) == len(sure)
        assert all(a[1] == b[1] and abs(a[0] - b[0]) < 1_500 for a, b in zip(sure, nearest, strict=True))
        right += sum(abs(a[0] - b[0]) <= within for a, b in zip(sure, nearest, strict=True))
    assert right >= least * sum(map(len, truths))


def test_a_piece_keeps_both_haplotypes_unless_a_difference_tells_them_apart():
    index = index_of(GENOME[:10_000], changed(GENOME[:10_000], 5_300))
    ((both, one),) = pieces(index, GENOME[1_000:1_600] + "N" * 20 + changed(GENOME[5_000:5_600], 300))
    assert both == Placed([(1_000, "+"), (11_000, "+")], 0)
    assert (one.places, one.mapq >= 10) == ([(pytest.approx(15_000, abs=20), "+")], True)


def test_each_two_pieces_make_a_contact_and_every_piece_is_counted():
    def read(count):
        return "".join(GENOME[390 * n : 390 * n + 70] for n in range(count))

    index = index_of(GENOME)
    mapped = contacts_among(
        *place_pieces(index, records_of([read(4), read(1), "", "A" * 900, read(510)])), index.offsets
    )
    assert (len(mapped.contacts), mapped.floors[10:].sum()) == (6, 4)
    dropped = {category.name: mapped.tally[category] for category in Category if mapped.tally[category]}
    assert dropped == {"NO_MATE": 1, "UNMAPPED": 2, "TOO_MANY_PIECES": 510}
