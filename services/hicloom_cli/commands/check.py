"""`hicloom check`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

from hicloom.spec.inputs import CheckOptions, InputOptions
from hicloom.spec.parameters import parse_parameters
from hicloom_cli.options import given_files, given_parameters, input_options, parameter_options, threads_option
from hicloom_cli.terminal import printable


@click.command("check")
@click.argument("draft")
@click.argument("contacts", nargs=-1, required=True)
@click.option("--all", "whole", is_flag=True, help="Read every record of a large file, not a sample.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@threads_option
@input_options(["haplotype"])
@parameter_options(CheckOptions)
def command(whole: bool, as_json: bool, threads: int | None, **values: Any) -> None:
    """Check a draft and its Hi-C libraries, and give a verdict on each."""
    from hicloom.pipeline.runner.checking import check_inputs, describe_check

    options = InputOptions(**parse_parameters(given_parameters(values)).only(InputOptions))
    report = check_inputs([(role, Path(name)) for role, name in given_files(values)], options, threads, whole=whole)
    click.echo(json.dumps(report, indent=2) if as_json else printable(describe_check(report)))
