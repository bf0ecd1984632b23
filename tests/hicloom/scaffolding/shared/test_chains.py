from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from hicloom.genome.layout import Layout, Piece, Role
from hicloom.scaffolding.shared.chains import conclude, count_notes, divided, joined, length
from hicloom.scaffolding.shared.paths import path_cover
from tests.support.methods import whole, worked

CHAIN = (Piece(0, 10, 20), Piece(1, 5, 12, True), Piece(2, 0, 3))


def bases(chain):
    return [(p.contig, x, p.reverse) for p in chain for x in range(p.start, p.end)[:: -1 if p.reverse else 1]]


@given(st.sets(st.integers(0, 20)))
def test_dividing_keeps_every_base_in_order(offsets):
    parts = divided(CHAIN, offsets)
    marks = sorted(offsets | {0, 20})
    assert bases(joined(parts)) == bases(CHAIN)
    assert [length(part) for part in parts] == [b - a for a, b in pairwise(marks)]


def test_a_path_cover_uses_each_end_once_and_opens_a_cycle_at_its_last_join():
    assert path_cover(4, [(1, 3), (1, 4), (2, 4), (5, 0)]) == [[0, 3, 4], [6]]


def test_a_long_scaffold_with_few_contacts_is_no_chromosome():
    lengths = [1_000_000, 900_000, 800_000, 5_000]
    problem = worked(lengths, [(0, 1, 0, 9, 100), (1, 1, 1, 9, 3), (2, 1, 2, 9, 50), (3, 1, 3, 9, 50)])
    roles = [scaffold.role for scaffold in conclude(problem, whole(lengths)).scaffolds]
    assert roles == [Role.CHROMOSOME, Role.UNPLACED, Role.CHROMOSOME, Role.UNPLACED]


def test_what_was_set_aside_does_not_count_against_the_expected_chromosomes():
    lengths = [600_000, 400_000, 14_000]
    problem = worked(lengths, [(n, 1, n, 9, size // 1_000) for n, size in enumerate(lengths)], chromosomes=2)
    *long, short = whole(lengths)
    assert count_notes(problem, conclude(problem, long, [short]), "3D-DNA", [short]) == []
    (note,) = count_notes(problem, conclude(problem, [*long, short]), "3D-DNA", [])
    assert "made 3 scaffolds" in note


def test_without_joining_only_the_given_joins_stay():
    a, b, c = joined(whole([30, 20, 10]))
    problem = worked([30, 20, 10], layout=Layout.of([[a, b], [c]]), join=False)
    assert [scaffold.pieces for scaffold in conclude(problem, [(a, b, c)]).scaffolds] == [(a, b), (c,)]
