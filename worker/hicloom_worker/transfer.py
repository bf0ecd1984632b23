"""Bring a stage's inputs to this machine, and take its output to the store."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from hicloom.errors import InputError
from hicloom.pipeline.stage import RESULTS, Manifest
from hicloom.spec.graph import MANIFEST
from hicloom_jobs import uploads
from hicloom_jobs.db.models import Artifact, JobFile, artifact_folder
from hicloom_jobs.scheduling.leases import Claim, Stored
from hicloom_jobs.service import Service
from hicloom_jobs.store import CHUNK, FolderStore, MissingError, Tick, inplace
from hicloom_worker.heartbeat import Heartbeat
from hicloom_worker.workspace import Sizes, Workspace, is_whole

if TYPE_CHECKING:
    from hicloom_jobs.store.s3 import S3Store

Source = JobFile | Artifact


class ArtifactLostError(Exception):
    def __init__(self, artifact_id: str):
        super().__init__(artifact_id)
        self.artifact_id = artifact_id


class Remote(NamedTuple):
    """Objects of a bucket, by the names that they have in the cache entry `entry`."""

    entry: str
    bucket: S3Store
    keys: dict[str, str]
    sizes: Sizes


class Transfer:
    """Files in a folder, the store's or a user's, are read where they lie; only those on S3 are copied."""

    def __init__(self, service: Service, workspace: Workspace, claim: Claim, heartbeat: Heartbeat):
        self._service, self._workspace, self._claim, self._heartbeat = service, workspace, claim, heartbeat
        self._inputs = [stored for sources in claim.inputs.values() for stored in sources]

    def entries(self) -> dict[str, Sizes]:
        """What the cache must hold for this stage."""
        remotes = (self._remote(source, part) for _, source, part in self._inputs)
        return {remote.entry: remote.sizes for remote in remotes if remote}

    def bring(self, stored: Stored, scratch: Path) -> Path:
        _, source, part = stored
        try:
            return self._heartbeat.persist_with_store(partial(self._bring, source, part, scratch)) / part
        except MissingError:
            if isinstance(source, Artifact):
                raise ArtifactLostError(source.id) from None
            raise InputError(
                "is no longer in the store", file=source.name, remedy="Delete it and upload it again."
            ) from None

    def check_unchanged(self) -> None:
        """A file in place must be the same after a stage has read it as when the job took its checksum."""
        for _, source, _ in self._inputs:
            if isinstance(source, JobFile) and source.url:
                self._heartbeat.persist_with_store(partial(self._find, source))

    def checksum(self, path: Path) -> str:
        tick = self._ticker(path.stat().st_size, "taking the checksum")

        def chunks() -> Iterator[bytes]:
            with path.open("rb") as file:
                while chunk := file.read(CHUNK):
                    tick(len(chunk))
                    yield chunk

        return uploads.sha256(chunks())

    def store(self, out: Path, manifest: Manifest) -> dict[str, Any]:
        """Put an artifact under its lease's name, and describe its files."""
        sizes = {**manifest.files, MANIFEST: (out / MANIFEST).stat().st_size}
        files: dict[str, dict[str, Any]] = {name: {"size": size} for name, size in sizes.items()}
        for name in files:
            if name.startswith(f"{RESULTS}/"):
                files[name]["sha256"] = self.checksum(out / name)
        store, tick = self._service.store, self._ticker(sum(sizes.values()), "storing the output")
        for name in files:
            self._heartbeat.persist_with_store(
                partial(store.put, f"{artifact_folder(self._claim.lease)}/{name}", out / name, tick)
            )
        if not isinstance(store, FolderStore):
            self._workspace.keep(self._claim.lease, sizes, out)
        return files

    def _bring(self, source: Source, part: str, scratch: Path) -> Path:
        found = self._find(source) if isinstance(source, JobFile) and source.url else None
        if found and found.path:
            return found.path
        if remote := self._remote(source, part):
            folder = self._workspace.cached(remote.entry, remote.sizes) or self._fetch(source, remote, scratch)
            return folder if isinstance(source, Artifact) else folder / "data"
        store = cast(FolderStore, self._service.store)
        store.check()
        if isinstance(source, Artifact):
            path = store.path(artifact_folder(source.id))
            whole = is_whole(path, _sizes(source, part))
        else:
            path = store.path(str(source.object_key))
            whole = is_whole(path.parent, {path.name: source.size})
        if not whole:
            raise MissingError(path)
        return path

    def _fetch(self, source: Source, remote: Remote, scratch: Path) -> Path:
        tick = self._ticker(sum(remote.sizes.values()), "fetching the inputs")
        with tempfile.TemporaryDirectory(dir=scratch) as temporary:
            folder = Path(temporary, "entry")
            for name, key in remote.keys.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                remote.bucket.fetch(key, folder / name, tick)
            if isinstance(source, JobFile) and source.url:
                self._find(source)
            if not is_whole(folder, remote.sizes):
                raise MissingError(remote.entry)
            return self._workspace.keep(remote.entry, remote.sizes, folder)

    def _remote(self, source: Source, part: str) -> Remote | None:
        store = self._service.store
        if isinstance(source, JobFile) and source.url:
            if not source.url.startswith("s3://"):
                return None
            bucket, key = inplace.locate(self._service.settings, source.url)
            return Remote(_entry(source.url, source.version), bucket, {"data": key}, {"data": source.size})
        if isinstance(store, FolderStore):
            return None
        bucket = cast("S3Store", store)
        if isinstance(source, JobFile):
            return Remote(_entry(source.object_key), bucket, {"data": str(source.object_key)}, {"data": source.size})
        sizes = _sizes(source, part)
        keys = {name: f"{artifact_folder(source.id)}/{name}" for name in sizes}
        return Remote(_entry(source.id, part) if part else source.id, bucket, keys, sizes)

    def _find(self, file: JobFile) -> inplace.Found:
        found = inplace.find(self._service.settings, self._claim.account_id, str(file.url))
        if found.version != file.version:
            remedy = "Retry the job once the file is as it should be."
            raise InputError("has changed since the job was submitted", file=file.url, remedy=remedy)
        return found

    def _ticker(self, total: int, doing: str) -> Tick:
        moved = 0

        def tick(count: int) -> None:
            nonlocal moved
            moved += count
            self._heartbeat.check()
            if total > 64 * CHUNK:
                self._heartbeat.progress(moved / total, doing)

        return tick


def _sizes(artifact: Artifact, part: str) -> Sizes:
    """Of the file `part`, or with none named, of all."""
    return {name: artifact.files[name]["size"] for name in ([part] if part else artifact.files)}


def _entry(*identity: object) -> str:
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
