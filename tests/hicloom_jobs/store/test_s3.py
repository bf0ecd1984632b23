"""The S3 store against a server that holds it to Amazon's rules."""

import base64
import hashlib
import uuid

import boto3
import httpx
import pytest
from botocore.exceptions import ClientError

from hicloom_jobs.settings import Settings
from hicloom_jobs.store import open_store, s3
from tests.support.backends import shared_backends
from tests.support.rig import use_environment
from tests.support.strict_s3 import REGION, Refusal


@pytest.fixture
def front(monkeypatch):
    use_environment(monkeypatch)
    return shared_backends().front


def store_of(bucket="hicloom", **settings):
    return open_store(Settings(storage_url=f"s3://{bucket}/{uuid.uuid4().hex}", **settings))


def send(method, url, **more):
    return httpx.request(method, url, trust_env=False, verify=False, **more)


def hang_up(method, path):
    raise ConnectionResetError


def test_the_front_refuses_what_amazon_refuses(front):
    store_of(s3_endpoint_url=front.url).create()
    right, wrong = (
        boto3.Session().client(
            "s3", region, endpoint_url=front.url, config=boto3.session.Config(signature_version="s3v4")
        )
        for region in (REGION, "us-east-1")
    )
    place = {"Bucket": "hicloom", "Key": "rules"}
    part = {**place, "UploadId": right.create_multipart_upload(**place)["UploadId"], "PartNumber": 1}
    link, md5 = right.generate_presigned_url("upload_part", part), base64.b64encode(hashlib.md5(b"a").digest())
    assert send("PUT", link, content=b"a").status_code == 200
    assert "<HeadersNotSigned>content-md5<" in send("PUT", link, content=b"a", headers={"Content-MD5": md5}).text
    with pytest.raises(ClientError, match="kind of checksum"):
        right.upload_part(**part, Body=b"a")
    assert "not in us-east-1" in send("PUT", wrong.generate_presigned_url("upload_part", part), content=b"a").text
    front.expire_credentials()
    assert "ExpiredToken" in send("PUT", link, content=b"a").text


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize("variables", [{}, {"AWS_REGION": REGION}, {"AWS_DEFAULT_REGION": "ap-south-1"}])
def test_links_are_signed_for_the_buckets_region(front, monkeypatch, variables, public):
    store_of(s3_endpoint_url=front.url).create()
    monkeypatch.delenv("AWS_REGION")
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    store = store_of(s3_endpoint_url=front.url, s3_public_url=front.url if public else None)
    store.check()
    handle = store.begin("uploads/a/data")
    assert send("PUT", store.part_link("uploads/a/data", handle, 1, 4), content=b"ACGT").status_code == 200
    store.finish("uploads/a/data", handle)
    for replica in (store, open_store(store._settings)):  # the second has made no request yet
        assert send("GET", replica.download_link("uploads/a/data", "text/plain", "inline")).content == b"ACGT"


def test_a_role_that_may_list_only_its_prefix_learns_the_region(front, monkeypatch):
    monkeypatch.delenv("AWS_REGION")
    monkeypatch.setattr(front, "intercept", lambda method, path: Refusal(403, "AccessDenied", ""))
    assert f"%2F{REGION}%2F" in store_of(s3_endpoint_url=front.url).download_link("a", "text/plain", "inline")


def test_the_region_is_asked_for_again_once_the_store_is_back(front, monkeypatch):
    monkeypatch.delenv("AWS_REGION")
    monkeypatch.setattr(s3, "REGION_RETRY_SECONDS", 0)
    store = store_of(s3_endpoint_url=front.url)
    with monkeypatch.context() as patch:
        patch.setattr(front, "intercept", hang_up)
        assert store.download_link("a", "text/plain", "inline").startswith(front.url), "the portal needs the origin"
    assert f"%2F{REGION}%2F" in store.download_link("a", "text/plain", "inline")


def test_a_new_bucket_is_made_in_aws_region(front):
    store, asked = store_of(uuid.uuid4().hex, s3_endpoint_url=front.url), []
    store.client.meta.events.register("provide-client-params.s3.CreateBucket", lambda params, **_: asked.append(params))
    store.create()
    assert asked[0]["CreateBucketConfiguration"] == {"LocationConstraint": REGION}


def test_objects_are_written_in_parts_with_the_configuration_for_amazon(front, monkeypatch, tmp_path):
    monkeypatch.setenv("AWS_ENDPOINT_URL", front.url)  # boto3 reads this, and hicloom sees no endpoint
    store, data = store_of(), bytes(33 * 2**20)
    assert store.client.meta.endpoint_url == front.url
    store.create()
    (tmp_path / "file").write_bytes(data)
    store.write("uploads/a/stream", [data[: 9 * 2**20], data[9 * 2**20 :]])
    store.put("uploads/a/file", tmp_path / "file", lambda count: None)
    assert b"".join(store.read("uploads/a/stream")) == b"".join(store.read("uploads/a/file")) == data
    store.remove_folder("uploads/a")
