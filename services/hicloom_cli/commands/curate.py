"""`hicloom curate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from hicloom.spec import export, tracks
from hicloom.spec.export import ExportOptions
from hicloom.spec.parameters import STAGES
from hicloom.spec.results import ResultOptions
from hicloom_cli.local import curate_locally
from hicloom_cli.options import (
    given_parameters,
    input_options,
    moved_inputs,
    out_option,
    parameter_options,
    threads_option,
)

_PATH = click.Path(path_type=Path)
_FILES = [kind.role for kind in (*export.KINDS, *tracks.KINDS)]


@click.command("curate")
@click.argument("result", type=_PATH)
@click.argument("edited", type=_PATH)
@out_option
@threads_option
@moved_inputs
@click.option("--until", type=click.Choice(STAGES), help="Stop after this stage.")
@input_options(_FILES)
@parameter_options(ExportOptions)
@parameter_options(ResultOptions)
def command(result: Path, edited: Path, out: Path, threads: int | None, **values: Any) -> None:
    """Apply a Juicebox .assembly, an AGP, a TPF or the editor's edits to RESULT, and write all results anew."""
    from hicloom.pipeline.runner.follow_up import curation_job

    roles = ("draft", "haplotype", "contacts", *_FILES)
    moved = {role: list(map(Path, values[role])) for role in roles}
    curate_locally(curation_job(result, edited, out, moved, given_parameters(values)), out, threads)
