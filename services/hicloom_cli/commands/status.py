"""`hicloom status`."""

from __future__ import annotations

from itertools import islice
from typing import Any

import click

from hicloom_cli import remote
from hicloom_cli.client import Batch, Client, Job, JobState, JobSummary
from hicloom_cli.tables import echo_table
from hicloom_cli.terminal import printable


@click.command("status")
@click.argument("identifier", metavar="[ID]", required=False)
@remote.url_option
@remote.json_option
@click.option("--log", is_flag=True, help="Show the job's history, with what its stages printed.")
@click.option("--state", multiple=True, type=click.Choice(JobState, case_sensitive=False), help="List only these.")
@click.option("--search", metavar="WORDS", help="List only those with these in their name, species or BioSample.")
@click.option("--species", help="List only this species.")
@remote.label_option
@click.option("--limit", type=click.IntRange(1), default=50, show_default=True, help="List this many jobs.")
def command(identifier: str | None, url: str | None, as_json: bool, log: bool, limit: int, **filters: Any) -> None:
    """Show a job or a batch; with no ID, list the newest jobs."""
    filters["labels"] = remote.parse_labels(filters["labels"])
    with remote.connect(url) as client:
        if identifier is None:
            _show_jobs(list(islice(client.jobs(**filters), limit)), as_json)
        elif remote.is_batch(identifier):
            _show_batch(client, client.batch(identifier), as_json, filters)
        elif log:
            _show_log(client, identifier, as_json)
        else:
            _show_job(client.job(identifier), as_json)


def _show_jobs(jobs: list[JobSummary], as_json: bool) -> None:
    if as_json:
        for job in jobs:
            click.echo(job.model_dump_json())
    else:
        rows = ((j.id, j.state, j.created_at, j.name, j.species, j.error and j.error.as_error()) for j in jobs)
        echo_table(("job", "state", "submitted", "name", "species", "error"), rows)


def _show_batch(client: Client, batch: Batch, as_json: bool, filters: dict[str, Any]) -> None:
    if as_json:
        click.echo(batch.model_dump_json())
    else:
        click.echo(f"{batch.id} {batch.state}: {remote.batch_counts(batch)}")
        _show_jobs(list(client.jobs(batch=batch.id, **filters))[::-1], as_json)


def _show_log(client: Client, job_id: str, as_json: bool) -> None:
    for event in client.events(job_id):
        words = (f"{event.time.astimezone():%Y-%m-%d %H:%M:%S}", event.stage or event.type, event.state, event.message)
        click.echo(event.model_dump_json() if as_json else printable(" ".join(filter(None, words))))


def _show_job(job: Job, as_json: bool) -> None:
    if as_json:
        click.echo(job.model_dump_json())
        return
    click.echo(printable(" ".join(filter(None, (job.id, job.state, job.name, job.species)))))
    rows = ((s.name, s.shard + 1, s.state, f"{s.progress:.0%}", s.seconds, s.tries, s.message) for s in job.stages)
    echo_table(("stage", "shard", "state", "done", "seconds", "tries", "message"), rows)
    if job.error:
        click.echo(printable(f"Error: {job.error.as_error()}"))
