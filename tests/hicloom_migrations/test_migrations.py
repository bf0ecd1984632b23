from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from hicloom.errors import InputError
from hicloom_jobs.db.models import Base
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings
from hicloom_migrations import migrate, require_current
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
