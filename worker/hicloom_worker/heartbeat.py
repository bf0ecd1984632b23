"""Keeps a stage's lease, passes on its progress and its log, and learns when it must stop."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import Self, TypeVar

from hicloom_jobs.scheduling import leases
from hicloom_jobs.scheduling.leases import Claim, LeaseLostError
from hicloom_jobs.service import Service, is_passing

T = TypeVar("T")
BEAT_SECONDS = 1.0  # how soon a cancel is seen
LOG_LINES = 1000  # of one try; a talkative program must not fill the database
PATIENCE_SECONDS = 900  # for a server that is away, before hours of finished work are given up
log = logging.getLogger(__name__)


class StoppingError(Exception):
    """The worker has been told to stop."""


class Heartbeat:
    def __init__(self, service: Service, claim: Claim, stopping: threading.Event):
        self._service, self._claim, self._stopping = service, claim, stopping
        self._lost, self._done, self._sending = threading.Event(), threading.Event(), threading.Lock()
        self._lines: list[str] = []
        self._lines_sent = 0
        self._progress = self._progress_sent = (0.0, "")
        self._started = self._renewed = time.monotonic()

    def __enter__(self) -> Self:
        threading.Thread(target=self._beat, daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()

    def check(self) -> None:
        if self._lost.is_set():
            raise LeaseLostError(self._claim.lease)
        if self._stopping.is_set():
            raise StoppingError

    def progress(self, fraction: float, message: str) -> None:
        self._progress = (round(min(max(fraction, 0), 1), 3) if math.isfinite(fraction) else 0, message)

    def log(self, line: str) -> None:
        if len(self._lines) <= LOG_LINES:
            self._lines.append(line if len(self._lines) < LOG_LINES else "The rest of this log is left out.")

    def flush(self) -> None:
        """Send the lines that are still here."""
        if len(self._lines) > self._lines_sent:
            self.persist(self._renew)

    def persist(self, action: Callable[[], T], patience: float = PATIENCE_SECONDS) -> T:
        """Do something that a server's restart may interrupt, for as long as the stage is this worker's."""
        deadline, wait = math.inf, 0.1
        while True:
            try:
                return action()
            except Exception as error:
                deadline = min(deadline, time.monotonic() + patience)
                if not is_passing(error) or (isinstance(error, OSError) and error.errno) or time.monotonic() > deadline:
                    raise
                log.warning("Will try again: %s", error)
            self._stopping.wait(wait := min(2 * wait, 5))
            self.check()

    def persist_with_store(self, action: Callable[[], T]) -> T:
        """Perhaps only this worker has lost the store, so wait no longer than another would take to redo the work."""
        spent = max(time.monotonic() - self._started, self._service.settings.lease_seconds)
        return self.persist(action, min(spent, PATIENCE_SECONDS))

    def _beat(self) -> None:
        lease_seconds = self._service.settings.lease_seconds
        while not self._done.wait(min(BEAT_SECONDS, lease_seconds / 4)):
            now = time.monotonic()
            news = self._progress != self._progress_sent or len(self._lines) > self._lines_sent
            # News is passed on less often as a stage grows older, so that one of hours leaves few events.
            interval = min(lease_seconds / 4, (now - self._started) / 30 if news else math.inf)
            try:
                if now - self._renewed >= interval:
                    self._renew()
                else:
                    with self._service.read() as tx:
                        if not leases.still_held(tx, self._claim.job_id, self._claim.lease):
                            raise LeaseLostError(self._claim.lease)
            except LeaseLostError:
                self._lost.set()
                return
            except Exception as error:
                log.warning("Could not renew the lease: %s", error, extra={"job_id": self._claim.job_id})

    def _renew(self) -> None:
        with self._sending:
            began, progress, lines = time.monotonic(), self._progress, self._lines[self._lines_sent :]
            with self._service.write() as tx:
                leases.renew(tx, self._claim, progress if progress != self._progress_sent else None, lines)
            self._renewed, self._progress_sent, self._lines_sent = began, progress, self._lines_sent + len(lines)
