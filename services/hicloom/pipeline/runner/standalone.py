"""Evaluation of files on this machine, outside a job."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from hicloom.errors import InputError
from hicloom.evaluation.evaluate import evaluate
from hicloom.evaluation.findings.against_karyotype import add_rearrangements
from hicloom.evaluation.findings.sections import Findings
from hicloom.evaluation.shared.probes import long_sequences
from hicloom.evaluation.shared.windows import Genome
from hicloom.evaluation.standards import read_standards
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.ingest.builder import Builder
from hicloom.ingest.companions import libraries_of
from hicloom.ingest.sequence import index_sequence
from hicloom.io.layouts.files import read_layout
from hicloom.io.out_folder import publish, sha256, staging
from hicloom.pipeline.runner.given import Checksums
from hicloom.progress import Progress, no_progress
from hicloom.spec.evaluation import KINDS, check_roles
from hicloom.spec.parameters import Parameters

Given = Sequence[tuple[str, Path]]


class _Work(NamedTuple):
    """`files` holds each role's (path, name). Results are written into `results`, and reach the user's folder whole."""

    files: dict[str, list[tuple[Path, str]]]
    scratch: Path
    results: Path


def evaluate_files(
    given: Given, out: Path | None, options: Parameters, threads: int, progress: Progress = no_progress
) -> Findings:
    """`given` holds (role, path): scaffolds, and any of agp, contacts and the kinds in `KINDS`."""
    roles = {role for role, _ in given}
    if not roles & {"reference", "markers"}:
        raise InputError("there is nothing to hold the scaffolds against", remedy="Give a reference or a marker map.")
    check_roles(roles)
    with _working(given, out, "evaluate", threads) as (files, scratch, results):
        progress(0, "reading the scaffolds")
        draft, sequence = index_sequence(*files["scaffolds"][0], scratch / "scaffolds", threads)
        layout = read_layout(*files["agp"][0], draft).named(draft.names) if "agp" in files else None
        contacts = _contacts(files["contacts"], draft, options, scratch, threads) if "contacts" in files else None
        against = {kind.role: files[kind.role][0] for kind in KINDS if kind.role in files}
        standards = read_standards(sequence, against, options, scratch, threads, progress)
        return evaluate(layout, draft, standards, contacts, options.min_block, results, threads)


def rearrangement_files(
    given: Given, out: Path | None, options: Parameters, threads: int, progress: Progress = no_progress
) -> Findings:
    """`given` holds (role, path): a reference, and contacts on it."""
    with _working(given, out, "rearrangements", threads) as (files, scratch, results):
        progress(0, "reading the reference")
        path, name = files["reference"][0]
        reference, _ = index_sequence(path, name, scratch / "reference", threads)
        progress(0.3, "reading the contacts")
        genome = Genome.of_draft(reference, _contacts(files["contacts"], reference, options, scratch, threads), threads)
        progress(0.9, "searching")
        findings = Findings(results)
        add_rearrangements(findings, genome, long_sequences(genome.lengths, options.min_chromosome), options, name)
        return findings


def _contacts(
    libraries: Sequence[tuple[Path, str]], draft: Draft, options: Parameters, scratch: Path, threads: int
) -> Contacts:
    sorting, folder = scratch / "sorting", scratch / "contacts"
    sorting.mkdir()
    folder.mkdir()
    builder = Builder(draft, options, sorting, threads)
    for numbers in libraries_of(dict(enumerate(libraries)), draft, sorting):
        builder.read([libraries[number] for number in numbers])
    builder.write(folder)
    return Contacts.load(folder)


@contextmanager
def _working(given: Given, out: Path | None, command: str, threads: int) -> Iterator[_Work]:
    """The results take the place of those that the same `command` left in `out`."""
    with staging(out) if out else tempfile.TemporaryDirectory(prefix="hicloom-") as folder:
        work = _Work({}, Path(folder), Path(folder, "results"))
        work.results.mkdir()
        checksums = Checksums(work.scratch)
        described = checksums.describe(given, threads)
        for file, path in described:
            work.files.setdefault(file.role, []).append((path, file.name))
        with checksums.reading(described):
            yield work
        if out:
            results = {path.name: path for path in work.results.iterdir()}
            digests = {name: sha256(path) for name, path in results.items()}
            publish(out, command, results, digests, {path for _, path in described})
