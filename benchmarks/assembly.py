"""`hicloom assemble` beside SPAdes, on a CASE folder from `python -m benchmarks.short_reads`.

\b
    python -m benchmarks.assembly run CASE OUT [--only hicloom]     assembles into OUT/hicloom and OUT/spades
    python -m benchmarks.assembly judge CASE RESULT... [--list misassemblies]      FASTA files or output folders
    python -m benchmarks.assembly gaps CASE OUT       scaffolds and patches the genome, cut at known gaps
"""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import click

from benchmarks.assembly_gaps import PLANTED, closure_figures, cut
from benchmarks.assembly_truth import Figures, Judged
from benchmarks.maps import measure
from benchmarks.short_reads import libraries
from hicloom._kernels.threads import available_threads

TOOLS = ("hicloom", "spades")
COST = "cost.json"
LISTS = ("misassemblies", "errors", "gaps", "ambiguities")
_EXISTING = click.Path(exists=True, path_type=Path)
_case = click.argument("case", type=_EXISTING)
_out = click.argument("out", type=click.Path(path_type=Path))
_threads = click.option("--threads", default=available_threads(), show_default=True)
_lists = click.option("--list", "lists", type=click.Choice(LISTS), multiple=True, help="Print each fault of a kind.")


def _hicloom(case: Path, out: Path, threads: int) -> list[object]:
    reads = [word for role, files in libraries(case) for word in (f"--{role}", *files)]
    return [sys.executable, "-m", "hicloom_cli", "assemble", *reads, "-o", out, "--threads", threads]


def _spades(case: Path, out: Path, threads: int, gib: int) -> list[object]:
    (f1, f2), (j1, j2) = (files for _, files in libraries(case)[:2])
    reads = ["--pe-1", 1, f1, "--pe-2", 1, f2, "--mp-1", 1, j1, "--mp-2", 1, j2, "--mp-or", 1, "rf"]
    limited = ["bash", "-c", 'ulimit -v "$0" && exec "$@"', gib << 20]
    return [*limited, "spades.py", "--isolate", "-t", threads, "-m", gib, "-o", out, *reads]


def _run(command: Sequence[object], out: Path) -> None:
    """From nothing: an earlier run's folder would be resumed."""
    if (out / COST).exists():
        shutil.rmtree(out)
    elif out.exists():
        raise click.ClickException(f"{out} is not a finished run of this benchmark; remove it or name another folder")
    cost = measure(command)
    (out / COST).write_text(json.dumps(cost))


def figures_of(case: Path, result: Path, threads: int, lists: Sequence[str] = ()) -> Figures:
    """`case` may be a FASTA file. The tables in a result's folder, or beside its FASTA, are judged too."""
    genome, folder = case / "reference.fa" if case.is_dir() else case, result if result.is_dir() else result.parent
    fasta = next((path for name in ("draft.fa.gz", "scaffolds.fasta") if (path := result / name).exists()), result)
    ambiguities, gaps = (folder / name for name in ("ambiguities.tsv", "gaps.tsv"))
    described = fasta.name.startswith("draft.")
    with tempfile.TemporaryDirectory() as scratch:
        judged = Judged(
            fasta, genome, ambiguities if described and ambiguities.exists() else None, Path(scratch), threads
        )
        figures = judged.figures()
        if described and gaps.exists():
            figures |= judged.gap_figures(gaps)
        if (case / "differences.tsv").exists():
            figures |= judged.diploid_figures(case / "differences.tsv")
        if (planted := folder.parent / PLANTED).exists():
            figures |= closure_figures(judged, planted)
    for line in (line for kind in lists for line in judged.notes[kind]):
        click.echo(line)
    if result.is_dir() and (result / COST).exists():
        cost = json.loads((result / COST).read_text())
        figures |= {"wall_seconds": cost["seconds"], "cpu_seconds": cost["cpu_seconds"], "peak_mib": cost["mib"]}
    return figures


def _stages(result: Path) -> None:
    """For each stage of hicloom: its tasks, their seconds in all, and the largest one's memory."""
    costs = defaultdict(list)
    for cost in json.loads((result / "assembly.json").read_text())["stages"]:
        costs[cost["stage"]].append(cost)
    for stage, tasks in costs.items():
        seconds, mib = sum(task["seconds"] for task in tasks), max(task["peak_bytes"] for task in tasks) >> 20
        click.echo(f"{stage:12}{len(tasks):5} tasks{seconds:9.1f} s{mib:7,} MiB")


def _report(case: Path, results: Sequence[Path], threads: int, lists: Sequence[str]) -> None:
    """With two results, the last column is the first over the second."""
    columns = [figures_of(case, result, threads, lists) for result in results]
    click.echo(
        f"{'':30}" + "".join(f"{result.name[-15:]:>16}" for result in results) + f"{'ratio':>10}" * (len(results) == 2)
    )
    for key in dict.fromkeys(key for column in columns for key in column):
        values = [column.get(key) for column in columns]
        ratio = f"{values[0] / values[1]:10.2f}" if len(values) == 2 and values[0] is not None and values[1] else ""
        click.echo(f"{key:30}" + "".join(f"{'-' if v is None else f'{round(v, 4):,}':>16}" for v in values) + ratio)


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@_case
@_out
@click.option("--only", type=click.Choice(TOOLS), help="Run one tool; an earlier result of the other is still shown.")
@click.option("--gib", default=16, show_default=True, help="The address space that SPAdes may use.")
@_threads
@_lists
def run(case: Path, out: Path, only: str | None, gib: int, threads: int, lists: Sequence[str]) -> None:
    """Assemble with both tools, and judge them."""
    commands = _hicloom(case, out / "hicloom", threads), _spades(case, out / "spades", threads, gib)
    for tool, command in zip(TOOLS, commands, strict=True):
        if only in (None, tool):
            _run(command, out / tool)
    if (out / "hicloom" / COST).exists():
        _stages(out / "hicloom")
    _report(case, [out / tool for tool in TOOLS if (out / tool / COST).exists()], threads, lists)


@main.command()
@_case
@click.argument("results", nargs=-1, required=True, type=_EXISTING)
@_threads
@_lists
def judge(case: Path, results: Sequence[Path], threads: int, lists: Sequence[str]) -> None:
    """Judge what is already assembled. CASE may also be the genome's FASTA."""
    _report(case, results, threads, lists)


@main.command()
@_case
@_out
@click.option("--spacing", default=20_000, show_default=True, help="Mean bases between the gaps cut at random.")
@click.option("--seed", default=1, show_default=True)
@click.option("--cut-only", is_flag=True, help="Write OUT/cut.fa and stop; judge any folder in OUT later.")
@_threads
@_lists
def gaps(case: Path, out: Path, spacing: int, seed: int, cut_only: bool, threads: int, lists: Sequence[str]) -> None:
    """Give `hicloom assemble --draft` the genome as shuffled contigs."""
    draft = cut(case / "reference.fa", out, spacing, seed)
    if not cut_only:
        _run([*_hicloom(case, out / "hicloom", threads), "--draft", draft], out / "hicloom")
        _report(case, [out / "hicloom"], threads, lists)


if __name__ == "__main__":
    main()
