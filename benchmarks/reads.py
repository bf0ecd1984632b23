"""The contacts that hicloom keeps with --aligner bwa, against those of bwa followed by pairtools.

python -m benchmarks.reads DRAFT R1 R2 --pairtools PATH
"""

from __future__ import annotations

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import click
import numpy as np

from hicloom.genome.contacts import Contacts
from hicloom.genome.draft import Draft
from hicloom.pipeline.runner.local import run
from hicloom.spec.parameters import Parameters

Contact = tuple[tuple[str, int], ...]


def _ours(draft: Path, reads: tuple[Path, ...], out: Path) -> set[Contact]:
    run(draft, reads, out, Parameters(until="contacts", aligner="bwa"))
    names = Draft.load(next(out.glob(".hicloom/stages/check-*"))).names
    kept = Contacts.load(next(out.glob(".hicloom/stages/contacts-*")))
    first, second = (np.repeat(contigs, np.diff(kept.starts)).tolist() for contigs in (kept.contig1, kept.contig2))
    rows = zip(first, kept.pos1.tolist(), second, kept.pos2.tolist(), strict=True)
    return {tuple(sorted([(names[a], x + 1), (names[b], y + 1)])) for a, x, b, y in rows}


def _theirs(draft: Path, reads: tuple[Path, ...], pairtools: str, folder: Path) -> set[Contact]:
    """pairtools with its defaults, but for hicloom's MAPQ floor."""
    copy, floor = shutil.copyfile(draft, folder / "draft.fa"), str(Parameters().min_mapq)
    subprocess.run(["bwa", "index", copy], check=True, capture_output=True)
    sizes = (line.split()[:2] for line in Path(f"{draft}.fai").read_text().splitlines())
    (folder / "sizes").write_text("".join(f"{name}\t{length}\n" for name, length in sizes))
    steps: list[list[str | Path]] = [
        ["bwa", "mem", "-5SP", "-t", "2", copy, *reads],
        [pairtools, "parse", "--min-mapq", floor, "--drop-sam", "-c", folder / "sizes"],
        [pairtools, "sort", "--nproc", "1"],
        [pairtools, "dedup"],
    ]
    text = b""
    for step in steps:
        text = subprocess.run(step, input=text, check=True, capture_output=True).stdout
    rows = (line.split() for line in text.decode().splitlines() if not line.startswith("#"))
    return {tuple(sorted([(r[1], int(r[2])), (r[3], int(r[4]))])) for r in rows if r[7] in ("UU", "UR", "RU")}


@click.command(help=__doc__)
@click.argument("draft", type=click.Path(exists=True, path_type=Path))
@click.argument("reads", nargs=2, type=click.Path(exists=True, path_type=Path))
@click.option("--pairtools", default="pairtools", help="The pairtools program.")
def main(draft: Path, reads: tuple[Path, ...], pairtools: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = _ours(draft, reads, Path(folder, "out")), _theirs(draft, reads, pairtools, Path(folder))
    figures = {"hicloom": len(ours), "pairtools": len(theirs), "identical": len(ours & theirs)}
    click.echo(json.dumps(figures | {"percent_in_only_one": round(100 * len(ours ^ theirs) / len(theirs), 2)}))


if __name__ == "__main__":
    main()
