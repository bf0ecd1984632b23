"""What the service needs of an object store."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from pathlib import Path

CHUNK = 2**20
Tick = Callable[[int], object]  # told of each run of bytes that has moved; stops the transfer by raising


class MissingError(Exception):
    """The store answered, and has no such object or unfinished upload."""


class Store(ABC):
    """Keys are `area/id/name`. An object appears whole or not at all, and never changes."""

    @abstractmethod
    def create(self) -> None:
        """Make the folder or the bucket, if it is not there."""

    @abstractmethod
    def check(self) -> None:
        """Raise unless the store can be used."""

    @abstractmethod
    def write(self, key: str, chunks: Iterable[bytes]) -> None: ...

    @abstractmethod
    def read(self, key: str) -> Iterator[bytes]: ...

    @abstractmethod
    def read_part(self, key: str, offset: int, size: int) -> bytes: ...

    @abstractmethod
    def size(self, key: str) -> int: ...

    @abstractmethod
    def put(self, key: str, path: Path, tick: Tick) -> None:
        """Store a file that will not be written to again."""

    @abstractmethod
    def remove(self, keys: Iterable[str]) -> None: ...

    @abstractmethod
    def remove_folder(self, folder: str) -> None: ...

    @abstractmethod
    def folders(self, area: str) -> dict[str, datetime]:
        """The ids in an area, with the time at which each was last written to."""

    @abstractmethod
    def begin(self, key: str) -> str:
        """Start an upload in parts, and return its handle."""

    @abstractmethod
    def parts(self, key: str, handle: str) -> dict[int, int]:
        """The sizes of the parts that have arrived, by number."""

    @abstractmethod
    def finish(self, key: str, handle: str) -> None: ...

    @abstractmethod
    def abort(self, key: str, handle: str) -> None: ...

    def upload_room(self) -> int | None:
        """The bytes that uploads may still take; None if the store does not say."""
        return None

    def unfinished(self) -> Iterator[tuple[str, str, datetime]]:
        """The key, handle and start of each upload in parts that `folders` does not show."""
        return iter(())

    def part_link(self, key: str, handle: str, number: int, size: int) -> str | None:
        """Where a client may put a part; None if it must go through the API."""
        return None

    def download_link(self, key: str, media_type: str, disposition: str) -> str | None:
        """Where a client may get an object; None if it must go through the API."""
        return None
