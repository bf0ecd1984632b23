"""Files in place that a job inherits from its parent."""

import pytest

from hicloom_jobs.scheduling import schedule
from hicloom_worker.app import Worker
from tests.support.rig import form, on_both


class Draft:
    """A draft in a folder or on S3, as the rig's store is, and the jobs on it."""

    def __init__(self, rig, folder):
        self.rig, self.path, self.on_s3 = rig, folder / "draft.fa", rig.settings.storage_url.startswith("s3://")
        self.url = f"{rig.settings.storage_url}/incoming/draft.fa" if self.on_s3 else f"file://{self.path}"
        rig.settings.input_roots = (self.url.removeprefix("file://").rpartition("/")[0],)
        self.write(b"GATC")
        self.parent = self.post(draft=self.url, contacts=("contacts.pairs", "pairs")).json["id"]

    def write(self, data):
        self.rig.store.write("incoming/draft.fa", [data]) if self.on_s3 else self.path.write_bytes(data)

    def post(self, **fields):
        return self.rig.http.post("/v1/jobs", **form(fields))

    def child(self, parent=None, **fields):
        return self.post(parent=parent or self.parent, **fields)

    def ending(self, job):
        """Checksums are really taken; the other stages are only published."""
        worker = Worker(self.rig.service)
        while (schedule.CHECKSUM, "QUEUED") in zip(self.rig.stages(job, "name"), self.rig.stages(job), strict=True):
            worker.run_one("default")
        self.rig.finish()
        found = self.rig.job(job)
        return found["error"]["cause"] if found["error"] else found["state"]


CHANGED, EDITS = "has changed since the parent job read it", {"edits": ("a.assembly", "1")}


@pytest.fixture
def draft(rig, tmp_path):
    return Draft(rig, tmp_path)


@on_both
@pytest.mark.parametrize("fields", [EDITS, {"chromosomes": "3"}], ids=["curation", "rerun"])
def test_a_child_needs_the_content_that_its_parent_read(rig, draft, fields):
    assert draft.ending(draft.parent) == "COMPLETE"
    draft.write(b"NNNN")
    child = draft.child(**fields).json["id"]
    assert draft.ending(child) == CHANGED
    assert draft.ending(draft.child(child).json["id"]) == CHANGED
    rig.http.delete(f"/v1/jobs/{draft.parent}")
    rig.http.post(f"/v1/jobs/{child}/retry")
    assert draft.ending(child) == CHANGED
    draft.write(b"GATC")
    rig.http.post(f"/v1/jobs/{child}/retry")
    assert draft.ending(child) == "COMPLETE"


def test_another_size_is_refused_at_once_unless_the_request_names_the_file(draft):
    draft.ending(draft.parent)
    draft.write(b"GATTACA")
    refused = draft.child(**EDITS)
    assert (refused.status_code, CHANGED in refused.text) == (422, True)
    assert draft.ending(draft.child(draft=draft.url, **EDITS).json["id"]) == "COMPLETE"


def test_the_file_of_a_parent_that_did_not_complete_may_be_mended(rig, draft):
    Worker(rig.service).run_one("default")
    rig.http.post(f"/v1/jobs/{draft.parent}/cancel")
    draft.write(b"GATTACA")
    assert draft.ending(draft.child().json["id"]) == "COMPLETE"
