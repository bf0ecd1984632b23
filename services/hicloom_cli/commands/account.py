"""`hicloom account`."""

from __future__ import annotations

from pathlib import Path

import click

from hicloom_cli.host_options import data_option
from hicloom_cli.tables import echo_table


@click.group("account")
def command() -> None:
    """List accounts and set their limits, beside the database."""


@command.command("list")
@data_option
def list_accounts(data: Path | None) -> None:
    """List the accounts, with their limits and their use of them."""
    from hicloom_cli.hosting import open_service
    from hicloom_jobs.db import accounts

    columns = ("name", "stored_bytes", "quota_bytes", "unfinished_jobs", "quota_jobs", "rate_limit")
    with open_service(data) as service, service.read() as tx:
        described = [accounts.describe(tx, account) for account in accounts.all_accounts(tx)]
    echo_table(columns, ([getattr(account, column) for column in columns] for account in described))


@command.command("set")
@click.argument("account")
@click.option("--quota-bytes", metavar="SIZE", help="Uploads and results that it may store, such as 2TB.")
@click.option("--quota-jobs", metavar="N", help="Unfinished jobs that it may have.")
@click.option("--rate-limit", metavar="N", help="Requests that it may make in a minute.")
@data_option
def set_limits(account: str, data: Path | None, **limits: str | None) -> None:
    """Give ACCOUNT limits of its own. The value `default` returns one to the server's setting."""
    from hicloom_cli.hosting import open_service
    from hicloom_jobs.db import accounts

    with open_service(data) as service, service.write() as tx:
        accounts.set_limits(tx, account, {name: text for name, text in limits.items() if text is not None})
