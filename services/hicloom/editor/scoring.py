"""Processes that ask the model, so that a server loads no numba and a question holds up no other request."""

from __future__ import annotations

import multiprocessing
import os
import pkgutil
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

PATIENCE = 240  # seconds; the first question on a machine waits for the kernels to compile


class Scorer:
    """One process, started when it is first needed and again if it dies. It calls functions of `advice`."""

    def __init__(self, niceness: int):
        self._niceness, self._lock = niceness, threading.Lock()
        self._pool: ProcessPoolExecutor | None = None

    def start(self, function: str, *arguments: object) -> Future[Any]:
        with self._lock:
            try:
                if self._pool:
                    return self._pool.submit(_call, function, *arguments)
            except BrokenProcessPool:
                pass
            self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _set_up, (self._niceness,))
            return self._pool.submit(_call, function, *arguments)

    def ask(self, function: str, *arguments: object) -> Any:
        """Raises `OSError` for what another try may mend."""
        future = self.start(function, *arguments)
        try:
            return future.result(PATIENCE)
        except BrokenProcessPool:
            raise OSError("the process that asks the model has died") from None
        finally:
            future.cancel()

    def stop(self) -> None:
        with self._lock:
            if self._pool:
                self._pool.shutdown(cancel_futures=True)
            self._pool = None


VERDICTS, SEARCHES = Scorer(niceness=1), Scorer(niceness=5)  # apart, so that no verdict waits for a search


def stop_scoring() -> None:
    """For a server that is stopping, and has no other children. Questions under way are given up."""
    for child in multiprocessing.active_children():
        child.kill()
    for scorer in (VERDICTS, SEARCHES):
        scorer.stop()


def _set_up(niceness: int) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    os.nice(niceness)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _call(function: str, *arguments: object) -> Any:
    return pkgutil.resolve_name(f"hicloom.editor.advice:{function}")(*arguments)
