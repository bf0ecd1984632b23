"""No command destroys what a user wrote, and each can be repeated."""

import shutil
from pathlib import Path

import pytest

import hicloom
from hicloom import InputError, Parameters
from hicloom.liftover.files import lift_file
from hicloom.pipeline.runner.standalone import rearrangement_files
from hicloom.simulate import simulate


@pytest.fixture
def run(genome_files, tmp_path):
    def run(until="submission", **parameters):
        options = Parameters(until=until, method="none", **parameters)
        hicloom.run(genome_files.draft, genome_files.contacts, tmp_path, options, files={"agp": genome_files.truth})

    return run


def kept(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*.kept-*")}


def test_a_repeated_run_leaves_a_form_filled_in_and_keeps_other_edits_beside_the_results(run, tmp_path, caplog):
    (agp := tmp_path / "scaffolds.agp").write_text("own")
    run()
    layout, form = agp.read_text(), tmp_path / "submission/ena_manifest.txt"
    agp.write_text("edited")
    form.write_text("filled in")
    run()
    run()
    assert (agp.read_text(), form.read_text()) == (layout, "filled in")
    assert kept(tmp_path) == {"scaffolds.agp.kept-1": "own", "scaffolds.agp.kept-2": "edited"}
    assert "is kept as 'scaffolds.agp.kept-2'" in caplog.text
    run("export")
    assert [path.name for path in form.parent.iterdir()] == ["ena_manifest.txt.kept-1"]
    assert not (tmp_path / "curation").exists()


def test_results_are_known_as_hiclooms_after_the_cache_is_deleted(run, tmp_path):
    run()
    shutil.rmtree(tmp_path / ".hicloom")
    run("export", min_mapq=5)
    assert (kept(tmp_path), (tmp_path / "submission").exists()) == ({}, False)


def test_links_and_folders_in_the_way_are_kept(run, tmp_path):
    (tmp_path / "joins.tsv").mkdir()
    (tmp_path / "joins.tsv/notes").write_text("mine")
    (tmp_path / "breaks.tsv").symlink_to("nowhere")
    (tmp_path / "curation").write_text("a file")
    with pytest.raises(InputError, match="curation: stands where the results need a folder"):
        run()
    assert not (tmp_path / "scaffolds.agp").exists()
    run("export")
    assert (tmp_path / "joins.tsv.kept-1/notes").read_text() == "mine"
    assert (tmp_path / "breaks.tsv.kept-1").readlink() == Path("nowhere")


def test_a_run_that_is_stopped_among_its_renames_is_completed_by_the_next(run, tmp_path, monkeypatch):
    run("export")
    move = shutil.move

    def stop_after_summary(source, target):
        move(source, target)
        if target.name == "summary.json":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "move", stop_after_summary)
        with pytest.raises(KeyboardInterrupt):
            run(min_mapq=5)
    run("export", min_mapq=6)
    assert kept(tmp_path) == {}


def test_simulate_replaces_only_simulated_files(tmp_path):
    def write(seed):
        return simulate(megabases=(0.1,), n50=50_000, misjoins=0, contacts=10, seed=seed).write(tmp_path)

    assert write(1).draft.read_text() != write(2).draft.read_text()
    (tmp_path / "draft.fa").write_text(">real\nACGT\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"draft\.fa: may hold your own work"):
        write(3)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_findings_keep_an_edited_table(genome_files, tmp_path):
    def find():
        given = [("reference", genome_files.draft), ("contacts", genome_files.contacts)]
        rearrangement_files(given, tmp_path, Parameters(), 1)

    find()
    (table := next(tmp_path.glob("*.tsv"))).write_text("annotated")
    find()
    assert kept(tmp_path) == {f"{table.name}.kept-1": "annotated"}


def test_liftover_keeps_what_lay_at_its_outputs(genome, genome_files, tmp_path):
    (tmp_path / "a.bed").write_text(f"{genome.draft.names[0]}\t0\t10\n")
    outputs = tmp_path / "b.bed.gz", tmp_path / "b.unlifted"
    for path in outputs:
        path.write_text("mine")
    for _ in range(2):
        lift_file(genome_files.truth, tmp_path / "a.bed", *outputs)
    assert kept(tmp_path) == {"b.bed.gz.kept-1": "mine", "b.unlifted.kept-1": "mine"}
