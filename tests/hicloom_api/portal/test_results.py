"""The overview and the map of a job whose results are given."""

import json
import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from hicloom.export.tables import evidence_by_piece, write_joins
from hicloom.genome.placement import Placement
from hicloom.model.evidence import Evidence, Join
from hicloom.scaffolding.outcome import Outcome
from tests.support import rig as rigs
from tests.support.portal import MARKUP, fits, follow, visit
from tests.support.reports import report_of

WEAK = 2  # the join after this piece


@pytest.fixture(scope="module")
def results(genome, tmp_path_factory):
    layout, placement = genome.truth, Placement.of(genome.truth)
    pairs = [pair for scaffold in layout.scaffolds for pair in pairwise(scaffold.pieces)]
    joins = [Join(*pair, 100, 120.5, 9.0, 0.25 if n == WEAK else 1, 1, 1) for n, pair in enumerate(pairs)]
    evidence, path = Evidence(joins, [], 0), tmp_path_factory.mktemp("results") / "joins.tsv"
    write_joins(path, placement, genome.draft.names, evidence_by_piece(layout, evidence))
    old = {"confidence": 0.0, "scaffold": "chr2", "start": 1200, "end": 90_000, "text": "It may face the wrong way."}
    split = old | {"confidence": 0.6, "bases": 2_000_000, "other_scaffold": MARKUP, "other_position": 1}
    supports = ["supported"] * 9 + ["contradicted"] * 10
    edits = [{"support": word, "text": "An edit.", "scaffold": "chr3", "position": 250_000} for word in supports]
    figures = {"count": 2, "bases": 5000, "share": 1, "n50": 3000, "sequences": 3}
    summary = dict.fromkeys(["chromosomes", "before", "after"], figures) | {"joins": 1, "cuts": 0, "notes": []}
    summary |= {"earth_biogenome": {"met": True, "rests_on_doubtful": True}, "review": [split, *[old] * 11]}
    methods = {"likelihood": {"log_likelihood": 1500.2, "joins": 30}, "salsa": {"log_likelihood": 900, "joins": 20}}
    return {
        "summary.json": json.dumps(summary | {"details": {"curation": {"edits": edits}}}).encode(),
        "comparison/comparison.json": json.dumps(
            {"result": "likelihood", "likeliest": "likelihood", "methods": methods}
        ).encode(),
        "joins.tsv": path.read_bytes(),
        "report.html": report_of(genome.draft, genome.contacts, Outcome(layout, evidence=evidence)).encode(),
        **dict.fromkeys(["scaffolds.fa.gz", "scaffolds.agp"], b"."),
    }


@pytest.fixture
def page(laptop, rig, results, monkeypatch):
    monkeypatch.setattr(rigs, "RESULTS", results)
    job = rig.submit()
    rig.finish()
    visit(laptop, f"jobs/{job}")
    return laptop


def section(page, title):
    return page.locator("section", has=page.get_by_role("heading", name=title))


def test_the_overview_hides_no_weak_join_or_contradicted_edit(page):
    expect(page.locator(".tiles")).to_contain_text("Meets the Earth BioGenome bar, but only with doubtful chromosomes")
    places, edits = section(page, "What to look at"), section(page, "Your edits")
    expect(places).to_contain_text("In order of the chance of an error times the bases")
    least, split, *old = places.locator("small").all_text_contents()
    assert least.endswith("· 75% chance of an error")
    assert split == f"chr2:1,200 and {MARKUP}:1 · 40% chance of an error · 2.00\N{NO-BREAK SPACE}Mb at stake"
    assert old == ["chr2:1,200 · over 99.9% chance of an error"] * 11
    assert edits.locator(".badge:visible").all_inner_texts() == ["Contradicted"] * 10
    expect(edits.locator(".badge")).to_have_count(19)
    expect(section(page, "Comparison of methods").locator("tbody tr")).to_contain_text(["1,500", "salsa900"])
    assert fits(page)


def test_places_and_edits_open_on_a_map_that_fits_the_window_and_keeps_its_view(page):
    frame = page.frame_locator("iframe")
    canvas = frame.locator("#canvas")
    section(page, "Your edits").get_by_role("link").first.click()
    expect(canvas).to_have_attribute("aria-label", re.compile("from chr3:.* to chr3:"))
    ends = [int(at.replace(",", "")) for at in re.findall(r"chr3:([\d,]+)", canvas.get_attribute("aria-label"))]
    assert sum(ends) / 2 == pytest.approx(250_000, abs=2)
    page.go_back()

    link = section(page, "What to look at").get_by_role("link").first
    place = link.inner_text()
    link.click()
    expect(frame.locator("#selection h3")).to_have_text(f"Join after {place}")
    for part in (canvas, frame.locator("#selection"), frame.locator(".scale")):
        box = part.bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] < 650
    assert canvas.bounding_box()["height"] > 440
    assert page.evaluate("document.documentElement.scrollHeight") <= 650

    canvas.press("ArrowRight")
    expect(page).to_have_url(re.compile("span="))
    view = canvas.get_attribute("aria-label")
    follow(page, "Files")
    page.go_back()
    expect(canvas).to_have_attribute("aria-label", view)
    expect(frame.locator("#selection h3")).to_have_text(f"Join after {place}")
    follow(page, "Report")
    expect(frame.locator("#verdict")).to_contain_text("The chance of an error is 75%")
