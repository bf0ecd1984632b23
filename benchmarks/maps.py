"""All maps and the report, against cooler's two commands for the .mcool alone: python -m benchmarks.maps CASE

CASE is a folder with draft.fa, contacts.pairs and truth.agp. The layout is the true one, so that no method's speed or
errors enter. Cooler gets the same resolutions and threads, and pairs that are already in the scaffolds' coordinates.
"""

from __future__ import annotations

import argparse
import gzip
import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import h5py
import psutil

from hicloom._kernels.threads import available_threads
from hicloom.spec import results
from hicloom.spec.parameters import STAGES


def measure(command: Sequence[object], limit: float = math.inf) -> dict[str, float]:
    """Times and the peak of resident MiB, mapped files included. After `limit` seconds the command is stopped."""
    started, peak, cpu = time.perf_counter(), 0, {}
    process = psutil.Popen([str(word) for word in command], stdout=sys.stderr)
    while (status := process.poll()) is None:
        with suppress(psutil.Error):
            tree = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in tree))
            cpu.update({member.pid: sum(member.cpu_times()[:2]) for member in tree})
            if time.perf_counter() - started > limit:
                for member in tree:
                    member.kill()
                process.wait()
                break
        time.sleep(0.2)
    if status:
        raise subprocess.CalledProcessError(status, process.args)
    times = {"seconds": round(time.perf_counter() - started, 1), "cpu_seconds": round(sum(cpu.values()), 1)}
    return {**times, "mib": peak >> 20, "finished": status == 0}


def peer(cooler: str, out: Path, threads: int, limit: float) -> dict[str, dict[str, float]]:
    with h5py.File(out / "scaffolds.mcool") as ours:
        sizes = sorted(map(int, ours["resolutions"]))
    chromosomes, pairs, cool = out / "chromosomes.tsv", out / "peer.pairs", out / "peer.cool"
    rows = (row.split("\t")[:2] for row in (out / "scaffolds.fa.gz.fai").read_text().splitlines())
    chromosomes.write_text("".join(f"{name}\t{length}\n" for name, length in rows))
    with gzip.open(out / "curation/scaffolds.pairs.gz") as packed, pairs.open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    columns = ["-c1", 2, "-p1", 3, "-c2", 4, "-p2", 5]
    load = measure([cooler, "cload", "pairs", *columns, f"{chromosomes}:{sizes[0]}", pairs, cool], limit)
    if not load["finished"]:
        return {"cload": load}
    zoom = [cooler, "zoomify", "--balance", "--balance-args", f"--nproc {threads}", "--nproc", threads]
    zoom += ["--resolutions", ",".join(map(str, sizes)), cool]
    return {"cload": load, "zoomify": measure(zoom, limit - load["seconds"])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--cooler", default="cooler", help="the peer's command; empty to run hicloom alone")
    parser.add_argument("--limit", type=float, default=math.inf, help="stop the peer at this multiple of our time")
    parser.add_argument("--threads", type=int, default=available_threads())
    parser.add_argument("--out", type=Path, help="keep the results here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out, case = arguments.out or Path(scratch), arguments.case
        job = [sys.executable, "-m", "hicloom_cli", "run", case / "draft.fa", case / "contacts.pairs", "-o", out]
        job += ["--no-submission", "--edits", case / "truth.agp", "--threads", arguments.threads]
        measure([*job, "--until", STAGES[-len(results.STAGES) - 1]])
        ours = measure(job)
        files = {
            name: (out / name).stat().st_size >> 20 for name in ("scaffolds.hic", "scaffolds.mcool", "report.html")
        }
        print(json.dumps({"hicloom": ours, "file_mib": files}), flush=True)
        if arguments.cooler:
            theirs = peer(arguments.cooler, out, arguments.threads, arguments.limit * ours["seconds"])
            ratio = ours["seconds"] / sum(step["seconds"] for step in theirs.values())
            print(json.dumps({**theirs, "ratio": round(ratio, 3)}))


if __name__ == "__main__":
    main()
