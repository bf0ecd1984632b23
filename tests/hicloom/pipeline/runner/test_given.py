"""Inputs that change while a command reads them where they lie."""

import shutil

import pytest

from hicloom import InputError, Parameters
from hicloom.pipeline.runner.local import run_job
from hicloom.pipeline.runner.standalone import evaluate_files
from hicloom.pipeline.stages import export
from hicloom.pipeline.stages.ingest import inputs
from tests.support.layouts import read_fasta, rebuild

OPTIONS = Parameters(until="export", method="none")
CHANGES = {
    "masked": lambda text: text.replace("GATC", "NNNN"),
    "reordered": lambda text: "".join(f">{record}" for record in text.split(">")[:0:-1]),
    "emptied": lambda text: "",
}


class Job:
    def __init__(self, files, folder):
        self.draft, self.contacts = (shutil.copyfile(path, folder / path.name) for path in files[:2])
        self.text, self.out = self.draft.read_text(), folder / "out"

    def run(self, watch=lambda update: None):
        run_job([("draft", self.draft), ("contacts", self.contacts)], self.out, OPTIONS, 1, watch)

    def check_result(self):
        assert read_fasta(self.out / "scaffolds.fa.gz") == rebuild(self.out / "scaffolds.agp", read_fasta(self.draft))


@pytest.fixture
def job(genome_files, tmp_path):
    return Job(genome_files, tmp_path)


def around(patch, module, name, before, after=lambda: None):
    """Do these around each call of a stage."""
    stage = getattr(module, name)

    def meddled(context):
        before()
        facts = stage(context)
        after()
        return facts

    patch.setattr(module, name, meddled)


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize("when", ["scaffold", "export"])
def test_a_draft_that_changes_is_refused_and_nothing_of_it_is_kept(job, monkeypatch, change, when):
    def meddle():
        job.draft.write_text(change(job.text))

    with monkeypatch.context() as patch:
        if when == "export":
            around(patch, export, "export", meddle)
        with pytest.raises(InputError, match=r"^draft\.fa: has changed since the job began"):
            job.run(lambda update: update.stage == when == "scaffold" and meddle())
    assert not (job.out / "scaffolds.fa.gz").exists()
    job.draft.write_text(job.text)
    job.run()
    job.check_result()


def test_a_draft_that_is_changed_and_restored_within_a_stage_is_read_again(job, monkeypatch):
    texts = [CHANGES["masked"](job.text), job.text]

    def write_next():
        if texts:
            job.draft.write_text(texts.pop(0))

    around(monkeypatch, export, "export", write_next, write_next)
    job.run()
    job.check_result()


def test_contacts_that_grow_are_refused(job, monkeypatch):
    text = job.contacts.read_text()
    around(monkeypatch, inputs, "contacts", lambda: job.contacts.write_text(text + text.splitlines(True)[-1]))
    with pytest.raises(InputError, match=r"^contacts\.pairs: has changed"):
        job.run()
    assert not list(job.out.glob(".hicloom/stages/contacts-*"))


def test_a_touch_or_the_removal_of_contacts_that_have_been_read_stops_nothing(job):
    def meddle(update):
        if update.stage == "contacts" and update.state == "done":
            job.draft.touch()
            job.contacts.unlink()

    job.run(meddle)
    job.check_result()


def test_an_evaluation_of_scaffolds_that_change_is_refused(job, genome_files):
    def meddle(fraction, message):
        job.draft.write_text(CHANGES["masked"](job.text))

    with pytest.raises(InputError, match=r"^draft\.fa: has changed"):
        evaluate_files([("scaffolds", job.draft), ("reference", genome_files.reference)], job.out, OPTIONS, 1, meddle)
    assert not list(job.out.iterdir())
