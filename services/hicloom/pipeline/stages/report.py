"""The stage `report`."""

from __future__ import annotations

import json

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.signal import load_signals
from hicloom.pipeline.stage import RESULTS, StageContext
from hicloom.report.multiqc import custom_content
from hicloom.report.page import read_sections, render
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.results import MOST_THREADS


def report(context: StageContext) -> None:
    threads = min(context.threads, MOST_THREADS)
    summary = json.loads((context.path("export") / RESULTS / "summary.json").read_text())
    draft, contacts = Draft.load(context.path("draft")), Contacts.load(context.path("contacts"))
    sections = [section for given in context.inputs["sections"] for section in read_sections(given.path)]
    signals = list(load_signals(given.path for given in context.inputs["tracks"]).values())
    page = render(summary, draft, contacts, Outcome.load(context.path("outcome")), sections, threads, signals)
    # A file's name may hold bytes that are not UTF-8.
    context.result("report.html").write_text(page, encoding="utf-8", errors="replace")
    for name, content in custom_content(summary).items():
        context.result(f"multiqc/{name}").write_text(json.dumps(content, indent=1) + "\n")
