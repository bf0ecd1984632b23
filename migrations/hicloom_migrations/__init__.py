"""The database's schema, as Alembic revisions."""

from __future__ import annotations

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from hicloom.errors import InputError
from hicloom_jobs.db import accounts
from hicloom_jobs.service import Service

LOCK = 0x6869636C  # any number; it keeps two migrations of one PostgreSQL database apart


def configuration(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def migrate(service: Service) -> None:
    """Bring the database to this release's schema, in one transaction. Run again, it does nothing."""
    if service.reserve:
        service.reserve.release()  # on a full disk, even opening the database fails
    with service.write() as tx:
        if tx.postgres:
            tx.execute(select(func.pg_advisory_xact_lock(LOCK)))
        if _standing(tx.connection()) == "ahead":
            raise InputError("the database was migrated by a later release", remedy="Upgrade hicloom.")
        command.upgrade(configuration(tx.connection()), "head")
        accounts.ensure(tx, accounts.LOCAL)


def require_current(service: Service) -> None:
    """A schema that is ahead is accepted: during an upgrade, the old release's processes still start."""
    with service.read() as tx:
        if _standing(tx.connection()) == "behind":
            raise InputError("the database is not migrated to this release", remedy="Run `hicloom migrate`.")


def _standing(connection: Connection) -> str:
    scripts = ScriptDirectory.from_config(configuration())
    current = MigrationContext.configure(connection).get_current_revision()
    if current == scripts.get_current_head():
        return "current"
    return "behind" if current in (None, *(script.revision for script in scripts.walk_revisions())) else "ahead"
