"""What a job keeps of its parent."""

from click.testing import CliRunner

from hicloom_cli.commands import rerun
from hicloom_jobs.scheduling import schedule

LIBRARIES = [("a.pairs", "a"), ("b.pairs", "b")]


def names(job):
    return [file["name"] for file in job["inputs"]]


def test_one_library_is_replaced_and_a_label_removed(rig):
    parent = rig.submit(contacts=LIBRARIES, **{"label.keep": "1", "label.drop": "2"})
    mixed = rig.post(parent=parent, contacts=[("fixed.pairs", "c"), "parent:2"]).json
    assert names(mixed) == ["draft.fa", "fixed.pairs", "b.pairs"]
    child = rig.http.post("/v1/jobs", json={"parent": parent, "labels": {"drop": None, "absent": None}}).json
    assert child["labels"] == {"keep": "1"}
    for fields in ({"parent": parent, "contacts": "parent:3"}, {"parent": parent, "contacts": "parent:0"}, {}):
        assert "contacts: there is no file parent:" in rig.post(**{"contacts": "parent:1"} | fields).json["detail"]


def test_the_command_names_a_library_that_it_leaves_out(rig, tmp_path):
    parent = rig.submit(contacts=LIBRARIES)
    (fixed := tmp_path / "fixed.pairs").write_text("c")
    with rig.listening() as url:
        arguments = [parent, "--url", url, "--contacts", str(fixed)]
        alone, both = (CliRunner().invoke(rerun.command, arguments + more) for more in ([], ["--contacts", "parent:2"]))
    assert "b.pairs is left out of this job. `--contacts parent:2` would keep it." in alone.stderr
    assert (both.stderr, names(rig.job(both.stdout.strip()))) == ("", ["draft.fa", "fixed.pairs", "b.pairs"])


def test_corrected_edits_apply_to_what_the_failed_curation_would_have_edited(rig):
    first = rig.submit()
    rig.finish()
    failed = rig.post(parent=first, edits=("wrong.agp", "x")).json
    rig.conclude(rig.claim(), schedule.fail, kind="input", cause="a bad line")
    mended = rig.post(parent=failed["id"], edits=("right.agp", "y")).json
    assert names(mended) == ["draft.fa", "contacts.pairs", "right.agp", "scaffolds.agp"]
    assert mended["inputs"][-1] == failed["inputs"][-1]
