"""The page: a template filled with a job's summary, its maps and the sections of its checks."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hicloom.export.review import DOUBTFUL, held_by_jumps
from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.genome.signal import Signal
from hicloom.maps.axis import Axis
from hicloom.maps.tracks import lifted
from hicloom.model.evidence import Join
from hicloom.report import charts, wording
from hicloom.report.bands import Bands
from hicloom.report.homologues import homologue_rows
from hicloom.report.payload import payload
from hicloom.report.short_reads import assembly_sentences
from hicloom.report.templates import ASSETS, templates
from hicloom.scaffolding.outcome import Outcome

# They share one scope, in this order.
SCRIPTS = ("genome.js", "tracks.js", "picture.js", "evidence.js", "explorer.js", "gallery.js", "address.js", "main.js")
MOST_ROWS = 500  # of any table; the files beside the report have them all


def render(
    summary: Mapping[str, Any],
    draft: Draft,
    contacts: Contacts,
    outcome: Outcome,
    sections: Sequence[Mapping[str, Any]] = (),
    threads: int = 1,
    signals: Sequence[Signal] = (),
) -> str:
    """`summary` is summary.json, and `sections` are from `read_sections`."""
    layouts = {"before": Layout.unscaffolded(draft.lengths), "after": outcome.layout}
    axes = {name: Axis.of_scaffolds(layout, len(draft.names)) for name, layout in layouts.items()}
    maps = {name: Bands.of(axis, contacts, threads) for name, axis in axes.items()}
    script = "\n".join((ASSETS / name).read_text(encoding="utf-8") for name in SCRIPTS)
    pages = templates()
    pages.filters.update(chromosome_count=wording.chromosome_count)
    pages.globals.update(most_rows=MOST_ROWS)
    paragraph = [assembly_sentences(summary["assembly"])] if summary.get("assembly") else []
    paragraph.append(wording.methods_paragraph(summary))
    return pages.get_template("report.html").render(
        summary=summary,
        title=wording.title(summary),
        sample=wording.sample_facts(summary),
        homologues=homologue_rows(outcome, draft),
        doubtful=outcome.evidence and _doubtful(outcome.layout, outcome.evidence.joins),
        doubt_below=DOUBTFUL,
        nx=charts.nx_chart({name: axis.lengths for name, axis in axes.items()}),
        decay=charts.decay_chart(maps),
        sections=sections,
        methods=" ".join(paragraph),
        payload=payload(draft, outcome, maps, [(s.name, [lifted(axis, s) for axis in axes.values()]) for s in signals]),
        has_tracks=bool(signals),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _doubtful(layout: Layout, joins: Sequence[Join]) -> int:
    held = held_by_jumps(layout, joins)
    return sum(join.confidence < DOUBTFUL and not sure for join, sure in zip(joins, held, strict=True))


def read_sections(folder: Path) -> list[dict[str, Any]]:
    """A check's `sections.json`: titles, paragraphs, tables and images, the last with their PNG files in base64."""
    sections = json.loads((folder / "sections.json").read_text(encoding="utf-8"))
    for image in (image for section in sections for image in section.get("images", ())):
        image["data"] = base64.b64encode((folder / image["file"]).read_bytes()).decode()
    return [{"paragraphs": (), "tables": (), "images": (), **section} for section in sections]
