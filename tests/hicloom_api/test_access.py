import re

import pytest
from sqlalchemy import select

from hicloom.errors import InputError
from hicloom_api import server
from hicloom_api.app import create_app
from hicloom_jobs.db import accounts
from hicloom_jobs.db.models import Token
from tests.support.rig import on_both


def fill(rule, values):
    return re.sub(r"<(?:\w+:)?(\w+)>", lambda variable: values[variable[1]], rule)


def without_request_id(answer):
    return answer.status_code, {**answer.json, "request_id": None}


@on_both
def test_every_route_with_another_accounts_token(rig):
    owner, stranger = rig.caller("owner"), rig.caller("stranger")
    first = rig.post(http=owner, species="secret").json
    batch = owner.post("/v1/batches", json={"jobs": [{"parent": first["id"]}]}).json["id"]
    rig.finish()
    pending = {"name": "secret", "size": 1, "sha256": "0" * 64}
    upload = owner.post("/v1/uploads", json=pending).json["id"]
    owner.get(f"/v1/uploads/{upload}/parts")
    real = {"job_id": first["id"], "batch_id": batch, "upload_id": upload, "number": "1", "name": "scaffolds.agp"}
    real |= dict.fromkeys(("level", "row", "column", "place"), "0")
    absent = {name: value[:-8] + "0" * 8 if name.endswith("_id") else value for name, value in real.items()}
    before = [owner.get(f"/v1/{kind}").json for kind in ("jobs", "batches", "uploads")]
    routes = [rule for rule in rig.app.url_map.iter_rules() if re.match("/v1/(?!openapi.json)", rule.rule)]
    assert len(routes) == sum(map(len, rig.http.get("/v1/openapi.json").json["paths"].values())) > 0

    for route in routes:
        (method,) = route.methods - {"HEAD", "OPTIONS"}
        assert rig.http.open(fill(route.rule, real), method=method).status_code == 401
        theirs, nobodys = (stranger.open(fill(route.rule, ids), method=method, data=b"x") for ids in (real, absent))
        if "<" in route.rule:
            assert theirs.status_code == 404, route
            assert without_request_id(theirs) == without_request_id(nobodys)
        elif method == "GET":
            assert theirs.status_code == 200
            assert theirs.json.get("items", []) == []

    for ids in (real, absent):
        naming = [{"parent": ids["job_id"]}, {"inputs": {"draft": [ids["upload_id"]]}}]
        causes = [stranger.post("/v1/jobs", json=requested).json["errors"][0]["cause"] for requested in naming]
        assert causes == ["parent: there is no such job", "there is no such upload"]
        assert len(stranger.post("/v1/batches", json={"jobs": naming}).json["errors"]) == 2
    for query in (f"batch={batch}", f"parent={first['id']}", "species=secret"):
        assert stranger.get(f"/v1/jobs?{query}").json["items"] == []
    assert stranger.get("/v1/account").json["stored_bytes"] == 0
    assert stranger.post("/v1/uploads", json=pending).status_code == 201
    assert [owner.get(f"/v1/{kind}").json for kind in ("jobs", "batches", "uploads")] == before


def test_tokens_are_stored_hashed_and_revoking_the_last_does_not_open_the_server(rig):
    secret = rig.token("lab")
    header = {"Authorization": f"Bearer {secret}"}
    assert rig.http.get("/v1/account", headers=header).json["name"] == "lab"
    with rig.service.write() as tx:
        accounts.revoke_token(tx, tx.scalar(select(Token.id)))
    assert not any(secret.encode() in file.read_bytes() for file in rig.settings.data_dir.glob("*.sqlite*"))
    assert rig.http.get("/v1/account", headers=header).status_code == 401
    assert create_app(rig.service).test_client().get("/v1/jobs").status_code == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Host": "rebound.test:8000"}, 403),
        ({"Host": "localhost.rebound.test"}, 403),
        ({"Origin": "https://other.test"}, 403),
        ({"Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
    ],
)
def test_without_tokens_only_this_machine_is_answered(rig, headers, status):
    assert {rig.http.get(path, headers=headers).status_code for path in ("/v1/jobs", "/metrics", "/")} == {status}


def test_without_tokens_no_other_address_is_bound(rig):
    with pytest.raises(InputError, match="no tokens"):
        server.listen(rig.settings, "0.0.0.0", 0)


def test_cors_by_allow_list(rig):
    rig.settings.cors_origins, rig.settings.require_tokens = ("https://portal.test",), True
    http = create_app(rig.service).test_client()

    def preflight(origin):
        asked = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
        return http.options("/v1/jobs", headers={"Origin": origin, **asked}).headers.get("Access-Control-Allow-Origin")

    assert preflight("https://portal.test") == "https://portal.test"
    assert preflight("https://portal.test.other.test") is preflight("https://portalxtest") is None
    refused = http.get("/v1/jobs", headers={"Origin": "https://portal.test"})
    assert (refused.status_code, refused.headers["Access-Control-Allow-Origin"]) == (401, "https://portal.test")


def test_quotas(rig):
    rig.settings.quota_jobs, rig.settings.quota_bytes = 1, 20
    job = rig.submit()
    assert "1 unfinished jobs" in rig.post().json["detail"]
    rig.http.post(f"/v1/jobs/{job}/cancel")
    assert rig.http.post("/v1/batches", json={"jobs": [{"parent": job}] * 2}).status_code == 403
    assert rig.post("A" * 12).status_code == 403
    assert rig.http.post("/v1/uploads", json={"name": "a", "size": 12}).status_code == 403
    with rig.service.write() as tx:
        accounts.set_limits(tx, "local", {"quota_bytes": "1kB"})
    assert rig.post("A" * 12).status_code == 201
    assert rig.http.post(f"/v1/jobs/{job}/retry").status_code == 403


@on_both
def test_a_rate_limit_binds_one_account(rig):
    rig.settings.rate_limit, busy = 2, rig.caller("busy")
    answers = [busy.get("/v1/jobs") for _ in range(5)]  # at least three fall in the same minute
    assert [answer.status_code for answer in answers[:2]] == [200, 200]
    assert 1 <= int(next(answer for answer in answers if answer.status_code == 429).headers["Retry-After"]) <= 60
    assert rig.caller("calm").get("/v1/jobs").status_code == 200
