from dataclasses import replace
from itertools import pairwise
from pkgutil import resolve_name

import numpy as np
import pytest

from hicloom.genome.layout import Gap, Layout, Piece, Role, Scaffold, junction
from hicloom.scaffolding.outcome import ScaffoldingProblem
from hicloom.scaffolding.shared.ties import tie_again, tied
from hicloom.spec.published import REFINEMENTS

JUMP = Gap(500, sized=True, evidence="paired-ends")
A, B, C, D, E = (Piece(n, 0, length) for n, length in enumerate([90_000, 900, 4_000, 60_000, 50_000]))


def spanned(*runs):
    return {junction(*pair): JUMP for run in runs for pair in pairwise(run)}


GIVEN = Layout((Scaffold((A, B, C.flipped(), D, E)),), spanned((A, B, C.flipped(), D)))


def chromosome(*pieces):
    return Scaffold(pieces, Role.CHROMOSOME)


def test_runs_end_at_gaps_that_no_jump_spans():
    assert tied(GIVEN.scaffolds[0].pieces, GIVEN) == [(A, B, C.flipped(), D), (E,)]


@pytest.mark.parametrize("turn", [lambda scaffold: scaffold, Scaffold.flipped])
def test_pieces_that_were_dropped_go_back_where_the_jumps_had_them(turn):
    found = tie_again([Scaffold((C,)), turn(chromosome(A, D, E)), Scaffold((B.flipped(),))], GIVEN)
    assert found == [turn(chromosome(*GIVEN.pieces()))]


def test_what_the_contacts_decided_stands():
    apart = [chromosome(A, B, C.flipped()), Scaffold((D,)), chromosome(E)]
    assert tie_again(apart, GIVEN) == apart
    haplotig = [chromosome(A, C.flipped(), D, E), Scaffold((B,), Role.HAPLOTIG)]
    assert tie_again(haplotig, GIVEN) == haplotig


def test_foreign_sequence_keeps_its_jumps():
    found = tie_again([Scaffold((piece,), Role.FOREIGN) for piece in (A, B, C, D, E)], GIVEN)
    assert [scaffold.pieces for scaffold in found] == [(A, B, C.flipped(), D), (E,)]


def test_tying_again_loses_no_piece_and_invents_no_join_between_scaffolds_that_were_only_broken():
    rng = np.random.default_rng(1)

    def broken(pieces):
        marks = [0, *(np.flatnonzero(rng.random(len(pieces) - 1) < 0.6) + 1).tolist(), len(pieces)]
        scaffolds = [Scaffold(tuple(pieces[a:b]), list(Role)[rng.integers(len(Role))]) for a, b in pairwise(marks)]
        return [scaffold.flipped() if rng.integers(2) else scaffold for scaffold in scaffolds]

    def joins(scaffolds):
        return {junction(*pair) for scaffold in scaffolds for pair in pairwise(scaffold.pieces)}

    for _ in range(200):
        pieces = [Piece(n, 0, int(rng.choice([900, 30_000])), bool(rng.integers(2))) for n in range(8)]
        given = Layout((Scaffold(tuple(pieces)),), spanned(pieces[:5], pieces[5:]))
        parts = broken(pieces)
        assert joins(parts) <= joins(tie_again(parts, given)) <= joins(parts) | set(given.gaps)
        shuffled = tie_again(broken([pieces[n] for n in rng.permutation(8)]), given)
        Layout(tuple(shuffled)).check_lossless(np.array([piece.length for piece in pieces]))


@pytest.mark.parametrize("step", ["hiker", "lachesis-order", "lachesis-orient"])
def test_a_step_moves_and_turns_tied_contigs_together(genome, step):
    """The contacts speak against these ties: every second contig is the wrong way round."""
    pieces = genome.truth.scaffolds[0].pieces
    wrong = tuple(piece.flipped() if n % 2 else piece for n, piece in enumerate(pieces))
    layout = Layout((Scaffold(wrong),), spanned(wrong[:3], wrong[3:]))

    def kept(start):
        method = REFINEMENTS[step]
        found = resolve_name(method.entry)(
            ScaffoldingProblem(start, genome.draft, genome.contacts), method.options()
        ).layout
        return {junction(*pair) for s in found.scaffolds for pair in pairwise(s.pieces)} >= set(layout.gaps)

    assert kept(layout)
    assert not kept(replace(layout, gaps={}))
