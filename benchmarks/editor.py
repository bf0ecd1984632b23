"""The editor in Chromium, on PostgreSQL and MinIO, with the results of `hicloom run` in the folder RESULT."""

from __future__ import annotations

import random
import statistics
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click
import httpx
import psutil
import pytest

from benchmarks.service_site import site
from hicloom.editor.result import FolderFiles, opened
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings
from tests.support.adopt import adopt
from tests.support.backends import own_backends
from tests.support.chromium import chromium

LIMITS = {"first view": 2.0, "pan or zoom": 0.3, "edit with its verdict": 0.5}  # seconds, at the median
MOST_MEMORY = 2**30
# The page tells when it is ready, so that no polling takes the browser's time.
UNTIL = """(test) => new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`the page never showed "${test}"`)), 180000);
    const check = () => {
        const drawn = document.querySelector("canvas")?.ariaBusy === "false";
        const text = document.querySelector(".editor aside")?.textContent ?? "";
        if (drawn && text.includes(test) && !/Weighing|Asking the model/.test(text)) resolve(watcher.disconnect());
    };
    const watcher = new MutationObserver(check);
    watcher.observe(document, { subtree: true, childList: true, attributes: true });
    check();
})"""


class Timer:
    """Seconds on the clock, and those of CPU in the browser and in the servers. It also follows the API's memory."""

    def __init__(self, api: int):
        self.api, self.peak = psutil.Process(api), 0
        self.taken: dict[str, list[tuple[float, float, float]]] = defaultdict(list)

    @contextmanager
    def __call__(self, action: str) -> Iterator[None]:
        before, began = _cpu_seconds(), time.perf_counter()
        yield
        spent, cpu = time.perf_counter() - began, {True: 0.0, False: 0.0}
        for process, seconds in _cpu_seconds().items():
            cpu[process[1]] += seconds - before.get(process, 0)
        self.taken[action].append((spent, cpu[True], cpu[False]))
        self.weigh()

    def weigh(self) -> None:
        """With mapped files, and with each shared page counted once."""
        processes = [self.api, *self.api.children(recursive=True)]
        self.peak = max(self.peak, sum(process.memory_full_info().pss for process in processes))


def _cpu_seconds() -> dict[tuple[int, bool], float]:
    """By each process's id, and whether it is the browser's. Playwright's own is left out."""
    seconds = {}
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if (name := process.name()) not in ("node", "MainThread"):
                seconds[process.pid, "chrom" in name] = sum(process.cpu_times()[:2])
    return seconds


def _look_around(page: Any, timed: Timer, rounds: int) -> None:
    """From the whole map down to single contigs, on the diagonal or far from it, and there a pan to each side."""
    rng, box = random.Random(1), page.locator("canvas").bounding_box()
    for number in range(rounds):
        page.keyboard.press("0")
        page.evaluate(UNTIL, "")
        right = rng.uniform(-200, 200)
        down = rng.uniform(-200, 200) if number % 2 else right
        x, y = box["x"] + (box["width"] + 22) / 2 + right, box["y"] + (box["height"] + 88) / 2 + down  # past the tracks
        for _ in range(6):
            with timed("pan or zoom"):
                page.locator("canvas").dispatch_event("wheel", {"deltaY": -480, "clientX": x, "clientY": y})
                page.evaluate(UNTIL, "")
        for key in ("Control+ArrowRight", "Control+ArrowDown"):
            with timed("pan or zoom"):
                for _ in range(3):
                    page.keyboard.press(key)
                page.evaluate(UNTIL, "")


def _edit(page: Any, timed: Timer, contigs: list[str]) -> None:
    def find(name: str) -> None:
        page.keyboard.press("/")
        page.keyboard.insert_text(name)
        page.keyboard.press("Enter")
        page.evaluate(UNTIL, "")

    for number, (contig, other) in enumerate(zip(contigs[::2], contigs[1::2], strict=True)):
        find(contig)
        with timed("where does this belong?"):
            page.keyboard.press("b")
            page.evaluate(UNTIL, "Where does this belong?")
        if (key := ("t", "Enter", "o")[number % 3]) == "Enter":
            page.keyboard.press("m")
            find(other)
        with timed("edit with its verdict"):
            page.keyboard.press(key)
            page.evaluate(UNTIL, f"Log ({number + 1})")
        if number % 2:
            with timed("a place of the queue"):
                page.keyboard.press("n")
                page.evaluate(UNTIL, "")


def _others_meanwhile(url: str, job: str, contigs: list[str]) -> tuple[list[float], list[float]]:
    """Seconds for a job's status, alone and while the model answers one question after another."""

    def statuses(wanted: Any) -> list[float]:
        taken: list[float] = []
        with httpx.Client(trust_env=False, timeout=60) as http:
            while wanted(taken):
                taken.append(http.get(f"{url}/v1/jobs/{job}").raise_for_status().elapsed.total_seconds())
                time.sleep(0.05)
        return taken

    def ask() -> None:
        with httpx.Client(base_url=f"{url}/v1/jobs/{job}/", trust_env=False, timeout=300) as http:
            revision = http.get("editor").json()["revision"]
            for contig in contigs:
                question = {"kind": "belong", "first": {"contig": contig}}
                http.post("editor/suggestions", json={"revision": revision, "question": question}).raise_for_status()

    alone = statuses(lambda taken: len(taken) < 40)
    (asking := threading.Thread(target=ask)).start()
    return alone, statuses(lambda taken: asking.is_alive())


@click.command(help=__doc__)
@click.argument("result", type=click.Path(exists=True, path_type=Path))
@click.option("--rounds", default=6, show_default=True)
def main(result: Path, rounds: int) -> None:
    start = opened(FolderFiles(result / "editor")).start
    placed = [piece for scaffold in start.layout.scaffolds if len(scaffold.pieces) > 2 for piece in scaffold.pieces]
    whole = [start.contigs[piece.contig] for piece in placed if piece.length == start.contig_length(piece.contig)]
    contigs = random.Random(1).sample(whole, 4 * rounds)
    with own_backends() as backends, tempfile.TemporaryDirectory() as folder, site(backends, Path(folder)) as api:
        with pytest.MonkeyPatch.context() as patch:
            for name, value in api.env.items():
                patch.setenv(name, value)
            job = adopt(Service(Settings()), "local", result, only=("editor", "scaffolds.agp"))
        timed = Timer(api.pid)
        with chromium() as browser:
            for number in range(rounds + 1):
                page = browser.new_context(viewport={"width": 1366, "height": 650}).new_page()
                page.goto(f"{api.url}/#/jobs")
                page.get_by_role("link", name="hare").wait_for(timeout=180_000)
                with timed("first view" if number else "first view of a new API process"):
                    page.goto(f"{api.url}/#/jobs/{job}/editor")
                    page.evaluate(UNTIL, "")
                if not number:
                    with timed("until its first advice"):
                        page.keyboard.press("n")
                        page.evaluate(UNTIL, "")
                if number < rounds:
                    page.context.close()
            _look_around(page, timed, rounds)
            _edit(page, timed, contigs)
        alone, busy = _others_meanwhile(api.url, job, contigs[:8])
        timed.weigh()

    click.echo("action\ttimes\tmedian s\tslowest s\tmedian CPU s\tof those, the browser's")
    missed = timed.peak >= MOST_MEMORY
    for action, taken in timed.taken.items():
        clock, cpu, drawing = map(statistics.median, zip(*((t, a + b, a) for t, a, b in taken), strict=True))
        click.echo("\t".join([action, str(len(taken)), *(f"{x:.2f}" for x in (clock, max(taken)[0], cpu, drawing))]))
        missed |= clock >= LIMITS.get(action, float("inf"))
    for when, seconds in (("alone", alone), ("while the model is busy", busy)):
        click.echo(f"status {when}\t{len(seconds)}\t{statistics.median(seconds):.3f}\t{max(seconds):.3f}")
    click.echo(
        f"The API's processes peak at {timed.peak / 2**20:.0f} MiB together. The load is {psutil.getloadavg()[0]:.1f}."
    )
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
