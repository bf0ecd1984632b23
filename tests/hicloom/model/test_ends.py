import numpy as np

from hicloom.genome.layout import Layout, Piece
from hicloom.model.arrangement import Arrangement
from hicloom.model.ends import Survey
from hicloom.model.priors import mates
from hicloom.model.visibility import fit_pieces
from tests.support.nucleus import Nucleus


def test_a_false_join_behind_unmappable_sequence_is_weighed_beside_a_candidate_there():
    """The first 500 kb of a chromosome have no reads, and are joined to the end of another."""
    nucleus = Nucleus([3_000] * 3).dim(0, 0, 500, 0.0)
    draft, contacts = nucleus.draft([[(chromosome, 0, 3_000)] for chromosome in range(3)])
    given = Layout.unscaffolded(draft.lengths)
    bins, decay = fit_pieces(given, draft, contacts, 1)
    state = Arrangement.of(bins.split(np.array([0]), np.array([500_000])), decay, given, draft, contacts, 1)
    fused = [Piece(1, 0, 3_000_000), Piece(0, 0, 500_000), Piece(0, 500_000, 3_000_000)]
    state.mate = mates(state.bins, Layout.of([fused, [Piece(2, 0, 3_000_000)]]))
    weak = Survey.of(state).weak_places()
    made = ~state.intact(weak.left, state.mate[weak.left])
    (odds,) = weak.join_odds[made]
    assert odds < 0
