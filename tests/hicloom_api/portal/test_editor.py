"""The editor in the portal, on a laptop's screen."""

import re

import pytest
from playwright.sync_api import expect

from hicloom_cli.client import Client
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings
from tests.support.adopt import adopt
from tests.support.chromium import change_colour_scheme
from tests.support.editor import PARAMETERS
from tests.support.editor_page import EditorPage
from tests.support.portal import JOB_PATIENCE, follow, press, visiting
from tests.support.serve import serving

LAPTOP = {"width": 1366, "height": 650}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("editor")) as server:
        yield server


@pytest.fixture
def job(served, faulty, faulty_result):
    service = Service(Settings(data_dir=served.data))
    inputs = {"draft": faulty.draft, "contacts": faulty.contacts}
    yield adopt(service, "local", faulty_result, inputs, {**PARAMETERS, "maps": False})
    service.close()


@pytest.fixture
def editor(browser, served, job):
    with visiting(browser, served) as page:
        page.set_viewport_size(LAPTOP)
        page.goto(f"{served.url}/#/jobs/{job}")
        follow(page, "Curate")
        page.get_by_role("link", name="Open the editor").click()
        (editor := EditorPage(page)).drawn()
        yield editor


def test_four_errors_are_mended_by_hand_and_the_childs_fasta_is_right(editor, served, faulty, tmp_path):
    page, name = editor.page, lambda piece: faulty.locus(piece)["contig"]

    editor.find(name(faulty.fusion[0]))
    press(page, "Split")
    editor.logged("Supported", "Split scaffold_4 off")

    editor.find(name(faulty.arm[0]))
    before = editor.picture()
    editor.press("Shift+ArrowLeft", "Shift+ArrowLeft", "t")
    editor.logged("Supported", f"from {name(faulty.arm[-1])} to {name(faulty.arm[0])}")
    editor.press("Control+z")
    editor.logged("Supported", "Split")
    editor.find(name(faulty.arm[0]))
    assert editor.picture() == before
    editor.press("Control+Shift+z")
    editor.logged("Supported", "Turned")

    page.reload()
    editor.logged("Supported", "Turned")
    pieces = next(s.pieces for s in faulty.genome.truth.scaffolds if faulty.misplaced in s.pieces)
    neighbour = pieces[pieces.index(faulty.misplaced) - 1]
    editor.find(name(faulty.misplaced))
    editor.press("m", "0")
    editor.drawn()
    page.mouse.click(*editor.point_at(name(neighbour), neighbour.length * (0.2 if neighbour.reverse else 0.8)))
    editor.logged("Supported", f"Moved {name(faulty.misplaced)} behind {name(neighbour)}")

    contig, position = faulty.locus(faulty.misjoined[1]).values()
    editor.find(contig)
    editor.press("Escape", "c")
    page.mouse.click(*editor.point_at(contig, position))
    editor.logged("Supported", f"Cut {contig} after base {position - 1:,}.")
    editor.find(f"{contig}:{position}")
    assert "Supported" in editor.ask("b")
    editor.press("Enter")
    editor.logged("Supported", f"Moved {contig}:{position:,}-")

    press(page, "Finish")
    expect(page.get_by_role("dialog")).to_contain_text("5 steps come to 8 breaks, 7 joins and 0 removals")
    press(page, "Make the new results")
    expect(page.get_by_role("heading", name="hare (curated)")).to_be_visible()
    expect(page.get_by_text("Turned the")).to_be_visible(timeout=JOB_PATIENCE)
    expect(page.get_by_text("The curation made 8 breaks (1 inside contigs), 7 joins and 0 removals.")).to_be_visible()
    with Client(served.url) as client:
        client.download(re.search(r"job_\w+", page.url)[0], tmp_path, ["scaffolds.fa.gz"])
    assert faulty.is_true_fasta(tmp_path / "scaffolds.fa.gz")


def test_a_second_tab_cannot_overwrite_the_first(editor, faulty):
    other = EditorPage(editor.page.context.new_page())
    other.page.goto(editor.page.url)
    for one in (other, editor):
        one.drawn()
        one.find(faulty.locus(faulty.misplaced)["contig"])
    editor.press("f")
    editor.logged("Supported", "aside as foreign")
    other.page.route("**/steps*", lambda route: (other.press("t"), route.continue_()), times=1)
    other.press("h")
    expect(other.page.get_by_role("alert")).to_contain_text("changed in another tab")
    other.logged("Supported", "aside as foreign")
    expect(other.page.get_by_text("All edits are saved")).to_be_visible()
    expect(other.page.get_by_role("button", name="Log (1)")).to_be_visible()


def test_the_other_edits_and_the_views(editor, faulty):
    page, contig = editor.page, faulty.locus(faulty.misplaced)["contig"]
    assert page.evaluate("document.documentElement.scrollHeight") <= LAPTOP["height"]
    pictures = [editor.picture()]
    for change in (
        page.get_by_label("Balanced").uncheck,
        page.get_by_label("Boxes").uncheck,
        page.get_by_label("Tracks").uncheck,
        lambda: editor.press("+"),
        lambda: editor.press("Control+ArrowDown"),
        lambda: editor.press("]"),
        lambda: change_colour_scheme(page, "dark"),
    ):
        change()
        pictures.append(editor.picture())
    assert len(set(pictures)) == len(pictures)

    editor.find(contig)
    editor.press("o")
    editor.logged("Supported", f"Took {contig} out")
    editor.press("u")
    editor.logged("Your call", f"Unlocalised {contig} on chr")
    editor.press("2")
    editor.logged("Your call", f"Put {contig} in haplotype 2")
    editor.find("chr1")
    editor.press("e")
    page.get_by_label("Name", exact=True).fill("chr2")
    page.get_by_label("Tags").fill("x")
    press(page, "Save")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("named chr2 already")
    page.get_by_label("Name", exact=True).fill("mine")
    press(page, "Save")
    editor.logged("Your call", "Named chr1 mine, and tagged mine X.")
    editor.press("j")
    editor.logged("Contradicted", "Joined mine and")
    editor.find(faulty.locus(faulty.arm[0])["contig"])
    editor.press(*["Shift+ArrowLeft"] * 2)
    assert editor.ask("y").startswith("Turn the")
    editor.find("<b>none")
    expect(page.get_by_role("alert")).to_contain_text("no scaffold, contig or base “<b>none”")


def test_a_key_that_is_held_down_edits_once(editor, faulty):
    editor.find(faulty.locus(faulty.misplaced)["contig"])
    for _ in range(4):
        editor.page.keyboard.down("t")
    editor.page.keyboard.up("t")
    editor.press("f")
    editor.logged("Supported", "aside as foreign")
    expect(editor.page.get_by_role("button", name="Log (2)")).to_be_visible(timeout=1_000)
