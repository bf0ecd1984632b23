from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import insert, text

from hicloom.errors import InputError
from hicloom_jobs.db import accounts
from hicloom_jobs.db.models import Base, Event, Job
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings
from hicloom_migrations import configuration, migrate, require_current
from tests.support.backends import shared_backends


@pytest.fixture(params=["sqlite", "postgresql"])
def service(request, tmp_path):
    url = shared_backends().settings()["database_url"] if request.param == "postgresql" else ""
    made = Service(Settings(data_dir=tmp_path, database_url=url, storage_url=str(tmp_path / "store")))
    yield made
    made.close()


def test_migrations_match_the_models_and_can_be_run_again(service):
    with pytest.raises(InputError, match="hicloom migrate"):
        require_current(service)
    migrate(service)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(migrate, [service] * 2))
    require_current(service)
    with service.read() as tx:
        context = MigrationContext.configure(tx.connection(), opts={"compare_server_default": True})
        assert compare_metadata(context, Base.metadata) == []


def test_an_earlier_release_runs_on_a_later_schema_but_does_not_migrate_it(service):
    migrate(service)
    with service.write() as tx:
        tx.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    require_current(service)
    with pytest.raises(InputError, match="later release"):
        migrate(service)


def test_a_job_of_the_first_release_gets_its_idle_time_from_its_events(service):
    history = ["QUEUED", "CANCELED", "retried", "RUNNING", "CANCELED", "retried", "RUNNING", "COMPLETE"]
    times = [datetime(2026, 1, 1, hour, tzinfo=UTC) for hour in (0, 1, 2, 3, 4, 14, 15, 16)]
    with service.write() as tx:
        command.upgrade(configuration(tx.connection()), "0001")
        accounts.ensure(tx, "local")
        job = {"id": "j", "account_id": "local", "state": "COMPLETE", "parameters": {}, "created_at": times[0]}
        tx.execute(insert(Job).values(**job, started_at=times[3], finished_at=times[-1]))
        for number, (what, time) in enumerate(zip(history, times, strict=True)):
            said = {"state": "QUEUED", "message": what} if what == "retried" else {"state": what}
            tx.execute(insert(Event).values(job_id="j", number=number, time=time, type="job", **said))
    migrate(service)
    with service.read() as tx:
        assert tx.get(Job, "j").seconds == 3 * 3600
