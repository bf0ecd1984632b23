"""`hicloom liftover`."""

from __future__ import annotations

from pathlib import Path

import click

from hicloom_cli.terminal import printable

_PATH = click.Path(path_type=Path)


@click.command("liftover")
@click.argument("result", type=_PATH)
@click.argument("features", type=_PATH)
@click.option("-o", "--out", required=True, type=_PATH, metavar="FILE", help="The file for the lifted features.")
@click.option("--unlifted", type=_PATH, metavar="FILE", help="The file for the others. Default: FILE.unlifted.")
@click.option("--back", is_flag=True, help="Lift from the scaffolds to the draft.")
@click.option("--fasta", type=_PATH, metavar="FILE", help="The scaffolds, for a VCF. Default: those in RESULT.")
def command(result: Path, features: Path, out: Path, unlifted: Path | None, back: bool, fasta: Path | None) -> None:
    """Carry BED, GFF3, GTF or VCF from the draft to the scaffolds.

    RESULT is a folder of results, an AGP or a chain file. Features that span a cut are listed with the reason.
    """
    from hicloom.liftover.files import lift_file
    from hicloom.pipeline.runner.result_folder import original_layout

    if not unlifted and out.exists() and not (out.is_file() or out.is_dir()):
        raise click.UsageError("Name a file with --unlifted when the output is a device or a pipe.")
    unlifted = unlifted or Path(f"{out}.unlifted")
    layout = original_layout(result) if result.is_dir() else None
    counts = lift_file(result, features, out, unlifted, back=back, fasta=fasta, layout=layout)
    click.echo(
        printable(f"Features lifted: {counts.lifted:,}. Not lifted: {counts.unlifted:,} ({unlifted})."), err=True
    )
