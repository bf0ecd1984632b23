"""What the commands that talk to a server share: their options, and jobs shown on a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from hicloom.errors import InputError
from hicloom.io.out_folder import publish, sha256, staging
from hicloom.pipeline.runner.local import Update
from hicloom.spec.plan import check_names
from hicloom_cli.client import Batch, Client, Event, Job, JobState, ServiceError, StageState
from hicloom_cli.client.client import DEFAULT_URL
from hicloom_cli.local import LOG_INTERVAL, show_notes, show_progress
from hicloom_cli.named_folders import link_by_name
from hicloom_cli.options import F, given_files, given_parameters
from hicloom_cli.terminal import printable
from hicloom_jobs.schemas.requests import JobRequest, validated

url_option = click.option("--url", metavar="URL", help=f"The server. Default: HICLOOM_URL, or {DEFAULT_URL}.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, as the API gives it.")
label_option = click.option("--label", "labels", multiple=True, metavar="KEY=VALUE", help="A label.")
key_option = click.option("--idempotency-key", metavar="KEY", help="Submitted again with this key, it starts nothing.")


def wait_options(function: F) -> F:
    out = click.option(
        "-o", "--out", type=click.Path(path_type=Path), metavar="OUT", help="Wait, and download the results here."
    )
    return click.option("--wait", is_flag=True, help="Show progress until the end.")(out(function))


def describing_options(function: F) -> F:
    webhook = click.option("--webhook", help=JobRequest.model_fields["webhook"].description)
    return label_option(key_option(webhook(function)))


def is_batch(identifier: str) -> bool:
    return identifier.startswith("bat_")


def parse_labels(pairs: Iterable[str]) -> dict[str, str]:
    labels = {}
    for key, equals, value in (pair.partition("=") for pair in pairs):
        if not equals:
            raise InputError(f"--label {key!r} has no value", remedy="Write it as KEY=VALUE.")
        labels[key] = value
    return labels


@contextmanager
def connect(url: str | None) -> Iterator[Client]:
    """A refusal that the user can mend exits with 2, and any other with 1."""
    bar = _TransferBar()
    try:
        with Client(url, progress=bar) as client:
            yield client
    except ServiceError as error:
        if error.status in (400, 401, 403, 404, 409, 413):
            raise InputError(str(error)) from None
        raise click.ClickException(printable(str(error))) from None
    finally:
        bar.stop()


def submit(url: str | None, wait: bool, out: Path | None, values: Mapping[str, Any], parent: str | None = None) -> None:
    """Submit the job that a command's arguments describe, and print its id."""
    files: dict[str, list[str]] = {}
    for role, name in given_files(values):
        files.setdefault(role, []).append(name)
    described = {"webhook": values["webhook"], "labels": parse_labels(values["labels"])}
    requested = validated(JobRequest, {**described, "parameters": given_parameters(values)})  # before any upload
    if not parent:
        check_names(given_files(values), requested.parameters)
    with connect(url) as client:
        key = values["idempotency_key"]
        job = client.submit(parameters=requested.chosen, files=files, parent=parent, idempotency_key=key, **described)
        click.echo(job.id)
        if parent:
            _name_left_out(client.job(parent), files)
        if wait or out:
            follow(client, job.id, out)


def _name_left_out(parent: Job, files: Mapping[str, Sequence[str]]) -> None:
    """One corrected library takes the place of all the parent's, which its sender may not expect."""
    for role, names in files.items():
        own = [file.name for file in parent.inputs if file.role == role]
        for number, name in enumerate(own if len(own) > len(names) else (), 1):
            if f"parent:{number}" not in names:
                keep = f"--{role.replace('_', '-')} parent:{number}"
                click.echo(printable(f"Note: {name} is left out of this job. `{keep}` would keep it."), err=True)


def follow(client: Client, job_id: str, out: Path | None) -> None:
    """Show a job's progress until it ends, then fetch its results or raise its failure."""
    with show_progress() as show:
        job = client.wait(job_id, _watcher(show))
    raise_failure(job)
    if out:
        report_results(out, client.download(job.id, out))


def raise_failure(job: Job) -> None:
    if job.error and job.error.kind == "input":
        raise job.error.as_error()
    if job.error:
        raise click.ClickException(printable(f"{job.error.stage or 'the job'}: {job.error.as_error()}"))
    if job.state == JobState.CANCELED:
        raise click.ClickException("The job was cancelled.")


def report_results(out: Path, results: Sequence[Path]) -> None:
    show_notes(out, results)
    names = dict.fromkeys(path.relative_to(out).parts[0] for path in results)
    click.echo(f"Results in {out}: {', '.join(names) or 'none'}", err=True)


def follow_batch(client: Client, batch_id: str, out: Path | None, names: Sequence[str] = ()) -> None:
    """Wait for a batch and fetch the results that it has; then raise, unless every job is complete."""
    shown = ""

    def watch(batch: Batch) -> None:
        nonlocal shown
        if batch_counts(batch) != shown:
            click.echo(shown := batch_counts(batch), err=True)

    batch = client.wait_batch(batch_id, watch)
    if out:
        download_batch(client, batch_id, out, names)
    if batch.state != JobState.COMPLETE:
        errors = [job.error for job in client.jobs(batch=batch_id) if job.state != JobState.COMPLETE]
        if not batch.size:
            raise InputError("the batch's jobs were all deleted")
        message = f"{len(errors)} of {batch.size} jobs did not complete. See `hicloom status {batch_id}`."
        raise (InputError if all(e and e.kind == "input" for e in errors) else click.ClickException)(message)


def download_batch(client: Client, batch_id: str, out: Path, names: Sequence[str] = ()) -> None:
    """Each complete job goes into a folder named by its id, beside the batch's table, report and links by name."""
    texts = {"summary.tsv": client.batch_summary(batch_id), "batch.html": client.batch_report(batch_id)}
    complete = list(client.jobs(batch=batch_id, state=JobState.COMPLETE))
    for job in complete:
        client.download(job.id, out / Path(job.id).name, names)
    with staging(out) as folder:
        paths = {name: Path(folder, name) for name in texts}
        for name, path in paths.items():
            path.write_text(texts[name], encoding="utf-8")
        publish(out, "batch", paths, {name: sha256(path) for name, path in paths.items()})
    try:
        link_by_name(out, complete)
    except OSError as error:  # some shared disks have no symbolic links
        click.echo(printable(f"Note: no links by name ({error}); summary.tsv says which folder is which."), err=True)
    click.echo(
        f"Results in {out}: {', '.join(texts)}, and a folder for each of {len(complete)} complete jobs", err=True
    )


def batch_counts(batch: Batch) -> str:
    return ", ".join(f"{count} {state}" for state, count in batch.counts.items() if count) or "no jobs"


def _watcher(show: Callable[[Update], None]) -> Callable[[Event], None]:
    latest = ("", 0)

    def watch(event: Event) -> None:
        nonlocal latest
        stage, message = (event.stage or "", event.shard or 0), event.message or ""
        if event.type == "progress" and (stage == latest or sys.stderr.isatty()):  # a log follows one stage at a time
            show(Update(*stage, "running", event.progress or 0, message))
        elif event.type == "stage" and event.state in (StageState.RUNNING, StageState.COMPLETE):
            latest, done = stage, event.state == StageState.COMPLETE
            show(Update(*stage, message or "done" if done else "running", done, ""))
        elif event.type == "needs":
            show(Update("", 0, "needs", 0, message))
        elif event.type == "stage" and event.state == StageState.QUEUED and message:
            click.echo(printable(f"{event.stage}: {message}"), err=True)

    return watch


class _TransferBar:
    """A bar on a terminal; in a log, a line now and then."""

    def __init__(self) -> None:
        self._doing, self._written = "", time.monotonic()
        self._display: Any = None

    def __call__(self, doing: str, done: int, total: int) -> None:
        if not sys.stderr.isatty():
            if doing != self._doing:
                self._doing, self._written = doing, time.monotonic()
            elif time.monotonic() - self._written >= LOG_INTERVAL:
                self._written = time.monotonic()
                click.echo(f"{printable(doing)}: {done / max(total, 1):.0%}", err=True)
            return
        if doing != self._doing or not self._display:
            self._start(doing, total)
        self._display.update(self._display.task_ids[0], completed=done)
        if done >= total:
            self.stop()

    def stop(self) -> None:
        if self._display:
            self._display.stop()
        self._display = None

    def _start(self, doing: str, total: int) -> None:
        from rich import progress as bars
        from rich.console import Console

        self.stop()
        label = bars.TextColumn("{task.description}", markup=False)
        columns = (
            label,
            bars.BarColumn(),
            bars.DownloadColumn(),
            bars.TransferSpeedColumn(),
            bars.TimeRemainingColumn(),
        )
        self._doing, self._display = doing, bars.Progress(*columns, console=Console(stderr=True), transient=True)
        self._display.add_task(printable(doing), total=total)
        self._display.start()
