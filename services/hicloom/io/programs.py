"""Another program's output, as a stream."""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from hicloom.errors import InputError
from hicloom.io.streams import Stream
from hicloom.io.text import decoded

GRACE = 1.0  # seconds for a program that has closed its output to exit


@contextmanager
def output_of(
    command: Sequence[str | Path],
    name: str,
    allowance: int,
    stdin: IO[bytes] | None = None,
    environment: Mapping[str, str] | None = None,
) -> Iterator[Stream]:
    """Raises `ChildProcessError`, with the program's last words, if it fails. One not read to its end is stopped."""
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command, stdin=stdin or subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, env=environment
        ) as child,
    ):
        assert child.stdout
        try:
            with Stream(Path(f"/dev/fd/{child.stdout.fileno()}"), name, allowance=allowance) as stream:
                yield stream
                if not stream.read(1) and child.wait():
                    raise failure(child.returncode, log)
        except InputError:  # output that stops short is a symptom, if the program failed
            with suppress(subprocess.TimeoutExpired):
                if child.wait(GRACE):
                    raise failure(child.returncode, log) from None
            raise
        finally:
            child.kill()


def failure(status: int, log: IO[bytes]) -> ChildProcessError:
    log.seek(0)
    words = " ".join(decoded(line).strip() for line in log.read().strip().splitlines()[-2:])
    return ChildProcessError(f"killed by signal {-status}" if status < 0 else words[-300:] or f"exit status {status}")
