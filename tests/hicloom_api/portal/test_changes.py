"""Correcting, finding and deleting jobs and batches."""

import os

from playwright.sync_api import expect

from hicloom_jobs.scheduling import schedule
from tests.support.portal import choose, drop, fits, follow, press, titled, visit


def newest(rig):
    return rig.job(rig.http.get("/v1/jobs").json["items"][0]["id"])


def names(job):
    return [file["name"] for file in job["inputs"]]


def test_kept_files_and_labels_are_seen_swapped_and_removed(laptop, rig, tmp_path):
    rig.submit(contacts=("earlier.pairs", "e"))
    libraries = [(f"{name}.pairs", name) for name in "abcd"]
    parent = rig.submit(contacts=libraries, reference=("ref.fa", "r"), **{"label.keep": "1", "label.drop": "2"})
    visit(laptop, f"new?parent={parent}")
    (tmp_path / "fixed.pairs").write_text("fixed")
    choose(laptop, "Replace a.pairs", tmp_path / "fixed.pairs")
    drop(laptop, "Contacts", "c.pairs", b"mended")
    press(laptop, "Remove d.pairs")
    press(laptop, "Remove ref.fa")
    press(laptop, "Use a file on the server as Contacts")
    laptop.get_by_label("Search your uploads").fill("EARL")
    expect(laptop.get_by_role("dialog").get_by_role("listitem")).to_have_count(1)
    assert fits(laptop)
    press(laptop, "Use earlier.pairs")
    expect(laptop.get_by_label("Labels")).to_have_value("drop=2\nkeep=1")
    laptop.get_by_label("Labels").fill("keep=1")
    press(laptop, "Start job")
    expect(laptop.get_by_role("link", name=parent)).to_be_visible()
    child = newest(rig)
    assert names(child) == ["draft.fa", "fixed.pairs", "b.pairs", "c.pairs", "earlier.pairs"]
    assert (child["inputs"][3]["size"], child["labels"]) == (len("mended"), {"keep": "1"})


def test_a_dialog_names_its_job_and_goes_with_its_page(laptop, rig):
    rig.submit(name="mVulLag1")
    rig.finish()
    visit(laptop, f"jobs/{newest(rig)['id']}/stages")
    press(laptop, "Delete")
    question = laptop.get_by_role("dialog").inner_text()
    laptop.go_back()
    titled(laptop, "Jobs")
    expect(laptop.get_by_role("dialog")).to_have_count(0)
    assert "mVulLag1" in question


def test_a_failed_curation_takes_a_corrected_file(laptop, rig):
    first = rig.submit(name="Hare")
    rig.finish()
    failed = rig.submit(parent=first, edits=("wrong.agp", "x"))
    rig.conclude(rig.claim(), schedule.fail, kind="input", cause="a bad line")
    visit(laptop, f"jobs/{failed}")
    drop(laptop, "Edits", "right.agp", b"y")
    press(laptop, "Apply corrected edits")
    expect(laptop.get_by_role("link", name=failed)).to_be_visible()
    assert names(newest(rig)) == ["draft.fa", "contacts.pairs", "right.agp", "scaffolds.agp"]


def test_a_batch_is_started_from_local_files_after_its_sheet_is_mended_and_then_deleted(laptop, rig, tmp_path):
    contents = {"hare/draft.fa": "A", "fox/draft.fa": "CC", "old/draft.fa": "GGG", "hic.pairs": "1234", "notes": "n"}
    for name, text in contents.items():
        (path := tmp_path / "genomes" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    rows = "name,draft,contacts\nhare,hare/draft.fa,hic.pairs\nfox,./fox/draft.fa,{}\n"
    (sheet := tmp_path / "sheet.csv").write_text(rows.format("upl_0"))
    os.utime(sheet, (0, 1e9))
    follow(laptop, "Batches")
    laptop.get_by_label("Sample sheet").set_input_files(sheet)
    expect(laptop.get_by_text("sheet.csv: 2 jobs")).to_be_visible()
    drop(laptop, "Files of the sheet", "draft.fa", b"whose?")
    expect(laptop.get_by_text("Several cells name a draft.fa")).to_be_visible()
    press(laptop, "Start batch")
    expect(laptop.get_by_text("Choose hare/draft.fa and 2 more files.")).to_be_visible()
    choose(laptop, "Choose the sheet's folder", tmp_path / "genomes")
    expect(laptop.get_by_text(", uploaded")).to_have_count(3)
    assert fits(laptop)
    press(laptop, "Start batch")
    expect(laptop.get_by_text("sheet.csv, line 3: upl_0: there is no such upload")).to_be_visible()

    sheet.write_text(rows.format("hic.pairs"))
    press(laptop, "Start batch")
    expect(laptop.get_by_text("sheet.csv has changed or moved since it was chosen")).to_be_visible()
    laptop.get_by_label("Sample sheet").set_input_files(sheet)
    press(laptop, "Start batch")
    titled(laptop, "sheet.csv")
    jobs = [rig.job(job["id"]) for job in rig.http.get("/v1/jobs").json["items"]]
    assert {job["name"]: [file["size"] for file in job["inputs"]] for job in jobs} == {"hare": [1, 4], "fox": [2, 4]}
    assert len(rig.http.get("/v1/uploads").json["items"]) == 3

    for job in jobs:
        rig.http.delete(f"/v1/jobs/{job['id']}")
    expect(laptop.locator("h1 + * .badge")).to_have_text("Empty")
    press(laptop, "Delete")
    expect(laptop.get_by_role("dialog")).to_contain_text("sheet.csv")
    press(laptop, "Delete batch")
    expect(laptop.get_by_text("No batches yet.")).to_be_visible()
