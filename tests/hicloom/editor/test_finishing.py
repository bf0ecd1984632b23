"""Random work in the editor, and the job that applies it."""

import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from hicloom.editor import advice, editing, result
from hicloom.editor.local import FolderEditing
from hicloom.errors import InputError
from hicloom.io.layouts.files import read_layout
from hicloom.io.out_folder import sha256
from hicloom.pipeline.runner.follow_up import curation_job
from hicloom.pipeline.runner.local import run_job
from hicloom.spec.edits import Edits, SavedEdits
from tests.support.layouts import read_fasta, rebuild


@pytest.fixture(autouse=True, scope="module")
def _in_this_process():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(editing.VERDICTS, "ask", lambda function, *arguments: getattr(advice, function)(*arguments))
        yield


def curate(parent, edits, out):
    given, edited, _ = curation_job(parent, edits, out, {"draft": []}, {"until": "export"})
    run_job(given, out, edited.parameters, 1, edited=edited)
    return json.loads((out / "summary.json").read_text())


def random_edit(rng, working):
    start = working.start

    def locus(at=None):
        return start.locus(rng.randrange(start.length) if at is None else at).model_dump()

    pieces = list(working.divided(working.piece(rng.randrange(start.length)).scaffold.pieces))
    first = rng.randrange(len(pieces))
    run = pieces[first : first + rng.choice([1, 1, 3, 99])]
    selection, turned = {"first": locus(run[0].start), "last": locus(run[-1].end - 1)}, rng.random() < 0.5
    order = [{"piece": locus(piece.start), "turned": rng.random() < 0.5} for piece in rng.sample(run, len(run))]
    edits = [
        {"kind": "cut", "after": locus()},
        {"kind": "cut", "after": locus(rng.choice([run[0].start, run[0].start + 1]))},
        {"kind": "split", "after": locus()},
        {"kind": "turn", **selection},
        {"kind": "move", **selection, "to": locus(), "side": rng.choice(["before", "after"]), "turned": turned},
        {"kind": "move", **selection, "turned": turned},
        {"kind": "join", "left": locus(), "right": locus()},
        {"kind": "arrange", "order": order},
        {"kind": "role", **selection, "role": rng.choice(["chromosome", "unlocalised", "haplotig", "foreign"])},
        {"kind": "haplotype", **selection, "haplotype": rng.randint(1, 2)},
        {"kind": "name", "scaffold": locus(), "name": rng.choice(["chr1", "scaffold_5", "mine"])},
        {"kind": "tag", "scaffold": locus(), "tags": rng.choice([[], ["X"], ["Mine", "w"]])},
    ]
    return rng.choice(edits)


def work_at_random(rng, parent, path, lengths, wait):
    """Each state is checked against the one that the same steps gave before."""

    def reloaded():
        result.opened.cache_clear()
        return FolderEditing(parent, sha256(parent / "scaffolds.agp"), path, print)

    editor = reloaded()
    done, undone = [editor.state(False).layout], []
    for _ in range(40):
        saved, action = editor.load(), rng.choice(["edit"] * 6 + ["undo", "undo", "redo", "reload"])
        working = editor.result.replay(saved.edits)[-1].working
        if action == "edit":
            edits = [random_edit(rng, working) for _ in range(rng.choice([1, 1, 2]))]
            try:
                editor.add(saved.revision, None, TypeAdapter(Edits).validate_python(edits), None)
                done, undone = [*done, editor.state(False).layout], []
            except InputError:
                assert editor.load() == saved
        elif action == "undo" and saved.steps:
            editor.undo(saved.revision, None)
            undone.append(done.pop())
        elif action == "redo" and undone:
            editor.redo(saved.revision, None)
            done.append(undone.pop())
        else:
            editor = reloaded()
        assert editor.state(wait).layout == done[-1]
        layout = editor.result.replay(editor.load().edits)[-1].working.layout()
        layout.check_lossless(lengths)
        assert len({scaffold.name for scaffold in layout.scaffolds}) == len(layout.scaffolds)
    return editor.state(wait), layout


@settings(max_examples=12)
@given(st.randoms(use_true_random=True))
def test_random_edits_undos_and_reloads_lose_no_base(faulty, faulty_result, rng):
    with tempfile.TemporaryDirectory() as folder:
        work_at_random(rng, faulty_result, Path(folder, "edits.json"), faulty.genome.draft.lengths, False)


@settings(max_examples=4)
@given(st.randoms(use_true_random=True))
def test_the_child_has_the_editors_layout_log_verdicts_and_counts(faulty, faulty_result, rng):
    with tempfile.TemporaryDirectory() as folder:
        edits, out, draft = Path(folder, "edits.json"), Path(folder, "out"), faulty.genome.draft
        state, layout = work_at_random(rng, faulty_result, edits, draft.lengths, True)
        report = curate(faulty_result, edits, out)["details"]["curation"]
        child = read_layout(out / "scaffolds.agp", "child", draft)
        assert read_fasta(out / "scaffolds.fa.gz") == rebuild(out / "scaffolds.agp", read_fasta(faulty.draft))
    assert {(s.name, s.pieces, s.tags) for s in child.scaffolds} == {
        (s.name, s.pieces, s.tags) for s in layout.scaffolds
    }
    logged = [{"kind": step.kind, "text": step.text, **step.verdict.model_dump()} for step in state.log]
    assert [{key: edit[key] for key in logged[0]} for edit in report["edits"]] == logged
    assert state.counts.model_dump().items() <= report["counts"].items()


def test_each_step_of_a_file_that_a_program_wrote_gets_its_own_verdict(faulty, faulty_result, tmp_path):
    checksum, path = sha256(faulty_result / "scaffolds.agp"), tmp_path / "edits.json"
    split = {"kind": "split", "after": faulty.locus(faulty.fusion[0])}
    name = {"kind": "name", "scaffold": split["after"], "name": "mine"}
    path.write_text(json.dumps({"scaffolds_agp_sha256": checksum, "steps": [{"edits": [split]}, {"edits": [name]}]}))
    log = FolderEditing(faulty_result, checksum, path, print).state(True).log
    assert [step.verdict.support for step in log] == ["supported", "undecided"]


def test_edits_of_another_result_or_release_are_refused(faulty_result, tmp_path):
    own = SavedEdits(scaffolds_agp_sha256=sha256(faulty_result / "scaffolds.agp")).model_dump()
    unknown = {"steps": [{"edits": [{"kind": "turn", "first": {"contig": "none"}}]}]}
    for change, cause in (
        ({"scaffolds_agp_sha256": "0"}, "edits of other scaffolds"),
        ({"hicloom_edits": 2}, "no file of the editor: hicloom_edits"),
        (unknown, "step 1: the draft has no contig named 'none'"),
    ):
        (tmp_path / "edits.json").write_text(json.dumps(own | change, indent=1), "utf-16")
        with pytest.raises(InputError, match=f"edits.json: .*{cause}"):
            curate(faulty_result, tmp_path / "edits.json", tmp_path / "out")
