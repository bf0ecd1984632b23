import base64
import hashlib
import random

import httpx
import pytest

from hicloom_jobs.db.models import Upload
from tests.support.rig import on_both, on_real

DATA = random.Random(1).randbytes(5 * 2**20 + 1000)
SHA256 = hashlib.sha256(DATA).hexdigest()


def follow(rig, method, url, content=None, headers=None):
    """Use a link, with no token, wherever it leads."""
    if url.startswith("/"):
        answer = rig.app.test_client().open(url, method=method, data=content, headers=headers)
        return httpx.Response(answer.status_code, headers=list(answer.headers), content=answer.data)
    return httpx.request(method, url, content=content, headers=headers, trust_env=False)


def start(http, **more):
    upload = http.post("/v1/uploads", json={"name": "big", "size": len(DATA), "sha256": SHA256, **more}).json
    return f"/v1/uploads/{upload['id']}"


def put(rig, part, data=None, md5_of=None):
    data = DATA[part["offset"] : part["offset"] + part["size"]] if data is None else data
    md5 = base64.b64encode(hashlib.md5(md5_of or data).digest()).decode()
    return follow(rig, "PUT", part["url"], data, {"Content-MD5": md5} if part["url"][0] == "/" else {}).status_code


@on_both
def test_an_upload_resumes_and_is_verified(rig):
    http = rig.caller("lab")
    path = start(http)
    first, second = http.get(f"{path}/parts").json["items"]
    assert put(rig, second) == 200
    if first["url"].startswith("/"):  # Amazon S3 takes no Content-MD5 on these links
        assert put(rig, first, md5_of=b"other") == 400
    assert put(rig, first, b"short") in (400, 403)
    assert "part 1" in http.post(f"{path}/complete").json["detail"]
    assert start(http) == path
    assert [part["received"] for part in http.get(f"{path}/parts").json["items"]] == [False, True]
    assert put(rig, first) == 200
    for _ in range(2):
        done = http.post(f"{path}/complete").json
        assert (done["state"], done["verified"]) == ("COMPLETE", True)
    assert put(rig, second, bytes(1000)) in (404, 409)
    assert b"".join(rig.store.read(f"uploads/{done['id']}/data")) == DATA


def test_a_damaged_second_copy_of_a_part_does_not_spoil_the_first(rig):
    path = start(rig.http, size=3, sha256=None)
    (part,) = rig.http.get(f"{path}/parts").json["items"]
    assert (put(rig, part), put(rig, part, b"bad", md5_of=DATA[:3])) == (200, 400)
    assert rig.http.post(f"{path}/complete").json["sha256"] == hashlib.sha256(DATA[:3]).hexdigest()


@on_both
def test_an_upload_with_another_checksum_is_refused(rig):
    path = start(rig.http, size=3)
    put(rig, rig.http.get(f"{path}/parts").json["items"][0])
    assert "SHA-256" in rig.http.post(f"{path}/complete").json["detail"]
    assert rig.post(contacts=path.rpartition("/")[2]).status_code == 422
    assert rig.http.get("/v1/account").json["stored_bytes"] == 0, "or the quota could refuse the second try"
    assert start(rig.http, size=3) != path


@on_both
@pytest.mark.parametrize("mishap", ["abort", "finish"])
def test_an_upload_survives_what_the_store_did_unrecorded(rig, mishap):
    path = start(rig.http, size=3, sha256=None)
    put(rig, rig.http.get(f"{path}/parts").json["items"][0])
    with rig.service.read() as tx:
        upload = tx.get(Upload, path.rpartition("/")[2])
    getattr(rig.store, mishap)(upload.object_key, upload.handle)
    for _ in range(2):
        (part,) = rig.http.get(f"{path}/parts").json["items"]
        assert part["received"] == (mishap == "finish")
    assert part["received"] or put(rig, part) == 200
    assert rig.http.post(f"{path}/complete").json["sha256"] == hashlib.sha256(DATA[:3]).hexdigest()


@on_real
def test_a_form_streams_to_s3_in_parts(rig):
    text = "ACGT" * (3 * 2**20)
    upload = rig.post(text).json["inputs"][0]["upload_id"]
    assert b"".join(rig.store.read(f"uploads/{upload}/data")) == text.encode()


def test_an_upload_in_use_cannot_be_deleted(rig):
    job = rig.post().json
    path = f"/v1/uploads/{job['inputs'][0]['upload_id']}"
    assert rig.http.delete(path).status_code == 409
    rig.http.delete(f"/v1/jobs/{job['id']}")
    assert rig.http.delete(path).status_code == 204


@on_both
def test_downloads_need_no_token_and_honour_range(rig):
    http = rig.caller("lab")
    job = rig.submit(http=http)
    rig.finish()
    links = {file["name"]: file["url"] for file in http.get(f"/v1/jobs/{job}/artifacts").json["items"]}
    part = follow(rig, "GET", links["scaffolds.agp"], headers={"Range": "bytes=2-4"})
    assert (part.status_code, part.content) == (206, b"234")
    assert part.headers["Content-Disposition"] == 'attachment; filename="scaffolds.agp"'
    assert follow(rig, "GET", links["curation/map.hic"]).content == b"map"
    assert follow(rig, "GET", links["scaffolds.agp"].replace("scaffolds.agp", "summary.json", 1)).status_code == 403
    assert http.get(f"/v1/jobs/{job}/artifacts/../work").status_code == 404


def test_a_link_expires_and_a_report_is_sandboxed(rig):
    job = rig.submit()
    rig.finish()
    assert (
        rig.http.get(f"/v1/jobs/{job}/artifacts/report.html").headers["Content-Security-Policy"].startswith("sandbox")
    )
    rig.settings.link_seconds = -1
    assert follow(rig, "GET", rig.http.get(f"/v1/jobs/{job}/artifacts").json["items"][0]["url"]).status_code == 403


def test_files_in_place_must_lie_in_the_accounts_roots(rig, tmp_path):
    for name in ("lab/own", "other/theirs", "laboratory/near"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("x")
    (tmp_path / "lab/link").symlink_to(tmp_path / "other/theirs")
    rig.settings.input_roots, http = (f"{tmp_path}/{{account}}",), rig.caller("lab")

    def cause(name):
        return rig.post(http=http, contacts=f"{tmp_path}/{name}").json.get("errors", [{"cause": None}])[0]["cause"]

    assert cause("lab/own") is None
    assert cause("lab/absent") == "no such file"
    assert cause("lab") == "is not a file that the server can read"
    outside = {
        cause(name) for name in ("other/theirs", "other/absent", "lab/../other/theirs", "lab/link", "laboratory/near")
    }
    rig.settings.input_roots = (str(tmp_path),)
    assert outside == {cause("data/hicloom.sqlite")} == {"lies outside the places that the server may read"}


@on_real
def test_objects_in_place_must_lie_in_the_roots_and_outside_the_store(rig):
    rig.store.write("incoming/a", [b"x"])
    base, upload = rig.settings.storage_url, rig.post().json["inputs"][0]["upload_id"]
    rig.settings.input_roots = (f"{base}/incoming",)
    assert rig.post(contacts=f"{base}/incoming/a").json["stages"][0]["name"] == "checksum"
    assert "no such file" in rig.post(contacts=f"{base}/incoming/b").json["detail"]
    for key in ("incoming-too/a", f"incoming/../uploads/{upload}/data"):
        assert "outside" in rig.post(contacts=f"{base}/{key}").json["detail"]
    rig.settings.input_roots = ("s3://hicloom",)
    assert "outside" in rig.post(contacts=f"{base}/uploads/{upload}/data").json["detail"]
