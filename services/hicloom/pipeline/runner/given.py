"""The files that a user names on this machine, with their checksums."""

from __future__ import annotations

import json
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hicloom._kernels.threads import ordered_map
from hicloom.errors import InputError
from hicloom.io.out_folder import PARTIAL, sha256
from hicloom.io.pipes import as_file, input_name
from hicloom.spec.graph import JobInput

MEMO = "checksums.json"
SETTLED_NS = 2 * 10**9  # a file changed more lately than this could change again under the same time stamp


class TouchedError(InputError):
    """A file has its content still, or again, but may have had another while it was being read."""


class Checksums:
    """Remembers each file's checksum by its time stamps, in the folder `work`, so that a file is seldom read twice."""

    def __init__(self, work: Path):
        self._work, self._known = work, {}
        with suppress(OSError, ValueError, TypeError):
            self._known = dict(json.loads((work / MEMO).read_text()))

    def describe(self, given: Sequence[tuple[str, Path]], threads: int) -> list[tuple[JobInput, Path]]:
        """Describe each (role, path), and say where to read it. A pipe, or `-` for standard input, is copied."""

        def one(numbered: tuple[int, tuple[str, Path]]) -> tuple[JobInput, Path]:
            number, (role, path) = numbered
            name = input_name(path)
            try:
                path = as_file(path, self._work / f"{PARTIAL}pipe-{number}")
                checksum = self.of(path)
                return JobInput(role, name, path.stat().st_size, checksum), path.resolve()
            except OSError as error:
                if error.filename is None or Path(error.filename).parent == self._work:
                    raise
                raise InputError(str(error.strerror).lower(), file=str(path), remedy="Give a readable file.") from None

        for _, path in given:
            if str(path) != "-" and not path.exists():
                raise InputError("no such file", file=str(path), remedy="Check the path.")
        described = list(ordered_map(one, enumerate(given), max(threads, len(given))))  # one writer may feed two pipes
        (self._work / MEMO).write_text(json.dumps(self._known))
        return described

    def of(self, path: Path) -> str:
        if (stamp := _stamp(path)) in self._known:
            return str(self._known[stamp])
        settled = time.time_ns() - path.stat().st_ctime_ns > SETTLED_NS
        checksum = f"sha256:{sha256(path)}"
        if settled:
            self._known[stamp] = checksum
        return checksum

    def is_unchanged(self, file: JobInput, path: Path) -> bool:
        """Whether a file that `describe` found still has that content."""
        try:
            return path.is_file() and path.stat().st_size == file.size and self.of(path) == file.checksum
        except OSError:
            return False

    @contextmanager
    def reading(self, described: Iterable[tuple[JobInput, Path]]) -> Iterator[None]:
        """Raise unless the files have their content from the block's start to its end.

        That error takes the place of the block's own, which a file that changes under a reader may have caused.
        """
        stamps = {(file, path): _stamp(path) for file, path in described}

        def check() -> None:
            for file, path in stamps:
                if not self.is_unchanged(file, path):
                    remedy = "Run the command again once the file is as it should be."
                    raise InputError("has changed since the job began", file=file.name, remedy=remedy)
            for (file, path), stamp in stamps.items():
                if _stamp(path) != stamp:
                    remedy = "Run the command again once nothing else writes to the file."
                    raise TouchedError("was written to while the job was reading it", file=file.name, remedy=remedy)

        check()
        try:
            yield
        except Exception:
            check()
            raise
        check()


def _stamp(path: Path) -> str:
    """Changes whenever the content may have. It is empty for a file that is gone."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_dev}:{status.st_ino}:{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
