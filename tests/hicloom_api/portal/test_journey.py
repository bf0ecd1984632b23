"""From upload to map to curated download, on `hicloom serve`."""

import csv
import gzip
import io
import re

import pytest
from playwright.sync_api import expect

from tests.support.copies import polyploid
from tests.support.portal import (
    FORMULA,
    JOB_PATIENCE,
    MARKUP,
    download,
    drop,
    fits,
    follow,
    hicloom,
    press,
    sign_in,
    visit,
    visiting,
)
from tests.support.serve import serving

PREFIX = FORMULA + MARKUP


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("portal")) as server:
        yield server


@pytest.fixture(scope="module")
def token(served):
    return hicloom(served, "token", "create", "centre").strip()


@pytest.fixture
def page(browser, served, token):
    with visiting(browser, served) as page:
        sign_in(page, token)
        yield page


def renamed(path, genome):
    """The file, with a formula and markup in front of every contig's name."""
    names = re.compile(rf"\b(?={'|'.join(map(re.escape, genome.draft.names))})".encode())
    return names.sub(PREFIX.encode(), path.read_bytes())


def tab_to(page, control):
    for _ in range(60):
        page.keyboard.press("Tab")
        if control.evaluate("node => node === document.activeElement"):
            return
    raise AssertionError(f"the keyboard does not reach {control}")


def wait_for_results(page):
    expect(page.locator("h1 + * .badge")).to_have_text(re.compile("Complete|Failed|error"), timeout=JOB_PATIENCE)
    assert page.locator(".notice.bad:not(:empty)").all_inner_texts() == []


def sequences(page):
    text = gzip.decompress(download(page, page.get_by_role("link", name="Download FASTA"))).decode()
    return ["".join(record.splitlines()[1:]) for record in f"\n{text}".split("\n>")[1:]]


def test_upload_map_curate_download(page, genome, genome_files, tmp_path):
    (tmp_path / "contacts.pairs").write_bytes(renamed(genome_files.contacts, genome))
    tab_to(page, page.get_by_role("link", name="Start the first job"))
    page.keyboard.press("Enter")
    drop(page, "Draft", f"{MARKUP}.fa", renamed(genome_files.draft, genome))
    tab_to(page, page.get_by_label("Contacts", exact=True))
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chooser.value.set_files(tmp_path / "contacts.pairs")
    page.get_by_role("radio", name="3d-dna").check()
    for label, text in (("Job name", MARKUP), ("Labels", f"{MARKUP[:4]}={FORMULA}")):
        tab_to(page, page.get_by_label(label))
        page.keyboard.insert_text(text)
    tab_to(page, page.get_by_role("button", name="Start job"))
    page.keyboard.press("Enter")

    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page.get_by_role("row").filter(has_text="check")).to_be_visible()
    assert fits(page)
    wait_for_results(page)
    expect(page.locator(".facts")).to_contain_text(f"{MARKUP[:4]}={FORMULA}")
    expect(page.locator(".facts")).to_contain_text(f"{MARKUP}.fa")
    (heatmap,) = page.locator("main img").all()
    assert heatmap.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
    assert fits(page)
    before = sequences(page)

    page.get_by_role("link", name="Explore the map").click()
    report = page.frame_locator("iframe")
    expect(report.locator("#loading")).to_be_hidden()
    expect(report.locator("#scale-unit")).to_contain_text("contacts")
    report.locator("#canvas").press("n")
    expect(report.locator("#selection")).to_contain_text("Join after")
    expect(report.locator("#selection")).to_contain_text(PREFIX)
    assert report.locator("body").evaluate("() => origin") == "null"
    assert fits(page)

    follow(page, "Files")
    assert fits(page)
    page.evaluate("() => { const now = Date.now; Date.now = () => now() + 7_200_000; }")
    with page.expect_request("**/artifacts"):  # the link is two hours old, and is signed anew
        joins = download(page, page.get_by_role("link", name="joins.tsv")).decode()
    cells = [cell for row in csv.reader(io.StringIO(joins), delimiter="\t") for cell in row if FORMULA in cell]
    assert cells
    assert all(cell.startswith(f"'{PREFIX}") for cell in cells)

    follow(page, "Stages")
    page.get_by_text("Log", exact=True).click()
    expect(page.get_by_role("list", name="Log")).to_contain_text("export COMPLETE")

    follow(page, "Curate")
    assert fits(page)
    lines = download(page, page.get_by_role("link", name="scaffolds.assembly")).decode().splitlines()
    first = next(number for number, line in enumerate(lines) if not line.startswith(">"))
    pieces = lines[first].split()
    lines[first : first + 1] = " ".join(pieces[:3]), " ".join(pieces[3:])
    drop(page, "Edits", "review.assembly", "\n".join(lines).encode())
    press(page, "Apply edits")

    expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP} (curated)")
    wait_for_results(page)
    expect(page.locator("section", has_text="Your edits")).to_contain_text(PREFIX)
    after = sequences(page)
    left, right = (sequence for sequence in after if sequence not in before)
    assert len(after) == len(before) + 1
    assert before[0] in (left + "N" * 100 + right, right + "N" * 100 + left)


def test_a_damaged_input_is_named_and_the_job_deleted(page, genome_files):
    follow(page, "New job")
    drop(page, "Draft", "damaged.fa", b">one\nACGT\n>one\nACGT\n")
    page.get_by_label("Contacts", exact=True).set_input_files(genome_files.contacts)
    page.get_by_label("Job name").fill("Damaged")
    press(page, "Start job")
    expect(page.get_by_text("damaged.fa, line 3")).to_be_visible(timeout=JOB_PATIENCE)
    expect(page.get_by_role("button", name="Retry")).to_be_visible()
    assert fits(page)

    press(page, "Delete")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Delete", exact=True)).to_be_focused()
    press(page, "Delete")
    press(page, "Delete job")
    expect(page.get_by_role("heading", level=1)).to_have_text("Jobs")
    expect(page.get_by_role("link", name="Damaged")).to_have_count(0)


def test_the_overview_counts_each_haplotype(page, tmp_path):
    files = polyploid().write(tmp_path)
    visit(page, "new")
    drop(page, "Draft", "draft.fa", files.draft.read_bytes())
    drop(page, "Contacts", "contacts.pairs", files.contacts.read_bytes())
    press(page, "Start job")
    wait_for_results(page)
    expect(page.get_by_text("in each of 2 haplotypes")).to_be_visible()
    fasta = gzip.decompress(download(page, page.get_by_role("link", name="scaffolds_hap2.fa.gz")))
    assert re.findall(rb">(\S+)", fasta) == [b"scaffold_1_hap2", b"scaffold_2_hap2"]
    assert fits(page)
