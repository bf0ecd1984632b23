import json
import threading

import pytest

from hicloom.spec.parameters import INPUT_KINDS, Parameters
from hicloom.spec.sample import IDENTITY
from hicloom_jobs.scheduling import leases
from tests.support.rig import RESULTS, form, on_both


def listed(rig, query):
    return [job["id"] for job in rig.http.get(f"/v1/jobs?{query}").json["items"]]


def test_a_form_gives_a_job_with_its_description(rig):
    libraries = [("a.pairs", "1"), ("b.pairs", "22")]
    fields = {"species": "Lépus", "taxon_id": "9983", "label.tube": "=1+1", "min-mapq": "20", "protect": ["x", "y"]}
    job = rig.post(contacts=libraries, **fields).json
    assert (job["state"], job["species"], job["taxon_id"], job["labels"]) == ("QUEUED", "Lépus", 9983, {"tube": "=1+1"})
    assert job["parameters"] == {"min_mapq": 20, "protect": ["x", "y"]}
    assert [(file["name"], file["size"]) for file in job["inputs"]] == [("draft.fa", 4), ("a.pairs", 1), ("b.pairs", 2)]


def test_every_parameter_and_input_kind_is_offered(rig):
    defaults = Parameters().model_dump(mode="json")
    requested = {"parent": rig.submit(name="hare"), "parameters": defaults | {"species": "Lepus"}}
    job = rig.http.post("/v1/jobs", json=requested).json
    assert (job["name"], job["species"]) == ("hare", "Lepus")
    assert job["parameters"] | dict.fromkeys(IDENTITY) == defaults
    service = rig.http.get("/v1/service").json
    assert [kind["role"] for kind in service["inputs"]] == list(INPUT_KINDS)
    assert set(service["parameters"]["properties"]) == set(defaults)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"contacts": None}, "contacts"),
        ({"chromosomes": "-1"}, "chromosomes"),
        ({"methd": "x"}, "Did you mean 'method'"),
        ({"species": ("a.txt", "x")}, "takes text"),
        ({"species": "a\0b"}, "species"),
        ({"contacts": "upl_absent"}, "no such upload"),
        ({"contacts": "contacts.pairs"}, "contacts=@FILE"),
        ({"contacts": "x" * 9000}, "contacts=@FILE"),
    ],
)
def test_a_wrong_form_is_a_problem_and_leaves_nothing(rig, fields, message):
    answer = rig.post(**fields)
    assert (answer.status_code, answer.mimetype) == (422, "application/problem+json")
    assert message in answer.json["detail"]
    assert rig.http.get("/v1/uploads").json["items"] == listed(rig, "") == []
    assert rig.store.folders("uploads") == {}


def test_a_form_that_was_cut_short_is_refused(rig):
    body = form({"draft": ("draft.fa", "ACGT"), "contacts": ("c.pairs", "pairs" * 100)})
    assert rig.http.post("/v1/jobs", **body | {"data": body["data"][:-50]}).status_code == 400
    assert rig.store.folders("uploads") == {}


def test_the_same_key_gives_the_same_job(rig):
    key = {"Idempotency-Key": "k"}
    first, again, other = rig.post(headers=key), rig.post(headers=key), rig.post("TTTT", headers=key)
    assert [answer.status_code for answer in (first, again, other)] == [201, 200, 422]
    assert again.json["id"] == first.json["id"]
    assert len(rig.store.folders("uploads")) == 2


@on_both
def test_filters_and_paging(rig):
    jobs = [
        rig.submit(species="ab"[n % 2], taxon_id=str(n + 1), **{"label.x": str(n // 2), "label.y": "1"})
        for n in range(5)
    ]
    rig.http.post(f"/v1/jobs/{jobs[0]}/cancel")
    assert listed(rig, "species=b") == [jobs[3], jobs[1]]
    assert listed(rig, "label=x=1&label=y=1") == [jobs[3], jobs[2]]
    assert listed(rig, "state=CANCELED&state=COMPLETE") == listed(rig, "taxon_id=1") == [jobs[0]]
    assert listed(rig, f"created_after={rig.job(jobs[3])['created_at']}") == [jobs[4]]
    page = rig.http.get("/v1/jobs?page_size=3&label=y=1").json
    rig.submit()
    rest = rig.http.get(f"/v1/jobs?page_size=3&label=y=1&page_token={page['next_page_token']}").json
    assert [job["id"] for job in page["items"] + rest["items"]] == jobs[::-1]
    assert rest["next_page_token"] is None
    assert rig.http.get("/v1/jobs?specis=a").status_code == 422


@pytest.mark.parametrize("method", ["cancel", "delete"])
def test_cancel_and_delete_take_the_lease(rig, method):
    job, claim = rig.submit(), rig.claim()
    rig.http.post(f"/v1/jobs/{job}/cancel") if method == "cancel" else rig.http.delete(f"/v1/jobs/{job}")
    with pytest.raises(leases.LeaseLostError):
        rig.publish(claim)
    assert rig.claim() is None


@on_both
def test_edits_apply_to_the_parents_own_scaffolds(rig):
    parent = rig.submit(species="hare", until="export", chromosomes="4")
    edit = {"draft": None, "contacts": None, "edits": ("first.assembly", "1")}
    assert rig.post(parent=parent, **edit).status_code == 409
    rig.finish()
    child = rig.post(parent=parent, **edit).json
    assert (child["parent"], child["species"], child["parameters"]) == (parent, "hare", {"chromosomes": 4})
    rig.finish()
    grandchild = rig.post(parent=child["id"], **edit | {"edits": ("second.assembly", "2")}).json
    names = {file["role"]: file["name"] for file in grandchild["inputs"]}
    assert names == {
        "draft": "draft.fa",
        "contacts": "contacts.pairs",
        "edits": "second.assembly",
        "base_agp": "scaffolds.agp",
    }
    assert rig.http.delete(f"/v1/jobs/{parent}").status_code == 204
    assert len(rig.store.folders("artifacts")) == 5, "the layout that the child edited stays with it"


def test_a_parameter_is_judged_beside_those_of_the_parent(rig):
    parent = rig.submit(three_d_dna_resolution="100000")

    def rerun(region):
        return rig.http.post("/v1/jobs", json={"parent": parent, "parameters": {"three_d_dna_region": region}})

    assert rerun(20_000_000).json["parameters"] == {"three_d_dna_resolution": 100_000, "three_d_dna_region": 20_000_000}
    assert "at most 200 times" in rerun(20_000_001).json["detail"]


def test_events_stream_until_the_job_ends_and_resume(rig):
    job, stream = rig.submit(), {"Accept": "text/event-stream"}
    answer = rig.http.get(f"/v1/jobs/{job}/events", headers=stream)
    worker = threading.Thread(target=rig.finish)
    worker.start()
    events = [json.loads(line[6:]) for line in answer.text.split("\n") if line.startswith("data: ")]
    worker.join()
    assert events == rig.http.get(f"/v1/jobs/{job}/events").json["items"]
    assert [event["state"] for event in events if event["type"] == "job"] == ["QUEUED", "RUNNING", "COMPLETE"]
    last = len(events)
    assert (
        rig.http.get(f"/v1/jobs/{job}/events", headers=stream | {"Last-Event-ID": str(last - 1)}).text.count("id: ")
        == 1
    )
    assert rig.http.get(f"/v1/jobs/{job}/events", headers=stream | {"Last-Event-ID": str(last)}).status_code == 204


def test_a_mistyped_id_or_route_is_told_what_is_right(rig):
    for path in ("/v1/jobs/12", "/v1/job"):
        answer = rig.http.get(path)
        assert answer.status_code == 404
        assert "whole id" in answer.json["detail"]
        assert "/v1/openapi.json" in answer.json["detail"]


def test_a_filter_that_takes_one_value_cannot_be_repeated(rig):
    assert rig.http.get("/v1/jobs?name=a&name=b").status_code == 422
    assert rig.http.get("/v1/jobs?state=QUEUED&state=RUNNING").status_code == 200


def test_a_child_takes_its_parents_removals_on_the_draft_before_its_own_reports(rig, monkeypatch):
    monkeypatch.setitem(RESULTS, "submission/contamination.txt", b"on the draft")
    parent = rig.post(contamination=("fcs.txt", "on the scaffolds")).json
    rig.finish()

    def reports(**inputs):
        job = rig.http.post("/v1/jobs", json={"parent": parent["id"], "inputs": inputs}).json
        return [file["name"].rpartition("/")[2] for file in job["inputs"] if file["role"] == "contamination"]

    assert reports() == ["contamination.txt"]
    assert reports(contamination=[parent["inputs"][-1]["upload_id"]]) == ["contamination.txt", "fcs.txt"]
    assert reports(contamination=[]) == []
