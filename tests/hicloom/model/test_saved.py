import pytest
from hypothesis import given
from hypothesis import strategies as st

import hicloom
from hicloom.genome.layout import Layout
from hicloom.model.confidence import assess
from hicloom.model.saved import FILE, ContactModel
from hicloom.scaffolding.outcome import Outcome
from tests.support.layouts import rearranged


@pytest.fixture(scope="module")
def model(genome):
    return assess(genome.truth, genome.draft, genome.contacts, 1).model


def test_a_model_read_from_its_folder_scores_as_before(genome, model, tmp_path):
    model.save(tmp_path)
    loaded, loose = ContactModel.load(tmp_path), Layout.unscaffolded(genome.draft.lengths)
    assert loaded.score(genome.truth) == model.score(genome.truth)
    assert loaded.change(loose, genome.truth) == model.change(loose, genome.truth) > 0


WRONG = {
    "split": lambda a, b, c: [a[:3], a[3:], b, c],
    "fusion": lambda a, b, c: [a + b, c],
    "turn": lambda a, b, c: [(*a[:2], a[2].flipped(), *a[3:]), b, c],
    "swap": lambda a, b, c: [(a[0], a[2], a[1], *a[3:]), b, c],
    "move": lambda a, b, c: [a[:2] + a[3:], (*b[:2], a[2], *b[2:]), c],
}


@pytest.mark.parametrize("error", WRONG)
def test_the_true_layout_scores_above_a_wrong_one(genome, model, error):
    wrong = Layout.of(WRONG[error](*(scaffold.pieces for scaffold in genome.truth.scaffolds)))
    assert model.score(genome.truth) > model.score(wrong)


def test_the_order_and_direction_of_scaffolds_do_not_count(genome, model):
    mirrored = Layout(tuple(scaffold.flipped() for scaffold in reversed(genome.truth.scaffolds)))
    assert model.score(mirrored) == pytest.approx(model.score(genome.truth))


@st.composite
def edits(draw, layout):
    """The layout with one piece cut, and a run of pieces from there on turned, moved or set apart."""
    scaffolds = [list(scaffold.pieces) for scaffold in layout.scaffolds]
    source = draw(st.sampled_from(scaffolds))
    first = draw(st.integers(0, len(source) - 1))
    if (piece := source[first]).length > 1 and draw(st.booleans()):
        at = draw(st.integers(piece.start + 1, piece.end - 1))
        source[first : (first := first + 1)] = [piece._replace(end=at), piece._replace(start=at)][
            :: 1 - 2 * piece.reverse
        ]
    last = draw(st.integers(first + 1, len(source)))
    run, source[first:last] = source[first:last], []
    if draw(st.booleans()):
        run = [piece.flipped() for piece in reversed(run)]
    scaffolds.append([])
    target = draw(st.sampled_from([source, *scaffolds]))
    at = first if target is source and draw(st.booleans()) else draw(st.integers(0, len(target)))
    target[at:at] = run
    return Layout.of(filter(None, scaffolds))


@given(st.data())
def test_the_change_of_an_edit_is_the_difference_of_the_scores(genome, model, data):
    layout = data.draw(st.just(genome.truth) | rearranged(genome.draft.lengths.tolist()))
    for _ in range(3):
        edited = data.draw(edits(layout))
        edited.check_lossless(genome.draft.lengths)
        assert model.change(layout, edited) == pytest.approx(model.score(edited) - model.score(layout), abs=1e-4)
        layout = edited


def test_the_scaffold_stage_saves_the_model_beside_its_outcome(genome, genome_files, tmp_path):
    parameters = hicloom.Parameters(until="scaffold")
    hicloom.run(genome_files.draft, genome_files.contacts, tmp_path / "out", parameters, threads=1)
    (path,) = tmp_path.rglob(FILE)
    model, layout = ContactModel.load(path.parent), Outcome.load(path.parent).layout
    assert model.change(Layout.unscaffolded(genome.draft.lengths), layout) > 0
    assert model.score(layout) == pytest.approx(model.score(genome.truth), rel=0.01)
