"""A store in an S3 bucket."""

from __future__ import annotations

import math
import os
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

import boto3
from boto3.exceptions import Boto3Error
from boto3.s3.transfer import TransferConfig
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from hicloom_jobs.settings import Settings
from hicloom_jobs.store.base import CHUNK, MissingError, Store, Tick

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_s3.type_defs import CompletedPartTypeDef, ObjectTypeDef, PartTypeDef

REGION_HEADER = "x-amz-bucket-region"
REGION_RETRY_SECONDS = 10
FIRST_PART = 8 * 2**20
PARTS_PER_STEP = 500  # a stream's parts grow by FIRST_PART this often, so that S3's 10,000 of them hold 820 GiB
TRANSFER = TransferConfig(multipart_chunksize=32 * 2**20, multipart_threshold=32 * 2**20, max_concurrency=4)


class S3Store(Store):
    def __init__(self, settings: Settings, url: str):
        self._settings, self._connecting = settings, threading.Lock()
        self.bucket, _, prefix = url.removeprefix("s3://").partition("/")
        self.prefix = f"{prefix.strip('/')}/".lstrip("/")
        self._signer: S3Client
        self._signer_expires = -math.inf

    @cached_property
    def _session(self) -> boto3.Session:
        """boto3 ignores AWS_REGION, which Amazon's other tools read."""
        return boto3.Session(region_name=os.environ.get("AWS_DEFAULT_REGION") or os.environ.get("AWS_REGION") or None)

    @cached_property
    def client(self) -> S3Client:
        """A connection that has gone silent is given up about as soon as a silent worker is."""
        patience = min(max(self._settings.lease_seconds, 5), 120)
        return self._connect(self._settings.s3_endpoint_url, tries=3, patience=patience)

    @cached_property
    def _prober(self) -> S3Client:
        return self._connect(self._settings.s3_endpoint_url, tries=1)

    def _connect(self, endpoint: str | None, tries: int, patience: float = 3, region: str | None = None) -> S3Client:
        config = Config(
            signature_version="s3v4",
            s3={"addressing_style": "path" if endpoint else "virtual"},
            connect_timeout=min(patience, 5),
            read_timeout=patience,
            retries={"mode": "standard", "total_max_attempts": tries},
            max_pool_connections=32,
            # By default boto3 adds a CRC32 to each part, which Amazon allows only if the upload was created with
            # one, and which not every S3 server knows. Without it, the signature covers the body's SHA-256.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required" if endpoint else "when_supported",
        )
        with self._connecting:  # a session is not safe for threads, though its clients are
            return self._session.client("s3", region, endpoint_url=endpoint, config=config)

    def _region(self) -> str | None:
        """The bucket's own region, which S3 names even when it refuses the request. Not every S3 server has one."""
        response: Mapping[str, Any]
        try:
            response = self._prober.head_bucket(Bucket=self.bucket)["ResponseMetadata"]
        except ClientError as error:
            response = error.response["ResponseMetadata"]
            if response["HTTPStatusCode"] != 403 and REGION_HEADER not in response["HTTPHeaders"]:
                raise
        return cast("str | None", response["HTTPHeaders"].get(REGION_HEADER))

    def create(self) -> None:
        with suppress(MissingError), _translated(self.bucket):
            self.client.head_bucket(Bucket=self.bucket)
            return
        region = self.client.meta.region_name
        place = {} if region in ("us-east-1", "aws-global") else {"LocationConstraint": region}
        self.client.create_bucket(Bucket=self.bucket, **({"CreateBucketConfiguration": place} if place else {}))  # type: ignore[arg-type]

    def check(self) -> None:
        self._prober.list_objects_v2(Bucket=self.bucket, Prefix=self.prefix, MaxKeys=1)

    def write(self, key: str, chunks: Iterable[bytes]) -> None:
        """Each part is gathered on disk, since hundreds of slow senders may be here at once."""
        handle = self.begin(key)
        sent: list[CompletedPartTypeDef] = []

        def send(part: IO[bytes]) -> None:
            number = len(sent) + 1
            part.seek(0)
            answer = self.client.upload_part(
                Bucket=self.bucket, Key=self.prefix + key, UploadId=handle, PartNumber=number, Body=part
            )
            sent.append({"PartNumber": number, "ETag": answer["ETag"]})
            part.seek(0)
            part.truncate()

        try:
            with tempfile.TemporaryFile() as part:
                for chunk in chunks:
                    part.write(chunk)
                    if part.tell() >= FIRST_PART * (1 + len(sent) // PARTS_PER_STEP):
                        send(part)
                if part.tell() or not sent:
                    send(part)
            self._complete(key, handle, sent)
        except BaseException:
            with suppress(Exception):
                self.abort(key, handle)
            raise

    def read(self, key: str) -> Iterator[bytes]:
        with _translated(key):
            yield from self.client.get_object(Bucket=self.bucket, Key=self.prefix + key)["Body"].iter_chunks(CHUNK)

    def read_part(self, key: str, offset: int, size: int) -> bytes:
        with _translated(key):
            span = f"bytes={offset}-{offset + size - 1}"
            return self.client.get_object(Bucket=self.bucket, Key=self.prefix + key, Range=span)["Body"].read()

    def size(self, key: str) -> int:
        return self.describe(key)[0]

    def describe(self, key: str) -> tuple[int, str]:
        """An object's size and entity tag."""
        with _translated(key):
            head = self.client.head_object(Bucket=self.bucket, Key=self.prefix + key)
        return head["ContentLength"], head["ETag"]

    def put(self, key: str, path: Path, tick: Tick) -> None:
        with _translated(key):
            self.client.upload_file(str(path), self.bucket, self.prefix + key, Callback=tick, Config=TRANSFER)

    def fetch(self, key: str, path: Path, tick: Tick) -> None:
        with _translated(key):
            self.client.download_file(self.bucket, self.prefix + key, str(path), Callback=tick, Config=TRANSFER)

    def remove(self, keys: Iterable[str]) -> None:
        for key in keys:
            self.client.delete_object(Bucket=self.bucket, Key=self.prefix + key)

    def remove_folder(self, folder: str) -> None:
        self.remove([entry["Key"].removeprefix(self.prefix) for entry in self._objects(folder)])

    def folders(self, area: str) -> dict[str, datetime]:
        found: dict[str, datetime] = {}
        for entry in self._objects(area):
            name, written = entry["Key"].removeprefix(self.prefix).split("/")[1], entry["LastModified"]
            found[name] = max(written, found.get(name, written))
        return found

    def begin(self, key: str) -> str:
        return self.client.create_multipart_upload(Bucket=self.bucket, Key=self.prefix + key)["UploadId"]

    def parts(self, key: str, handle: str) -> dict[int, int]:
        return {part["PartNumber"]: part["Size"] for part in self._parts(key, handle)}

    def finish(self, key: str, handle: str) -> None:
        parts = self._parts(key, handle)
        self._complete(key, handle, [{"PartNumber": part["PartNumber"], "ETag": part["ETag"]} for part in parts])

    def abort(self, key: str, handle: str) -> None:
        with suppress(MissingError), _translated(key):
            self.client.abort_multipart_upload(Bucket=self.bucket, Key=self.prefix + key, UploadId=handle)

    def unfinished(self) -> Iterator[tuple[str, str, datetime]]:
        for page in self.client.get_paginator("list_multipart_uploads").paginate(
            Bucket=self.bucket, Prefix=self.prefix
        ):
            for upload in page.get("Uploads", ()):
                yield upload["Key"].removeprefix(self.prefix), upload["UploadId"], upload["Initiated"]

    def part_link(self, key: str, handle: str, number: int, size: int) -> str:
        """The size is signed, so that a link cannot be used to store more than the quota allowed."""
        return self._link("upload_part", key, UploadId=handle, PartNumber=number, ContentLength=size)

    def download_link(self, key: str, media_type: str, disposition: str) -> str:
        return self._link("get_object", key, ResponseContentType=media_type, ResponseContentDisposition=disposition)

    def _link(self, operation: str, key: str, **more: object) -> str:
        """boto3 repeats a request that was signed for the wrong region, but a link must be right the first time."""
        if time.monotonic() >= self._signer_expires:
            try:
                region, lasts = self._region(), math.inf
            except (BotoCoreError, ClientError):  # the configured region serves until the store is back
                region, lasts = None, REGION_RETRY_SECONDS
            endpoint = self._settings.s3_public_url or self._settings.s3_endpoint_url
            self._signer = self._connect(endpoint, tries=1, region=region)
            self._signer_expires = time.monotonic() + lasts
        parameters = {"Bucket": self.bucket, "Key": self.prefix + key, **more}
        return self._signer.generate_presigned_url(operation, parameters, self._settings.link_seconds)

    def _objects(self, folder: str) -> Iterator[ObjectTypeDef]:
        pages = self.client.get_paginator("list_objects_v2")
        for page in pages.paginate(Bucket=self.bucket, Prefix=f"{self.prefix}{folder}/"):
            yield from page.get("Contents", ())

    def _parts(self, key: str, handle: str) -> list[PartTypeDef]:
        pages = self.client.get_paginator("list_parts").paginate(
            Bucket=self.bucket, Key=self.prefix + key, UploadId=handle
        )
        with _translated(key):
            return [part for page in pages for part in page.get("Parts", ())]

    def _complete(self, key: str, handle: str, parts: list[CompletedPartTypeDef]) -> None:
        with _translated(key):
            self.client.complete_multipart_upload(
                Bucket=self.bucket, Key=self.prefix + key, UploadId=handle, MultipartUpload={"Parts": parts}
            )


@contextmanager
def _translated(key: str) -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        if error.response.get("Error", {}).get("Code") in ("404", "NoSuchKey", "NoSuchUpload"):
            raise MissingError(key) from None
        raise
    except Boto3Error as error:  # a managed transfer that gave up
        raise OSError(str(error)) from error
