from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from hicloom.genome.layout import Layout, Piece
from hicloom.model.arrangement import Arrangement
from hicloom.model.ends import Survey
from hicloom.model.priors import mates
from hicloom.model.seams import better_cuts
from hicloom.model.visibility import fit_pieces
from tests.support.nucleus import Nucleus

MISJOIN = 500_000


def moved(cut, gaps=(), rejoined=(), faint=None):
    """Where a cut in a chimera goes, once its two sides lie beside their true neighbours.

    `rejoined` are candidates that were not confirmed. With `faint`, the second side is a whole chromosome that begins
    with so many unmappable kilobases.
    """
    contigs = [[(0, 0, 500), (1, 500, 1_000)], [(0, 500, 1_000)], [(1, 0, 500)]]
    nucleus = Nucleus([1_000, 1_000])
    draft, contacts = (nucleus.dim(1, 0, 500 + faint, 0.002) if faint else nucleus).draft(contigs)
    given = Layout.unscaffolded(draft.lengths)
    bins, decay = fit_pieces(given, draft, contacts, 1)
    cuts = np.sort([cut, *rejoined])
    state = Arrangement.of(bins.split(0 * cuts, cuts), decay, given, draft, contacts, 1)
    pieces = [Piece(0, *span) for span in pairwise([0, *cuts.tolist(), 1_000_000])]
    left, right = [p for p in pieces if p.start < cut], [p for p in pieces if p.start >= cut]
    rest = [[Piece(2, 0, 500_000)], right] if faint else [[Piece(2, 0, 500_000), *right]]
    layout = Layout.of([[*left, Piece(1, 0, 500_000)], *rest])
    state.mate = mates(state.bins, layout)
    return better_cuts(Survey.of(state), replace(draft, gaps=np.array(gaps, np.int64).reshape(-1, 3))).get(
        (0, cut), cut
    )


@pytest.mark.parametrize("offset", [-30_000, 0, 30_000])
def test_a_cut_ends_up_at_its_misjoin(offset):
    assert moved(MISJOIN + offset) == pytest.approx(MISJOIN, abs=2_000)


def test_a_gap_there_takes_the_cut():
    assert moved(MISJOIN + 30_000, [(0, MISJOIN, MISJOIN + 100)]) == MISJOIN + 100


def test_a_cut_moves_past_a_candidate_that_was_joined_again():
    assert moved(MISJOIN + 30_000, rejoined=[MISJOIN + 20_000]) == pytest.approx(MISJOIN, abs=2_000)


def test_an_unmappable_stretch_goes_to_the_side_whose_partner_leaves_room_for_it():
    assert moved(MISJOIN + 150_000, faint=150) == pytest.approx(MISJOIN, abs=5_000)
