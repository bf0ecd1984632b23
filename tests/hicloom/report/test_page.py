"""The report as a user meets it: in Chromium, inside a sandboxed frame."""

import json
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.genome.layout import Layout, Piece, Role
from hicloom.genome.placement import Placement
from hicloom.genome.signal import Signal
from hicloom.model.evidence import Cut, Doubt, Evidence, Join
from hicloom.report.page import read_sections
from hicloom.scaffolding.outcome import Outcome
from tests.support.chromium import change_colour_scheme, chromium
from tests.support.reports import report_of, tables_of

MARKUP = "</script><img/src=x/onerror=document.title='run'>\"'&amp;"
DOUBTED = 3  # the join after this piece of the first chromosome


def judged(layout, doubted=()):
    pairs = [pair for scaffold in layout.scaffolds for pair in pairwise(scaffold.pieces)]
    joins = [Join(*pair, 100 + n, 120.5, 9.0, 0.42 if n in doubted else 1, 1, 1) for n, pair in enumerate(pairs)]
    return Evidence(joins, [Cut(*cut, 2, 300.0, 50.0, 0.995, False) for cut in layout.cuts()], 0)


@pytest.fixture(scope="module")
def job(genome, tmp_path_factory):
    """Every text that a user can choose holds markup."""
    folder = tmp_path_factory.mktemp("report")
    draft = replace(genome.draft, names=[f"{name}{MARKUP}" for name in genome.draft.names])
    *plain, last = genome.truth.scaffolds
    layout = Layout((*plain, replace(last, name=MARKUP, tags=(MARKUP,))))
    edit = {"scaffold": MARKUP, "position": 5, "support": "contradicted", "confidence": 0.01, "text": MARKUP}
    details = {"curation": {"format": "agp", "log_likelihood_change": -12.5, "edits": [edit]}}
    Image.new("RGB", (7, 5)).save(folder / "dots.png")
    table = {"caption": MARKUP, "columns": [MARKUP], "rows": [[MARKUP], [1234], [None]]}
    images = [{"file": "dots.png", "caption": MARKUP}]
    section = {"title": MARKUP, "paragraphs": [MARKUP], "tables": [table], "images": images}
    (folder / "sections.json").write_text(json.dumps([section]))
    outcome = Outcome(layout, details, [MARKUP], evidence=judged(layout, [DOUBTED]))
    return draft, layout, report_of(draft, genome.contacts, outcome, read_sections(folder), MARKUP)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def show(browser, tmp_path_factory):
    folder, faults = tmp_path_factory.mktemp("frame"), []
    (folder / "portal.html").write_text(
        "<style>* { margin: 0; border: 0; width: 100vw; height: 100vh }</style>"
        '<iframe sandbox="allow-scripts" src="report.html"></iframe>'
    )
    page = browser.new_page()
    expect.set_options(timeout=30_000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(folder.as_uri()) or faults.append(request.url))

    def show(html, width=1000):
        (folder / "report.html").write_text(html, encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 900})
        page.goto((folder / "portal.html").as_uri())
        expect(page.frames[1].locator("#scale-unit")).to_contain_text("contacts per pixel")
        return page.frames[1]

    yield show
    assert faults == []


def view(frame):
    return frame.locator("#canvas").get_attribute("aria-label")


def darkness(frame, u, v):
    """Of the large map about a point, given in fractions of its side; from 0 to 1."""
    return frame.evaluate(
        """async ([u, v]) => {
            await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
            const canvas = document.getElementById("canvas"), at = (share) => 34 + share * (canvas.width - 34) - 15;
            const { data } = canvas.getContext("2d").getImageData(at(u), at(v), 30, 30);
            return 1 - data.reduce((sum, value, i) => sum + (i % 4 === 1) * value, 0) / 900 / 255;
        }""",
        [u, v],
    )


def test_the_verdict_comes_first_and_users_text_stays_text(job, show):
    frame = show(job[2])
    assert frame.locator("h1").inner_text() == "3 chromosomes, with 100% of the sequence"
    assert frame.locator(".tiles .good dd").first.inner_text().startswith("Met")
    frame.locator("#places-cards button").click()
    for where in ("header", "#verdict", "#selection", "#chromosomes-cards", "#curation", "#library", "#check-1"):
        assert MARKUP in frame.locator(where).inner_text()
    assert frame.evaluate("[...document.images].map((image) => image.naturalWidth)") == [480, 480, 7]
    assert frame.locator("#check-1 td").all_inner_texts() == [MARKUP, "1,234", "\N{EN DASH}"]
    assert "3d-dna (after Dudchenko et al. 2017), with default parameters except chromosomes = 3." in job[2]


def test_a_track_follows_its_bases_on_either_map(genome, show):
    first = np.append(0, np.cumsum(-(-genome.draft.lengths // 100)))
    contig = genome.truth.scaffolds[0].pieces[1].contig
    depth = Signal("depth", 100, first, np.repeat(30.0 * (np.arange(len(first) - 1) == contig), np.diff(first)))
    frame = show(report_of(genome.draft, genome.contacts, Outcome(genome.truth), signals=[depth]))
    for name in ("after", "before"):
        frame.locator(f"#show-{name}").click()
        frame.locator("#query").fill(genome.draft.names[contig])
        frame.locator("#go").click()
        side = frame.locator("#canvas").bounding_box()["width"]
        frame.locator("#canvas").hover(position={"x": 17 + side / 2, "y": 17 + side / 2})
        expect(frame.locator("#readout")).to_contain_text("; depth about 30")
    assert darkness(frame, 0.5, 0.97) == pytest.approx(1 - 0x7F / 255, abs=0.05)
    assert darkness(frame, 0.9, 0.97) < 0.2
    frame.locator("#tracks").uncheck()
    assert darkness(frame, 0.5, 0.97) != pytest.approx(1 - 0x7F / 255, abs=0.05)


def test_a_doubtful_join_opens_with_its_evidence(job, show):
    draft, layout, html = job
    frame, left = show(html), layout.scaffolds[0].pieces[DOUBTED]
    frame.locator("#verdict ol button").click()
    position = Placement.of(layout).offset[DOUBTED] + left.length
    assert frame.locator("#selection h3").inner_text() == f"Join after chr1:{position:,}"
    text = frame.locator("#selection").inner_text()
    assert [part in text for part in (draft.names[left.contig], "42%, doubtful", "103, of 120.5")] == [True] * 3
    assert min(darkness(frame, 0.45, 0.55), darkness(frame, 0.55, 0.45)) > darkness(frame, 0.05, 0.95) + 0.15


def test_a_cut_is_shown_on_the_draft_and_leads_to_both_its_sides(job, show):
    draft, layout, html = job
    frame, ((contig, position),) = show(html), layout.cuts()
    frame.locator("#list-cuts").click()
    frame.locator("#places-cards button").click()
    assert frame.locator("#selection h3").inner_text() == f"Cut after {draft.names[contig]}:{position:,}"
    assert darkness(frame, 0.42, 0.58) < darkness(frame, 0.26, 0.42) - 0.15
    sides = [Placement.of(layout).locate(contig, base) for base in (position - 1, position)]
    assert frame.locator("#selection button").all_inner_texts() == [f"{s.name}:{at:,}" for s, at in sides]
    frame.locator("#selection button").last.click()
    assert view(frame).startswith("Contact map after")


def test_keys_zoom_pan_and_step_through_every_join(job, show):
    frame, canvas = (frame := show(job[2])), frame.locator("#canvas")
    whole = view(frame)
    seen = []
    for key in ("+", "ArrowRight", "ArrowLeft", "b", "b", "0"):
        canvas.press(key)
        seen.append(view(frame))
    assert seen[0] == seen[2] != seen[1]
    assert seen[3].startswith("Contact map before")
    assert seen[5] == whole != seen[0]
    joins = len(list(job[1].pieces())) - 3
    titles = []
    for key in "n" * (joins + 1) + "pp":
        frame.page.keyboard.press(key)
        titles.append(frame.locator("#selection h3").inner_text())
    assert len(set(titles[:joins])) == joins
    assert titles[joins:] == [titles[0], titles[joins - 1], titles[joins - 2]]


def test_search_and_the_mouse(job, show):
    draft, layout, html = job
    frame = show(html)

    def search(text):
        frame.locator("#query").fill(text)
        frame.locator("#query").press("Enter")
        return [int(digits.replace(",", "")) for digits in re.findall(r"chr\d:([\d,]+)", view(frame))]

    assert search("chr2:300,001-400,000") == [250_001, 450_000]
    scaffold, position = Placement.of(layout).locate(layout.scaffolds[0].pieces[DOUBTED].contig, 999)
    assert np.mean(search(f"{draft.names[layout.scaffolds[0].pieces[DOUBTED].contig]}:1000")) == pytest.approx(
        position, abs=1
    )
    search("nothing")
    assert "No contig or scaffold is named" in frame.locator("#selection").inner_text()
    join = Placement.of(layout).offset[DOUBTED + 1] - 100
    low, high = search(f"{scaffold.name}:{join + 1_000}")
    middle = (frame.locator("#canvas").bounding_box()["width"] + 34) / 2
    frame.locator("#canvas").click(position={"x": middle, "y": middle})
    assert frame.locator("#selection h3").inner_text() == f"Join after chr1:{join:,}"
    frame.page.mouse.wheel(0, -250)
    expect(frame.locator("#canvas")).not_to_have_attribute("aria-label", re.compile(f"{low:,} to chr1:{high:,}"))
    zoomed, box = view(frame), frame.locator("#canvas").bounding_box()
    frame.page.mouse.down()
    frame.page.mouse.move(box["x"] + middle + 80, box["y"] + middle)
    frame.page.mouse.up()
    assert view(frame) != zoomed


def test_doubtful_chromosomes_a_split_and_a_sex_chromosome(genome, job, show):
    draft, layout, _ = job
    first, _, last = layout.scaffolds
    ends = [
        (piece.contig, piece.start if piece.reverse else piece.end - 1) for piece in (first.pieces[-1], last.pieces[-1])
    ]
    evidence = replace(judged(layout), doubts=[Doubt("split", 0.6, last.length, *ends)], depths=[1.1, 1.0, 0.52])
    frame = show(report_of(draft, genome.contacts, Outcome(layout, evidence=evidence)))
    assert "rests on 2 doubtful chromosomes" in frame.locator(".tiles .doubtful").inner_text()
    verdict, sex = frame.locator("#verdict ul li").all_inner_texts()
    assert f"without chr1 and {MARKUP}," in verdict
    assert sex.startswith(f"{MARKUP} has about half the depth")
    assert frame.locator("#chromosomes tbody tr").last.locator("td").all_text_contents()[-3:] == [
        "0.52",
        MARKUP,
        "in doubt, likely a sex chromosome",
    ]
    lengths = Placement.of(layout).lengths
    link = frame.locator("#verdict ol button")
    assert link.inner_text() == f"chr1:{lengths[0]:,} and {MARKUP}:{lengths[2]:,}"
    link.click()
    assert frame.locator("#selection").inner_text().startswith(f"chr1 and {MARKUP} may be one chromosome")
    assert "(1.2 Mb)" in frame.locator("#readout").inner_text()
    assert darkness(frame, 0.5, 0.5) < 0.5  # off the diagonal


def test_a_narrow_screen_needs_no_sideways_scrolling(job, show):
    frame = show(job[2], width=320)
    frame.locator("#next").click()
    frame.evaluate("document.querySelectorAll('details').forEach((details) => (details.open = true))")
    assert frame.evaluate("document.documentElement.scrollWidth") <= 320


def test_a_lone_contig_without_contacts_or_evidence(show):
    frame = show(report_of(Draft.of([30]), Contacts.of([], [], [], []), Outcome(Layout.unscaffolded([30]).named())))
    assert frame.locator("h1").inner_text() == "No chromosome was found"
    frame.locator("#next").click()
    assert frame.locator("#selection").inner_text() == "There is no join."


def test_30_000_doubtful_joins_stay_small_and_all_reachable(show):
    rng = np.random.default_rng(0)
    draft = Draft.of(rng.integers(10_000, 200_000, 30_001))
    pieces = [Piece(contig, 0, int(draft.lengths[contig])) for contig in rng.permutation(30_001).tolist()]
    layout = Layout.of([pieces], Role.CHROMOSOME).named()
    html = report_of(draft, Contacts.of([0], [1], [2], [3]), Outcome(layout, evidence=judged(layout, range(30_000))))
    assert len(html) < 1_000_000
    assert tables_of(html)["pieces"]["contacts"][-2:] == [30_099, None]
    frame = show(html)
    assert frame.locator("#places-page").inner_text() == "1 to 12 of 30,000"
    frame.locator("#previous").click()
    assert "30,099" in frame.locator("#selection").inner_text()


def test_zooming_keeps_the_picked_join_in_the_middle(job, show):
    frame, canvas = (frame := show(job[2])), frame.locator("#canvas")
    for key in "nn0+++++":
        canvas.press(key)
    texts = (frame.locator("#selection h3").inner_text(), view(frame))
    (join,), ends = ([int(at.replace(",", "")) for at in re.findall(r"chr1:([\d,]+)", text)] for text in texts)
    assert np.mean(ends) == pytest.approx(join, abs=2)


def test_off_the_diagonal_the_scale_counts_the_pixels_that_are_shown(show):
    rng, size, count = np.random.default_rng(0), 20_000_000, 1_500_000
    near, far = rng.integers(0, size, (2, count))
    far[count // 5 :] = (near + 10 ** rng.uniform(2, 6, count))[count // 5 :].clip(0, size - 1)
    contacts = Contacts.of(np.zeros(count, int), near, np.zeros(count, int), far)
    frame = show(report_of(Draft.of([size]), contacts, Outcome(Layout.unscaffolded([size]).named())))
    canvas, units = frame.locator("#canvas"), []
    for keys in (["+"] * 5, ["ArrowRight"] * 20):
        for key in keys:
            canvas.press(key)
        darkness(frame, 0.5, 0.5)
        units.append(frame.locator("#scale-unit").inner_text().partition(" of ")[2])
    assert units[0] != units[1]
    assert float(frame.locator("#scale-low").inner_text()) >= 0.3
    canvas.hover()
    assert frame.locator("#readout").inner_text().endswith(f"in a pixel of {units[1]}")
    assert darkness(frame, 0.5, 0.5) < 0.15  # nothing but noise lies there


def test_alone_in_a_laptops_window_it_fits_follows_dark_mode_and_keeps_its_view(job, browser, tmp_path):
    (path := tmp_path / "report.html").write_text(job[2], encoding="utf-8")
    with browser.new_page(viewport={"width": 1366, "height": 650}, color_scheme="dark") as page:
        page.goto(path.as_uri())
        expect(page.locator("#loading")).to_be_hidden()
        assert darkness(page, 0.05, 0.95) > 0.8 > darkness(page, 0.1, 0.1)
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(30, 33, 37)"
        change_colour_scheme(page, "light")
        assert darkness(page, 0.05, 0.95) < 0.2
        page.locator("#verdict ol button").click()
        expect(page.locator("#canvas")).to_be_in_viewport(ratio=1)
        seen = view(page)
        page.get_by_role("link", name="Library").click()
        page.reload()
        page.go_back()
        expect(page.locator("#canvas")).to_have_attribute("aria-label", seen)
        expect(page.locator("#canvas")).to_be_in_viewport(ratio=1)
