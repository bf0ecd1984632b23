"""`hicloom view`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from hicloom_cli.options import moved_inputs, threads_option

_PATH = click.Path(path_type=Path)


@click.command("view")
@click.argument("result", type=_PATH)
@click.option("-o", "--out", type=_PATH, metavar="OUT", help="The folder for the new results. Default: RESULT-curated.")
@click.option("--edits", type=_PATH, metavar="FILE", help="Where the edits are saved. Default: RESULT/edits.json.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="On 127.0.0.1. Default: any that is free.")
@click.option("--browser/--no-browser", default=True, help="Open the page in this machine's browser.")
@threads_option
@moved_inputs
def command(
    result: Path, out: Path | None, edits: Path | None, port: int, browser: bool, threads: int | None, **moved: Any
) -> None:
    """Curate the folder RESULT in the browser. Finishing there writes all results anew."""
    from hicloom_cli.viewing import view

    out = out or result.resolve().with_name(f"{result.resolve().name}-curated")
    view(result, out, edits or result / "edits.json", moved, port, browser, threads)
