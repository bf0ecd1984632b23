"""The stage `heatmap`: a figure of the final map, one of each of the method's rounds, and any of a refinement."""

from __future__ import annotations

import json

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout
from hicloom.genome.signal import load_signals
from hicloom.maps.axis import Axis
from hicloom.maps.heatmap import PRINT_DPI, write_heatmap
from hicloom.maps.rounds import named_rounds
from hicloom.maps.tracks import lifted
from hicloom.pipeline.stage import RESULTS, StageContext
from hicloom.scaffolding.hiker.plot import plot_orientations
from hicloom.scaffolding.outcome import Outcome
from hicloom.spec.results import MOST_THREADS

SCREEN_DPI = 130  # rounds are for looking at, not for print
ORIENTATIONS = "orientations.png"
ORIENTATIONS_CAPTION = "The relative orientation matrices that the refinement hiker found around some contigs."


def heatmap(context: StageContext) -> None:
    threads = min(context.threads, MOST_THREADS)
    contigs, contacts = len(Draft.load(context.path("draft")).names), Contacts.load(context.path("contacts"))
    outcome = Outcome.load(context.path("outcome"))
    signals = load_signals(given.path for given in context.inputs["tracks"])

    def draw(name: str, layout: Layout, title: str = "", dpi: int = PRINT_DPI) -> None:
        axis = Axis.of_scaffolds(layout, contigs)
        tracks = {name: lifted(axis, signal) for name, signal in signals.items()}
        write_heatmap(context.result(name), axis, contacts, threads, title=title, dpi=dpi, tracks=tracks)

    draw("heatmap.png", outcome.layout)
    for done, (stem, step) in enumerate(named_rounds(outcome), 1):
        context.progress(done / (1 + len(outcome.rounds)), step.name)
        draw(f"{stem}.png", step.layout, step.name, SCREEN_DPI)
    sections: list[dict[str, object]] = []
    if signals:
        paragraphs = [f"{name}: from {' and '.join(signal.sources)}." for name, signal in signals.items()]
        sections.append({"title": "Tracks", "paragraphs": paragraphs})
    if plot_orientations(outcome.details, context.result(ORIENTATIONS)):
        image = {"file": f"{RESULTS}/{ORIENTATIONS}", "caption": ORIENTATIONS_CAPTION}
        sections.append({"title": "Orientations", "images": [image]})
    (context.out / "sections.json").write_text(json.dumps(sections))
