import pytest
from pydantic import TypeAdapter

from hicloom.editor import advice, session
from hicloom.editor.result import FolderFiles, opened
from hicloom.errors import InputError
from hicloom.spec.editor import Question
from hicloom.spec.edits import Edits, SavedEdits


class Curator:
    def __init__(self, result):
        self.files, self.saved = FolderFiles(result / "editor"), SavedEdits(scaffolds_agp_sha256="")
        self.result = opened(self.files)

    def ask(self, kind, **question):
        asked = TypeAdapter(Question).validate_python({"kind": kind, **question})
        return advice.suggest(self.files, self.saved.edits, asked)

    def edit(self, *edits, place=None):
        self.saved = session.add(self.saved, None, TypeAdapter(Edits).validate_python(edits), place)
        return advice.weigh(self.files, self.saved.edits, [len(self.saved.steps) - 1])[0]

    @property
    def layout(self):
        return self.result.replay(self.saved.edits)[-1].working.layout()

    def go_through_the_queue(self):
        for place in self.result.map.places:
            if place.id not in session.state(self.saved, self.result).places:
                first = self.ask("place", place=place.id)[0]
                if first.verdict.support == "supported":
                    assert self.edit(*first.edits, place=place.id) == first.verdict


@pytest.fixture
def curator(faulty_result):
    return Curator(faulty_result)


@pytest.fixture(scope="module")
def mended(faulty_result):
    curator = Curator(faulty_result)
    curator.go_through_the_queue()
    return curator.saved


def test_the_queues_first_suggestions_mend_the_four_errors(faulty, curator, mended):
    assert not faulty.is_true(curator.layout)
    curator.saved = mended
    assert faulty.is_true(curator.layout)
    assert sorted(step.edits[-1].kind for step in mended.steps) == ["move", "move", "split", "turn"]
    assert [scaffold.role for scaffold in curator.layout.scaffolds] == ["chromosome"] * 4


def test_wrong_edits_of_the_true_layout_are_contradicted(faulty, curator, mended):
    one, two, *_ = ([faulty.locus(piece) for piece in s.pieces] for s in faulty.genome.truth.scaffolds)
    for edit in (
        {"kind": "turn", "first": one[3]},
        {"kind": "turn", "first": one[0], "last": one[4]},
        {"kind": "split", "after": one[3]},
        {"kind": "join", "left": one[0], "right": two[0]},
        {"kind": "move", "first": one[3], "to": two[3]},
        {"kind": "role", "first": one[3], "role": "foreign"},
        {"kind": "cut", "after": {**one[3], "position": one[3]["position"] + 9_000}},
    ):
        curator.saved = mended
        assert curator.edit(edit).support == "contradicted", edit


def test_contacts_say_nothing_of_a_name_a_haplotig_or_a_whole_scaffolds_direction(faulty, curator, mended):
    curator.saved, pieces = mended, [faulty.locus(piece) for piece in faulty.genome.truth.scaffolds[0].pieces]
    for edit in (
        {"kind": "name", "scaffold": pieces[0], "name": "mine"},
        {"kind": "turn", "first": pieces[0], "last": pieces[-1]},
        {"kind": "role", "first": pieces[2], "role": "haplotig"},
    ):
        assert curator.edit(edit).model_dump() == {"support": "undecided", "confidence": None, "gain": None}


def test_one_wrong_place_for_another_is_not_supported(faulty, curator):
    wrong = next(s for s in faulty.genome.truth.scaffolds if {faulty.misplaced, *faulty.arm}.isdisjoint(s.pieces))
    verdict = curator.edit(
        {"kind": "move", "first": faulty.locus(faulty.misplaced), "to": faulty.locus(wrong.pieces[-1])}
    )
    assert verdict.gain > 0
    assert verdict.support == "undecided"


def test_a_piece_belongs_where_it_was_taken_from(faulty, curator, mended):
    for scaffold in faulty.genome.truth.scaffolds:
        for piece in scaffold.pieces[::4]:
            curator.saved = mended
            curator.edit({"kind": "move", "first": faulty.locus(piece), "turned": True})
            curator.edit(*curator.ask("belong", first=faulty.locus(piece))[0].edits)
            assert faulty.is_true(curator.layout)


def test_tidy_restores_a_selection_and_leaves_the_rest(faulty, curator, mended):
    curator.saved, pieces = mended, [faulty.locus(piece) for piece in faulty.genome.truth.scaffolds[0].pieces]
    assert curator.ask("tidy", first=pieces[0], last=pieces[-1]) == []
    order = [5, 2, 8, 4, 7, 3, 6]
    curator.edit({"kind": "arrange", "order": [{"piece": pieces[n], "turned": n % 3 == 0} for n in order]})
    curator.edit(outside := {"kind": "turn", "first": pieces[0]})
    (found,) = curator.ask("tidy", first=pieces[5], last=pieces[6])
    curator.edit(*found.edits)
    assert not faulty.is_true(curator.layout)
    curator.edit(outside)
    assert faulty.is_true(curator.layout)


def test_a_cut_snaps_to_a_gap_or_else_to_the_weakest_place(faulty, curator):
    true = faulty.locus(faulty.misjoined[1])["position"] - 1
    near = {**faulty.locus(faulty.misjoined[0]), "position": true - 6_000}
    for found in (curator.ask("cut", at=near), curator.ask("cut", at=near, within=10_000)):
        assert (found[0].edits[0].after.position, found[0].verdict.support) == (true, "supported")
    assert abs(found[1].edits[0].after.position - true) < 1_000
    assert abs(curator.ask("cut", at=near, within=3_000)[0].edits[0].after.position - near["position"]) <= 3_000


def test_an_unknown_place_is_refused(curator):
    with pytest.raises(InputError, match="no such place"):
        curator.ask("place", place="none")
