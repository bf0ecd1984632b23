"""`hicloom assemble`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from hicloom.errors import InputError
from hicloom.spec.assembler import KINDS, STAGES, AssemblyOptions
from hicloom.spec.parameters import parse_parameters
from hicloom_cli.local import run_locally
from hicloom_cli.options import (
    TakingReads,
    given_files,
    given_parameters,
    input_options,
    out_option,
    parameter_options,
    threads_option,
)


@click.command("assemble", cls=TakingReads, no_args_is_help=True)
@input_options(kind.role for kind in KINDS)
@click.option("--draft", metavar="FILE", help="Scaffold and patch this draft, as FASTA or GFA, and assemble none.")
@out_option
@threads_option
@click.option("--until", type=click.Choice(STAGES), help="Stop after this stage.")
@parameter_options(AssemblyOptions)
def command(out: Path, threads: int | None, **values: Any) -> None:
    """Assemble short reads into OUT/draft.fa.gz. Run again, it resumes.

    A library is two files, or one in which mates alternate. Repeat --fragments or --jumps for each library.
    """
    if not (values["fragments"] or values["jumps"]):
        raise InputError("no reads were given", remedy="Give --fragments R1 R2, or --draft FILE and --jumps R1 R2.")
    given = [(role, Path(name)) for role, name in given_files(values)]
    run_locally(given, out, parse_parameters(given_parameters(values)), threads)
