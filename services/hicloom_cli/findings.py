"""What `hicloom evaluate` and `hicloom rearrangements` share: their options, and findings on the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hicloom._kernels.threads import available_threads
from hicloom.pipeline.runner.local import Update
from hicloom.spec.inputs import InputOptions
from hicloom.spec.parameters import parse_parameters
from hicloom_cli.local import show_progress
from hicloom_cli.options import F, given_parameters, threads_option
from hicloom_cli.terminal import printable

if TYPE_CHECKING:
    from hicloom.evaluation.findings.sections import Findings, Table

WIDTH = 110
MAX_ROWS = 25


def findings_options(function: F) -> F:
    mapq = InputOptions.model_fields["min_mapq"]
    for option in (
        click.option("--min-mapq", type=int, default=mapq.default, show_default=True, help=mapq.description),
        threads_option,
        click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON."),
        click.option(
            "-o", "--out", type=click.Path(path_type=Path), metavar="OUT", help="A folder for tables and plots."
        ),
    ):
        function = option(function)
    return function


def find_and_print(
    label: str, find: Callable[..., Findings], given: Sequence[tuple[str, str]], values: Mapping[str, Any]
) -> None:
    options, out = parse_parameters(given_parameters(values)), values["out"]
    with show_progress() as watch:
        findings = find(
            [(role, Path(name)) for role, name in given],
            out,
            options,
            values["threads"] or available_threads(),
            lambda fraction, message: watch(Update(label, 0, "running", fraction, message)),
        )
        watch(Update(label, 0, "done", 1, ""))
    if values["as_json"]:
        click.echo(findings.as_json())
        return
    for section in findings.sections:
        blocks = [*(textwrap.fill(text, WIDTH) for text in section.paragraphs)]
        blocks += ["\n".join(_lines(table)) for table in section.tables if table.rows]
        click.echo(click.style(section.title, bold=True) + "\n\n" + printable("\n\n".join(blocks)) + "\n")
    click.echo(f"Results in {out}: {', '.join(findings.figures['files'])}" if out else "Give -o for tables and plots.")


def _lines(table: Table) -> Iterator[str]:
    rows = [table.columns, *table.rows[:MAX_ROWS]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield table.caption
    for first, *rest in rows:
        yield "  " + "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
    if len(table.rows) > MAX_ROWS:
        yield "  ..."
