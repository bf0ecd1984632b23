"""A batch's jobs side by side, as a table and as a page."""

from __future__ import annotations

import csv
import io
import json
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from hicloom.report.batch import Member, render_batch
from hicloom.report.figures import Figures, figures_of
from hicloom_jobs.db.models import Batch, Job
from hicloom_jobs.db.results import Result, results
from hicloom_jobs.intake.rows import ROW, counted
from hicloom_jobs.schemas import responses
from hicloom_jobs.service import Service
from hicloom_jobs.store import MissingError, Store

DESCRIBED = ("name", "species", "taxon_id", "biosample", "state")
FIGURES = {  # a column of the summary table, and where summary.json holds it
    "bases": ("after", "length"),
    "draft_n50": ("before", "n50"),
    "scaffold_n50": ("after", "n50"),
    "chromosomes": ("chromosomes", "count"),
    "share_in_chromosomes": ("chromosomes", "share"),
    "joins": ("joins",),
    "cuts": ("cuts",),
}
BY_HAPLOTYPE = {  # a column that lists a figure for each haplotype, and where each of those holds it
    "haplotypes": ("name",),
    "haplotype_bases": ("length",),
    "haplotype_n50": ("n50",),
    "haplotype_chromosomes": ("chromosomes", "count"),
    "haplotype_share_in_chromosomes": ("chromosomes", "share"),
}


class _Read(NamedTuple):
    """What is kept of a job's results. `cells` are those of `FIGURES`, and `haplotypes` of `BY_HAPLOTYPE`."""

    cells: list[object]
    haplotypes: list[str]
    figures: Figures | None
    findings: tuple[int, int] | None


def summary_table(service: Service, account_id: str, batch_id: str) -> str:
    """Tab-separated, one line a job, in the order of the sheet."""
    _, jobs = _jobs(service, account_id, batch_id)
    keys = sorted({label.key for job, _ in jobs for label in job.labels})
    table = io.StringIO()
    writer = csv.writer(table, delimiter="\t", lineterminator="\n")
    own = ("job", *DESCRIBED, *FIGURES, "seconds", "error")
    writer.writerow([*own, *(f"label.{key}" for key in keys), "need_of_curation", *BY_HAPLOTYPE])
    for job, read in jobs:
        labels = {label.key: label.value for label in job.labels}
        seconds = "" if job.seconds is None else round(job.seconds)
        cells = [job.id, *(getattr(job, name) for name in DESCRIBED), *read.cells, seconds, _error(job)]
        writer.writerow(
            map(_inert, [*cells, *map(labels.get, keys), read.figures and read.figures.need, *read.haplotypes])
        )
    return table.getvalue()


def report_page(service: Service, account_id: str, batch_id: str) -> str:
    batch, jobs = _jobs(service, account_id, batch_id)
    members = [Member(j.id, j.name, j.species, j.state, _error(j), read.figures, read.findings) for j, read in jobs]
    return render_batch(batch.name or batch.id, members)


def _jobs(service: Service, account_id: str, batch_id: str) -> tuple[Batch, list[tuple[Job, _Read]]]:
    with service.read("slow") as tx:
        batch = tx.owned(Batch, account_id, batch_id)
        query = select(Job).filter_by(batch_id=batch.id).where(counted()).order_by(ROW)
        jobs = tx.scalars(query.options(selectinload(Job.labels))).all()
        made = [results(tx, job) for job in jobs]
    with ThreadPoolExecutor(8) as pool:
        return batch, list(zip(jobs, pool.map(partial(_read, service.store), made), strict=True))


def _read(store: Store, files: Mapping[str, Result]) -> _Read:
    summary, findings = {}, None
    with suppress(MissingError):
        if file := files.get("summary.json") or files.get("assembly.json"):
            summary = json.loads(b"".join(store.read(file.object_key)))
        if file := files.get("submission/checks.tsv"):
            levels = Counter(line.partition(b"\t")[0] for line in b"".join(store.read(file.object_key)).splitlines())
            findings = levels[b"error"], levels[b"warning"]
    if "contigs" in summary:  # the job ended at the draft that it assembled
        summary = {"before": summary["contigs"], "after": summary["scaffolds"]}
    cells = [_at(summary, path) for path in FIGURES.values()]
    listed = [";".join(str(_at(one, path)) for one in summary.get("haplotypes", ())) for path in BY_HAPLOTYPE.values()]
    return _Read(cells, listed, figures_of(summary) if "review" in summary else None, findings)


def _at(value: Any, path: tuple[str, ...]) -> object:
    for step in path:
        value = value.get(step) if isinstance(value, dict) else None
    return value


def _error(job: Job) -> str:
    return str(responses.Failure(**job.error).as_error()) if job.error else ""


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(cell, str):
        return cell
    text = " ".join(cell.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
