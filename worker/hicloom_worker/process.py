"""Run a stage in a process group of its own, so that stopping it, or losing it, leaves the worker alive."""

from __future__ import annotations

import json
import os
import re
import selectors
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hicloom.pipeline.stage import StageRequest
from hicloom.source import code_digest
from hicloom_jobs.settings import PREFIX, Settings
from hicloom_worker.heartbeat import Heartbeat
from hicloom_worker.memory import Container, resident

LOOK_SECONDS = 0.25
CONTAINER_LOOK_SECONDS = 0.02
LONGEST_LINE = 2**20
_SECRETS = ("AWS_", "PGPASS", f"{PREFIX}TOKEN", *(f"{PREFIX}{name.upper()}" for name in Settings.model_fields))


class Ending(NamedTuple):
    """`kind` is done, input, memory, passing, internal or outdated."""

    kind: str
    fault: dict[str, Any]
    trace: str = ""


def run(
    request: StageRequest, out: Path, memory: int | None, container: Container | None, heartbeat: Heartbeat
) -> Ending:
    """Raises, having killed the stage, as soon as `heartbeat` does. The stage's temporary files go beside `out`."""
    request_file = out.with_name("request.json")
    request_file.write_text(json.dumps({**vars(request), "out": out, "code": code_digest()}, default=os.fspath))
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_SECRETS)}
    environment |= {"TMPDIR": str(out.parent), "PYTHONUNBUFFERED": "1"}
    endings: list[Ending] = []

    def take_report(line: str) -> None:
        with suppress(ValueError):  # cut short by a kill
            report = json.loads(line)
            if "progress" in report:
                heartbeat.progress(*report["progress"])
            else:
                endings.append(Ending(report["ending"], report.get("fault", {}), report.get("trace", "")))

    with ExitStack() as ours:
        with ExitStack() as theirs:
            reports, report_end = _pipe(ours, theirs)
            output, output_end = _pipe(ours, theirs)
            lifeline, _ = _pipe(theirs, ours)
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "hicloom_worker.stage", request_file, str(report_end), str(lifeline)],
                stdin=subprocess.DEVNULL,
                stdout=output_end,
                stderr=output_end,
                pass_fds=(report_end, lifeline),
                env=environment,
                start_new_session=True,
            )
        ours.callback(_kill, child)
        if not _follow(child, {reports: take_report, output: heartbeat.log}, memory, container, heartbeat):
            return Ending("memory", {})
    return endings[-1] if endings else _unannounced(child.returncode)


def _pipe(reader: ExitStack, writer: ExitStack) -> tuple[int, int]:
    ends = os.pipe()
    reader.callback(os.close, ends[0])
    writer.callback(os.close, ends[1])
    return ends


def _follow(
    child: subprocess.Popen[bytes],
    sinks: dict[int, Callable[[str], None]],
    memory: int | None,
    container: Container | None,
    heartbeat: Heartbeat,
) -> bool:
    """Pass on the lines of each descriptor until the stage ends. False if it outgrew `memory` or `container`."""
    rests = dict.fromkeys(sinks, b"")
    pause, measured = CONTAINER_LOOK_SECONDS if container else LOOK_SECONDS, 0.0
    with selectors.DefaultSelector() as selector:
        for descriptor in sinks:
            selector.register(descriptor, selectors.EVENT_READ)
        while selector.get_map():
            heartbeat.check()
            if container and container.relieve(child.pid, partial(_kill, child)):
                return False
            if memory and time.monotonic() - measured >= LOOK_SECONDS:
                measured = time.monotonic()
                if resident(child.pid) > memory:
                    return False
            ended = child.poll() is not None
            if not (ready := selector.select(pause)) and ended:  # a program that it started holds the pipe
                break
            for key, _ in ready:
                data = os.read(key.fd, 2**16)
                *lines, rests[key.fd] = re.split(rb"[\r\n]", rests[key.fd][-LONGEST_LINE:] + (data or b"\n"))
                for line in filter(None, lines):
                    sinks[key.fd](line.decode(errors="replace"))
                if not data:
                    selector.unregister(key.fd)
    child.wait()
    return True


def _kill(child: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()


def _unannounced(status: int) -> Ending:
    """The kernel ends a process that has used too much memory with SIGKILL; a batch system ends it with SIGTERM."""
    if status == -signal.SIGKILL:
        return Ending("memory", {})
    how = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit status {status}"
    outside = -status in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGBUS)
    return Ending("passing" if outside else "internal", {"cause": f"the stage's process ended with {how}"})
