"""A job run on this machine, with its progress on the terminal."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hicloom.pipeline.runner.local import Edited, Update, run_job
from hicloom.spec.parameters import Parameters
from hicloom_cli.terminal import printable

if TYPE_CHECKING:
    from hicloom.pipeline.runner.follow_up import CurationJob

LOG_INTERVAL = 30  # seconds between the lines that one stage writes to a log file


def run_locally(
    given: Sequence[tuple[str, Path]],
    out: Path,
    parameters: Parameters,
    threads: int | None,
    edited: Edited | None = None,
) -> None:
    with show_progress() as watch:
        results = run_job(given, out, parameters, threads, watch, edited)
    show_notes(out, results)
    names = dict.fromkeys(path.relative_to(out).parts[0] for path in results)
    click.echo(f"Results in {out}: {', '.join(names)}" if names else f"Stopped after {parameters.until}.")


def curate_locally(job: CurationJob, out: Path, threads: int | None) -> None:
    for path in job.gone:
        click.echo(f"Note: {printable(path)} is gone or has changed, and is left out.", err=True)
    run_locally(job.given, out, job.edited.parameters, threads, job.edited)


def show_notes(out: Path, results: Sequence[Path]) -> None:
    """The summary of scaffolds repeats the notes on their assembly."""
    if summary := next((out / name for name in ("summary.json", "assembly.json") if out / name in results), None):
        for note in json.loads(summary.read_text()).get("notes", ()):
            click.echo(f"Note: {printable(note)}", err=True)


@contextmanager
def show_progress() -> Iterator[Callable[[Update], None]]:
    """Bars on a terminal, lines in a log."""
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[message]}", markup=False),
    )
    rows: dict[str, bars.TaskID] = {}
    with bars.Progress(*columns, console=Console(stderr=True)) as display:

        def watch(update: Update) -> None:
            if update.state == "needs":
                display.console.print(printable(update.message), markup=False, highlight=False)
                return
            if (label := _label(update)) not in rows:
                rows[label] = display.add_task(label, total=1, message="")
            running = update.state == "running"
            done = min(update.fraction, 0.99) if running else 1
            display.update(rows[label], completed=done, message=printable(update.message) if running else update.state)

        yield watch


class _Lines:
    def __init__(self) -> None:
        self.label, self.started, self.written = "", 0.0, 0.0

    def __call__(self, update: Update) -> None:
        if update.state == "needs":
            click.echo(printable(update.message), err=True)
            return
        now, label = time.monotonic(), _label(update)
        if label != self.label:
            self.label, self.started, text = label, now, update.state
        elif update.state == "done":
            text = f"done in {now - self.started:.1f} s"
        elif now - self.written >= LOG_INTERVAL:
            text = f"{update.fraction:.0%} {printable(update.message)}"
        else:
            return
        self.written = now
        click.echo(f"{label}: {text}", err=True)


def _label(update: Update) -> str:
    return f"{update.stage} {update.shard + 1}" if update.shard else update.stage
