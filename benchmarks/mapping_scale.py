"""The time and memory of mapping, stage by stage, and the time of `igzip -dc` on the same reads.

python -m benchmarks.mapping_scale ../shared/bench [--times 10] [--gigabases 3]

The case is human-reads. A larger draft is so many copies of its sequence, each with a tenth of its bases drawn anew.
"""

from __future__ import annotations

import json
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import click
import numpy as np

from benchmarks.referee import CACHE, load_referee
from hicloom.pipeline.runner.local import Update, run_job
from hicloom.pipeline.stage import Manifest
from hicloom.spec.parameters import Parameters

PAIRS, CONTIG = 500_000, 2_000_000  # of a larger draft


def _enlarged(bench: Path, gigabases: float, folder: Path) -> Path:
    rng, letters = np.random.default_rng(1), np.frombuffer(b"ACGT", np.uint8)
    one = np.concatenate(list(load_referee(bench, "make_case").read_fasta(bench / "data/human-x.fa.gz").values()))
    genome = np.resize(one & 0xDF, int(gigabases * 1e9))
    with (folder / "draft.fa").open("wb") as fasta:
        for start in range(0, len(genome), CONTIG):
            contig = genome[start : start + CONTIG]
            contig[rng.integers(0, len(contig), len(contig) // 10)] = rng.choice(letters, len(contig) // 10)
            fasta.writelines([b">%d\n" % start, contig.tobytes(), b"\n"])
    firsts = rng.integers(0, len(genome), PAIRS)
    seconds = (firsts + (10 ** rng.uniform(3, 9, PAIRS)).astype(int)) % len(genome)
    load_referee(bench, "reads").write_reads(folder, genome, [(firsts, seconds)], rng)
    return folder


@click.command(help=__doc__)
@click.argument("bench", type=click.Path(exists=True, path_type=Path))
@click.option("--times", default=1, help="Give the reads so many times over.")
@click.option("--gigabases", type=float)
def main(bench: Path, times: int, gigabases: float | None) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder, cpu = Path(temporary), {}
        began: dict[str, float] = {}
        if gigabases:
            case = _enlarged(bench, gigabases, folder)
        else:
            case = load_referee(bench).prepared("human-reads", 1, bench / "cases.toml", CACHE)
        reads = [folder / f"{mate}.fq.gz" for mate in (1, 2)]
        for path in reads:
            with path.open("wb") as repeated:
                repeated.writelines([(case / f"R{path.name}").read_bytes()] * times)

        def watch(update: Update) -> None:
            began.setdefault(update.stage, time.process_time())
            cpu[update.stage] = round(time.process_time() - began[update.stage], 2)

        given = [("draft", case / "draft.fa"), *(("contacts", path) for path in reads)]
        run_job(given, folder / "out", Parameters(until="contacts", deduplicate=False), watch=watch)
        made = next(folder.glob("out/.hicloom/stages/contacts-*"))
        library = json.loads((made / "library.json").read_text())["overall"]
        for stage, _, seconds, peak in Manifest.load(made / "manifest.json").history:
            click.echo(json.dumps({"stage": stage, "cpu": cpu[stage], "wall": seconds, "gib": round(peak / 2**30, 2)}))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(["igzip", "-dc", *reads], stdout=subprocess.DEVNULL, check=True)
        igzip = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
        pairs, index = library["records"] // 2, next(folder.glob("out/.hicloom/stages/index-*"))
        figures = {
            "pairs": pairs,
            "contacts": library["contacts"],
            "pairs_a_cpu_second": round(pairs / cpu["align"]),
            "index_gib": round(sum(path.stat().st_size for path in index.iterdir()) / 2**30, 2),
            "igzip_cpu": round(igzip, 2),
            "align_over_igzip": round(cpu["align"] / igzip, 1),
        }
        click.echo(json.dumps(figures))


if __name__ == "__main__":
    main()
