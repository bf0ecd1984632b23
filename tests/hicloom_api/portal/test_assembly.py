"""From short reads and Hi-C reads to a report, through the portal, the API and a worker."""

from types import SimpleNamespace

from playwright.sync_api import expect

from hicloom.pipeline.stage import run_stage
from hicloom.spec.plan import plan
from hicloom_cli.client import Client
from hicloom_jobs.scheduling import schedule
from hicloom_worker import process
from hicloom_worker.app import Worker
from tests.support.portal import fits, follow, press, visiting
from tests.support.sequenced import HOLES, sequenced

__all__ = ["sequenced"]


def run_here(request, out, memory, container, heartbeat):
    """A process for each of thirty stages would take ten times as long. benchmarks/kills.py runs them so."""
    run_stage(request, out)
    return process.Ending("done", {})


def test_reads_to_report(browser, rig, sequenced, tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "plan", plan)
    monkeypatch.setattr(process, "run", run_here)
    with rig.listening() as url, Client(url) as client, visiting(browser, SimpleNamespace(url=url)) as page:
        page.goto(f"{url}/#/new")
        page.get_by_text("No draft yet?").click()
        for label in ("Fragments", "Jumps", "Contacts"):
            page.get_by_label(label, exact=True).set_input_files(getattr(sequenced, label.lower()))
        page.get_by_text("more parameters").click()
        page.get_by_label("Until", exact=True).select_option("report")
        press(page, "Start job")
        expect(page.get_by_role("button", name="Cancel")).to_be_visible()
        worker = Worker(rig.service)
        while worker.run_one("default"):
            pass
        (job,) = client.jobs()
        assert (job.state, job.error) == ("COMPLETE", None)
        page.reload()

        follow(page, "Assembly")
        expect(page.get_by_text(f"of {len(HOLES)} tried")).to_be_visible()
        expect(page.get_by_role("cell", name="jumps_1.fq and jumps_2.fq")).to_be_visible()
        assert fits(page)
        follow(page, "Report")
        report = page.frame_locator("iframe")
        expect(report.locator("#paragraph")).to_contain_text("A draft was assembled with hicloom, after ALLPATHS-LG")
        report.get_by_text("Made by jumps").first.click()
        expect(report.locator("#selection")).to_contain_text("jumps, across")
        expect(report.get_by_alt_text("How many k-mers")).to_be_visible()

        assert sum(event.type == "needs" for event in client.events(job.id)) == 2
        (agp,) = client.download(job.id, tmp_path / "out", ["scaffolds.agp"])
        assert agp.read_text().count("\tscaffold\tyes\tpaired-ends\n") == len(HOLES)
        child = client.submit(parent=job.id, files={"edits": agp}, parameters={"until": "contacts"})
        assert child.state == "COMPLETE"
        assert (child.inputs[0].role, child.inputs[0].name) == ("draft", "contigs.fa.gz")
