"""Keeping enough of a disk free that jobs and uploads can still be deleted."""

from __future__ import annotations

import errno
import os
import shutil
from contextlib import suppress
from pathlib import Path

MARGIN = 256 * 2**20  # uploads leave this much, or a tenth of a small disk, to the database and the running stages
TRANSACTION_BYTES = 8 * 2**20  # twice the size at which SQLite empties its write-ahead log
RESERVE = 4 * TRANSACTION_BYTES


def upload_room(folder: Path) -> int:
    """The bytes that uploads may still take."""
    usage = shutil.disk_usage(folder)
    return usage.free - min(MARGIN, usage.total // 10)


def check_room(room: int | None, size: int) -> None:
    if room is not None and size > room:
        raise OSError(errno.ENOSPC, f"the store has room for {max(room, 0):,} more bytes of uploads")


class Reserve:
    """A file that holds space for SQLite, which must write to its log even to delete a row."""

    def __init__(self, database: Path):
        self.path = database.with_name(f"{database.name}-reserve")

    def release(self) -> None:
        """Give up a transaction's worth if the disk is full."""
        with suppress(OSError):  # the transaction that follows reports what is wrong with the disk
            if self._free() < TRANSACTION_BYTES // 2:
                os.truncate(self.path, max(0, self._held() - TRANSACTION_BYTES))

    def refill(self) -> None:
        with suppress(OSError):
            if self._held() < RESERVE and self._free() > 2 * RESERVE:
                self.path.touch(0o600)
                self.path.write_bytes(os.urandom(2**20) * (RESERVE // 2**20))  # some file systems compress zeros away

    def disk_is_full(self) -> bool:
        return self._free() < 2 * TRANSACTION_BYTES

    def _free(self) -> int:
        return shutil.disk_usage(self.path.parent).free

    def _held(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0
