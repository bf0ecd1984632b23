"""`hicloom rerun`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from hicloom_cli import remote
from hicloom_cli.options import TakingReads, contacts_option, input_options, parameter_options


@click.command("rerun", cls=TakingReads)
@click.argument("parent", metavar="ID")
@remote.url_option
@remote.wait_options
@remote.describing_options
@contacts_option
@input_options()
@parameter_options()
def command(parent: str, url: str | None, wait: bool, out: Path | None, **values: Any) -> None:
    """Start a job like an earlier one, with changes or with --edits.

    Whatever is not given is the earlier job's, and every stage that the changes do not touch is reused.
    Files of one kind are replaced together: to keep its second library, add --contacts parent:2.
    """
    remote.submit(url, wait, out, values, parent)
