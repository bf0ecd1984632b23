"""`hicloom simulate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from hicloom.simulate import SimulationOptions, simulate
from hicloom_cli.options import out_option, parameter_options


@click.command("simulate")
@out_option
@parameter_options(SimulationOptions)
def command(out: Path, **values: Any) -> None:
    """Make a small draft and its contacts, with the true answer."""
    files = (genome := simulate(**values)).write(out)
    copies = genome.options.ploidy
    names = [*(path.name for path in files), *(f"hap{n + 1}.fa" for n in range(copies) if copies > 1)]
    click.echo(f"Wrote {', '.join(names)} in {out}")
