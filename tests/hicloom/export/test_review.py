import pytest

from hicloom.export.review import places_to_review
from hicloom.genome.layout import Gap, Layout, Piece, Scaffold, junction
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Join


@pytest.mark.parametrize(
    ("evidence", "expected", "doubts"), [("proximity_ligation", 5, 3), ("paired-ends", 5, 0), ("paired-ends", 50, 3)]
)
def test_a_join_by_jumps_is_doubted_only_if_the_contacts_refute_it(evidence, expected, doubts):
    left, right = Piece(0, 0, 9000), Piece(1, 0, 2000)
    layout = Layout((Scaffold((left, right), name="s"),), {junction(left, right): Gap(300, True, evidence=evidence)})
    joins = [Join(left, right, 2, expected, -1, 0.2, 0.6, 0.6), None]
    assert len(places_to_review(Placement.of(layout), ["a", "b"], joins, [])) == doubts
