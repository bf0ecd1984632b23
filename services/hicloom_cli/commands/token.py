"""`hicloom token`."""

from __future__ import annotations

from pathlib import Path

import click

from hicloom_cli.host_options import data_option
from hicloom_cli.tables import echo_table


@click.group("token")
def command() -> None:
    """Make, list and revoke API tokens, beside the database."""


@command.command()
@click.argument("account")
@click.option("--note", help="What the token is for.")
@data_option
def create(account: str, note: str | None, data: Path | None) -> None:
    """Print a new token for ACCOUNT, which is made if it is new. From then on the server asks for tokens."""
    from hicloom_cli.hosting import open_service
    from hicloom_jobs.db import accounts

    with open_service(data) as service, service.write() as tx:
        token, secret = accounts.create_token(tx, account, note)
        earlier = accounts.jobs_without_token(tx)
    place = f", in {service.engine.url.database}" if service.engine.dialect.name == "sqlite" else ""
    click.echo(f"Token {token.id} of the account {account}{place}. It cannot be shown again:", err=True)
    click.echo(secret)
    if earlier:
        note = f"Note: The jobs from before the first token ({earlier:,}) are in the account {accounts.LOCAL}."
        click.echo(f"{note} To see them, sign in with a token from `hicloom token create {accounts.LOCAL}`.", err=True)


@command.command("list")
@data_option
def list_tokens(data: Path | None) -> None:
    """List the tokens, without their secrets."""
    from hicloom_cli.hosting import open_service
    from hicloom_jobs.db import accounts

    with open_service(data) as service, service.read() as tx:
        rows = [(t.id, t.account_id, t.created_at, t.revoked_at, t.note) for t in accounts.all_tokens(tx)]
    echo_table(("id", "account", "created", "revoked", "note"), rows)


@command.command()
@click.argument("token_id", metavar="ID")
@data_option
def revoke(token_id: str, data: Path | None) -> None:
    """Revoke a token, with effect from the next request."""
    from hicloom_cli.hosting import open_service
    from hicloom_jobs.db import accounts

    with open_service(data) as service, service.write() as tx:
        accounts.revoke_token(tx, token_id)
    click.echo(f"Revoked {token_id}.")
