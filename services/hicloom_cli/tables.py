"""Aligned columns on a terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import datetime

import click

from hicloom_cli.terminal import printable


def echo_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(headings), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone():%Y-%m-%d %H:%M}"
    return "" if value is None else printable(str(value).replace("\n", " "))
