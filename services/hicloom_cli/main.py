"""The `hicloom` command. Exit status: 0 done, 2 the user's input, 1 anything else."""

from __future__ import annotations

import importlib
import os
import pkgutil
import sys
from collections.abc import Callable

import click

from hicloom.errors import InputError
from hicloom.version import __version__
from hicloom_cli import commands
from hicloom_cli.terminal import printable


class _Commands(click.Group):
    """Imports only the command that is asked for, so that each starts quickly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            ctx.exit(2)
        except BrokenPipeError:
            raise
        except (OSError, MemoryError) as error:
            if os.environ.get("HICLOOM_DEBUG"):
                raise
            raise click.ClickException(printable(str(error)) or "out of memory") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(__version__, prog_name="hicloom")
@click.pass_obj
def cli(on_loaded: Callable[[], None] | None) -> None:
    """Turn a draft genome and Hi-C contacts into chromosomes."""
    if on_loaded:
        on_loaded()


def main(on_loaded: Callable[[], None] | None = None) -> None:
    """`on_loaded` is called once the command's module has been imported."""
    sys.exit(cli(prog_name="hicloom", obj=on_loaded))
