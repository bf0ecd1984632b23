import gzip
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta

import httpx
import numpy as np
import psutil
import pytest
from sqlalchemy import func, select, update

from hicloom.errors import InputError
from hicloom_cli.client import Client, ServiceError
from hicloom_jobs.db.models import EditSession, Job
from hicloom_jobs.scheduling.collection import collect
from tests.support.adopt import adopt
from tests.support.rig import on_real
from tests.support.serve import serving


def turn(faulty, revision=0):
    return {"revision": revision, "edits": [{"kind": "turn", "first": faulty.locus(faulty.misplaced)}]}


@on_real
def test_two_api_processes_on_s3_share_the_edits_and_keep_accounts_apart(rig, tmp_path, faulty, faulty_result):
    token, stranger = rig.token("lab"), rig.token("stranger")
    job = adopt(rig.service, "lab", faulty_result)
    named = ("database_url", "broker_url", "storage_url", "s3_endpoint_url")
    settings = {name: getattr(rig.settings, name) for name in named}
    with ExitStack() as stack:
        servers = [stack.enter_context(serving(tmp_path / name, "api", **settings)) for name in "ab"]
        one, two = (stack.enter_context(Client(server.url, token)).editor(job) for server in servers)

        def race(editor):
            try:
                return editor.edit({"kind": "split", "after": faulty.locus(faulty.fusion[0])}).revision
            except ServiceError as error:
                return error.status

        with ThreadPoolExecutor(2) as pool:
            assert sorted(pool.map(race, (one, two))) == [1, 409]
        assert one.reload() == two.reload()
        assert [(step.kind, step.verdict.support) for step in one.state.log] == [("split", "supported")]
        two.accept(two.suggest("belong", first=faulty.locus(faulty.misplaced))[0])
        for stale in (one.undo, one.finish, lambda: one.suggest("tidy", first=faulty.locus(faulty.misplaced))):
            with pytest.raises(ServiceError, match="changed elsewhere"):
                stale()
        with pytest.raises(InputError, match="no contig named"):
            two.edit({"kind": "turn", "first": {"contig": "none"}})
        described = two.map()
        two.check(described.places[-1].id)
        two.undo()

        level = len(described.levels) - 1
        tile = one.tile(level, 0, 0)
        assert (
            np.triu(tile).sum()
            == json.loads((faulty_result / "summary.json").read_text())["library"]["overall"]["contacts"]
        )
        assert np.array_equal(one.tile(0, 1, 2), two.tile(0, 2, 1).T)
        assert np.count_nonzero(one.tracks(level, 0)["gaps"]) == 1

        (api,) = psutil.Process(servers[1].pid).children()
        scorers = [child for child in api.children() if "spawn_main" in " ".join(child.cmdline())]
        assert [any("llvmlite" in m.path for m in p.memory_maps()) for p in (api, *scorers)] == [False, True, True]
        for scorer in scorers:
            scorer.kill()
        assert two.suggest("place", place=described.places[0].id)
        scorers = api.children()
        assert servers[1].stop() == 0
        assert psutil.wait_procs(scorers, 60)[1] == [] or all(p.status() == "zombie" for p in scorers if p.is_running())
        servers[1].start()
        before = two.state
        assert two.reload() == before
        assert (before.places[described.places[-1].id], len(two.redo().log)) == ("checked", 2)

        for route in ("", "/edits", "/map", "/tiles/0/0/0", "/tracks/0/0"):
            url = f"{servers[0].url}/v1/jobs/{job}/editor{route}"
            statuses = [
                httpx.get(url, headers={"Authorization": f"Bearer {t}"}, trust_env=False) for t in (token, stranger)
            ]
            assert [response.status_code for response in statuses] == [200, 404]
        child = two.finish("mended")
        assert (child.parent, child.name) == (job, "mended")
        assert {file.role for file in child.inputs} == {"draft", "contacts", "edits", "base_agp"}


@pytest.fixture
def route(rig, faulty_result):
    return f"/v1/jobs/{adopt(rig.service, 'local', faulty_result)}/editor"


def test_a_request_that_is_sent_again_is_made_once(rig, route, faulty):
    def send(action, key, body):
        return rig.http.post(f"{route}/{action}?wait=false", json=body, headers={"Idempotency-Key": key})

    assert [send("steps", "a", turn(faulty)).json["saved_steps"] for _ in range(2)] == [1, 1]
    assert send("steps", "b", turn(faulty)).status_code == 409
    send("steps", "c", turn(faulty, 1))
    assert [send("undo", "d", {"revision": 2}).json["saved_steps"] for _ in range(2)] == [1, 1]
    assert (
        len(
            {
                rig.http.post(f"{route}/finish", json={"revision": 3}, headers={"Idempotency-Key": "e"}).json["id"]
                for _ in "12"
            }
        )
        == 1
    )


def test_what_does_not_exist_is_refused(rig, route):
    for path in ("tiles/40/0/0", "tiles/0/0/999", f"tiles/0/{10**30}/0", f"tracks/{10**30}/0"):
        assert rig.http.get(f"{route}/{path}").status_code == 404
    assert rig.http.put(f"{route}/places/none", json={"checked": True}).status_code == 422
    for action in ("undo", "redo"):
        assert f"nothing to {action}" in rig.http.post(f"{route}/{action}", json={"revision": 0}).json["detail"]
    assert "must be complete" in rig.http.get(f"/v1/jobs/{rig.submit()}/editor").json["detail"]


def test_a_job_that_is_being_edited_is_kept_and_its_edits_go_with_it(rig, route, faulty):
    rig.http.post(f"{route}/steps?wait=false", json=turn(faulty))
    rig.settings.retention_days, rig.settings.cache_days = 1, 0
    for table, column, kept in ((Job, "finished_at", 1), (EditSession, "changed_at", 0)):
        with rig.service.write() as tx:
            tx.execute(update(table).values({column: tx.now - timedelta(days=2)}))
        collect(rig.service)
        assert rig.http.get(f"{route}/tiles/0/0/0").status_code == (200 if kept else 404)
        with rig.service.read() as tx:
            assert tx.scalar(select(func.count()).select_from(EditSession)) == kept


@pytest.mark.parametrize("reason", ["no map and model", "another release"])
def test_a_result_that_cannot_be_opened_says_so_and_can_be_finished(rig, tmp_path, faulty, faulty_result, reason):
    old = shutil.copytree(faulty_result, tmp_path / "old", ignore=shutil.ignore_patterns(".*", "editor"))
    if reason == "another release":
        (old / "editor").mkdir()
        (old / "editor/map.json.gz").write_bytes(gzip.compress(b'{"format": 0}'))
    route = f"/v1/jobs/{adopt(rig.service, 'local', old, parameters={'maps': reason == 'another release'})}/editor"
    assert reason in rig.http.get(route).json["unavailable"]
    for response in (rig.http.get(f"{route}/map"), rig.http.post(f"{route}/steps", json=turn(faulty))):
        assert (response.status_code, reason in response.json["detail"]) == (409, True)
    assert rig.http.post(f"{route}/finish", json={"revision": 0}).json["parameters"]["maps"] is True
