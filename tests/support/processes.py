"""Programs that a test starts, and ends by their ids."""

from __future__ import annotations

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from tests.support.strict_s3 import REGION

T = TypeVar("T")
HICLOOM = (sys.executable, "-m", "hicloom_cli")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def until(condition: Callable[[], T | None], seconds: float = 120) -> T:
    """The first true value of `condition`. The default allows for a loaded machine."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still false after {seconds} s: {condition}")
        time.sleep(0.1)
    return value


def environment(**settings: object) -> dict[str, str]:
    """This process's variables, with these `HICLOOM_*` settings in place of any that the developer has."""
    # Without bytecode, which an ordinary installation has, every stage's process takes twice as long to start.
    dropped = ("HICLOOM_", "AWS_", "PYTHONDONTWRITEBYTECODE")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    aws = {
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing-secret",
        "AWS_REGION": REGION,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
    }
    return kept | aws | {f"HICLOOM_{name.upper()}": str(value) for name, value in settings.items()}


class Program:
    """Can be started again after it has ended. Its output goes to `log`."""

    def __init__(
        self,
        command: Sequence[object],
        log: Path,
        env: Mapping[str, str] | None = None,
        ready: Callable[[], object] = lambda: True,
        **more: Any,
    ):
        self.command, self.log, self.ready, self._more = (
            [str(word) for word in command],
            log,
            ready,
            {"env": env, **more},
        )
        self.process: subprocess.Popen[bytes] | None = None

    @property
    def alive(self) -> bool:
        return self.process is not None and self.process.poll() is None

    @property
    def pid(self) -> int:
        assert self.process
        return self.process.pid

    def start(self, wait: bool = True) -> Program:
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **self._more
            )
        return self.wait_ready() if wait else self

    def wait_ready(self) -> Program:
        try:
            until(lambda: not self.alive or self.ready())
            if not self.alive:
                raise RuntimeError(f"{self.command[0]} ended at its start:\n{self.log.read_text()[-3000:]}")
        except BaseException:
            self.kill()
            raise
        return self

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int | None:
        """Signal the process alone, as a user or a supervisor would, and return its exit status."""
        if not self.process:
            return None
        self.process.send_signal(how)
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def kill(self) -> None:
        """As when its machine dies: the whole process group at once."""
        if self.process and self.alive:
            os.killpg(self.pid, signal.SIGKILL)
            self.process.wait()
