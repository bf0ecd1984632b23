from hicloom_cli.client import Client
from tests.support.rig import on_both


@on_both
def test_jobs_and_uploads_are_found_by_parts_of_their_names(rig):
    hare = rig.submit(name="mLepEur1 100%", species="Lepus europaeus")
    rig.submit(name="Ölandstok", species="Vulpes lagopus", biosample="SAMEA77")
    rig.submit(contacts=("Second_library.pairs", "b"))
    searches = {
        "lepeur": ["mLepEur1 100%"],
        "PUS": ["Ölandstok", "mLepEur1 100%"],
        "europ mlep": ["mLepEur1 100%"],
        "europ vulpes": [],
        "%": ["mLepEur1 100%"],
        "L_pus": [],
        "samea7": ["Ölandstok"],
        hare: ["mLepEur1 100%"],
    }
    if not rig.service.postgres:  # there, the database's locale says which letters have a case
        searches["öland"] = ["Ölandstok"]
    with rig.listening() as url, Client(url) as client:
        assert {words: [job.name for job in client.jobs(search=words)] for words in searches} == searches
        assert [upload.name for upload in client.uploads(search="second")] == ["Second_library.pairs"]
    rig.http.post("/v1/uploads", json={"name": "begun", "size": 1})
    assert [upload["name"] for upload in rig.http.get("/v1/uploads?state=PENDING").json["items"]] == ["begun"]
