"""`hicloom evaluate`."""

from __future__ import annotations

from typing import Any

import click

from hicloom.spec.evaluation import KINDS, EvaluateOptions
from hicloom_cli.findings import find_and_print, findings_options
from hicloom_cli.options import given_files, input_options, parameter_options


@click.command("evaluate")
@click.argument("scaffolds")
@click.argument("against", metavar="[REFERENCE]", required=False)
@input_options(kind.role for kind in KINDS)
@click.option("--agp", metavar="FILE", help="An AGP or .assembly that builds the scaffolds from the sequences given.")
@click.option("--contacts", multiple=True, metavar="FILE", help="Contacts on the sequences given, to find centromeres.")
@findings_options
@parameter_options(EvaluateOptions)
def command(scaffolds: str, against: str | None, agp: str | None, **values: Any) -> None:
    """Hold the FASTA file SCAFFOLDS against a reference genome or a marker map."""
    from hicloom.pipeline.runner.standalone import evaluate_files

    if against and values["reference"]:
        raise click.UsageError("Give the reference once.")
    files = given_files({**values, "reference": against or values["reference"]})
    given = [("scaffolds", scaffolds), *([("agp", agp)] if agp else []), *files]
    find_and_print("evaluate", evaluate_files, given, values)
