import json
import re
import shutil
import signal
from contextlib import contextmanager

import httpx
import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from hicloom_cli.main import cli
from tests.support.chromium import chromium
from tests.support.editor_page import EditorPage
from tests.support.portal import press, visiting
from tests.support.processes import HICLOOM, Program, environment, free_port
from tests.support.serve import answers


@contextmanager
def viewing(result, *options):
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = [*HICLOOM, "view", result, "--port", port, "--no-browser", "--threads", 1, *options]
    program = Program(command, result.with_suffix(".log"), environment(), lambda: answers(url)).start()
    program.url = url
    try:
        yield program
    finally:
        program.kill()


@pytest.fixture
def result(faulty_result, tmp_path):
    return shutil.copytree(faulty_result, tmp_path / "out")


def test_the_queue_is_worked_by_keys_and_finishing_writes_the_results(result, faulty):
    with chromium() as browser, viewing(result) as view, visiting(browser, view) as page:
        (editor := EditorPage(page)).drawn()
        first = editor.ask("n")
        standing = editor.picture()
        editor.press("Space")
        assert editor.picture() != standing
        editor.press("Space")
        assert editor.picture() == standing
        assert json.loads(page.request.get(f"{view.url}/v1/jobs/job_{0:024}/editor").text())["log"] == []

        for steps in range(1, 5):
            while "Supported" not in first:
                first = editor.ask("k")
            editor.press("Enter", "Enter")
            expect(page.get_by_role("button", name=f"Log ({steps})")).to_be_visible()
            if steps == 2:
                assert view.stop(signal.SIGINT) == 0
                view.start()
                page.reload()
                editor.drawn()
            first = editor.ask("n")
        expect(page.get_by_role("list", name="Queue")).to_contain_text("Edited")

        press(page, "Finish")
        press(page, "Make the new results")
        expect(page.get_by_text("out-curated")).to_be_visible()
        assert view.process.wait(480) == 0
    curated = result.with_name("out-curated")
    assert faulty.is_true_fasta(curated / "scaffolds.fa.gz")
    assert "Of 4 edits, the contacts support 4" in view.log.read_text()
    assert not re.search("Warning|Traceback", view.log.read_text())
    assert (curated / "editor/tiles.bin").is_file()


def test_only_the_editor_is_served_and_a_lost_input_is_told_in_the_page(result):
    shutil.rmtree(result / ".hicloom")
    with viewing(result) as view, httpx.Client(base_url=f"{view.url}/v1/", trust_env=False) as http:
        route = http.get("view").json()["route"]
        assert http.get("jobs").status_code == 404
        assert http.get(route, headers={"Origin": "http://localhost:1"}).status_code == 403
        assert "--draft and --contacts" in http.post(f"{route}/finish", json={"revision": 0}).json()["detail"]
        assert http.get(f"{route}/tiles/0/0/0").status_code == 200


@pytest.mark.parametrize("saved", ['{"scaffolds_agp_sha256": "0"}', "{"])
def test_a_file_of_other_edits_is_left_as_it_is(result, saved):
    (result / "edits.json").write_text(saved)
    done = CliRunner().invoke(cli, ["view", str(result), "--no-browser"])
    assert (done.exit_code, "edits.json" in done.output, (result / "edits.json").read_text()) == (2, True, saved)
