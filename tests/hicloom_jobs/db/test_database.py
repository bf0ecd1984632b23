import os
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from sqlalchemy import make_url, text

from hicloom_jobs.db import accounts, database
from hicloom_jobs.scheduling import schedule
from hicloom_jobs.settings import Settings
from tests.support import toy
from tests.support.backends import NOBODY, shared_backends
from tests.support.processes import Program, free_port, until
from tests.support.rig import Rig, on_real

PGBOUNCER = """\
[databases]
* = host=127.0.0.1 port={server} user=hicloom
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
"""


@pytest.fixture
def pooled_url():
    """An empty database behind PgBouncer, which gives each transaction any one of two sessions."""
    if not (program := shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")):
        pytest.skip("pgbouncer is not installed")
    backends, port = shared_backends(), free_port()
    url, config = make_url(backends.settings()["database_url"]), backends.folder / f"pgbouncer-{port}.ini"
    config.write_text(PGBOUNCER.format(server=url.port, port=port))
    config.chmod(0o644)
    user = {"user": NOBODY, "group": NOBODY} if os.geteuid() == 0 else {}
    log = config.with_suffix(".log")
    bouncer = Program([program, config], log, None, lambda: "process up" in log.read_text(), **user).start()
    yield str(url.set(port=port))
    bouncer.kill()


def test_the_service_works_behind_pgbouncer_in_transaction_mode(pooled_url, tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "plan", toy.plan)
    rig = Rig(Settings(data_dir=tmp_path, database_url=pooled_url, rate_limit=1000))
    with closing(rig.service), closing(rig.service.broker), ThreadPoolExecutor(6) as pool:
        first = rig.submit()
        jobs = list(pool.map(lambda _: rig.submit(http=rig.app.test_client()), range(24)))
        rig.finish()
        assert {rig.job(job)["state"] for job in (first, *jobs)} == {"COMPLETE"}


def test_turns_go_in_order_of_arrival_and_outlast_a_timeout(monkeypatch):
    turns, order = database.Turns(1), []

    def take(number):
        with turns.take():
            order.append(number)

    with turns.take():
        for number in range(5):
            threading.Thread(target=take, args=(number,)).start()
            until(lambda number=number: len(turns._waiting) > number)
        with monkeypatch.context() as patch, pytest.raises(TimeoutError):  # noqa: PT012
            patch.setattr(database, "WAIT_SECONDS", 0)
            take("impatient")
    take("last")
    assert order == [0, 1, 2, 3, 4, "last"]


def test_a_long_line_that_keeps_moving_times_nobody_out(monkeypatch):
    monkeypatch.setattr(database, "WAIT_SECONDS", 1.5)
    turns = database.Turns(1)

    def take(number):
        with turns.take():
            time.sleep(0.05)
        return number

    with ThreadPoolExecutor(40) as pool:
        assert sum(pool.map(take, [1] * 40)) == 40


@on_real
def test_a_connection_that_committed_each_statement_is_reset_for_the_next_writer(rig):
    with rig.service.autocommit() as tx:
        accounts.count_request(tx, accounts.LOCAL)
    with suppress(InterruptedError), rig.service.write() as tx:
        accounts.ensure(tx, "abandoned")
        raise InterruptedError
    with rig.service.read() as tx:
        assert [account.id for account in accounts.all_accounts(tx)] == [accounts.LOCAL]
    assert rig.service.engine.pool.checkedin() == 1, "so all three had the same connection"


@on_real
def test_the_server_ends_the_transaction_of_a_reader_that_has_gone_silent(rig):
    """Left open, it would block the next migration, and that would block everyone."""
    rig.settings.lease_seconds = 1

    def is_connected(process):
        with rig.service.read() as tx:
            return tx.scalar(text("SELECT count(*) FROM pg_stat_activity WHERE pid = :pid"), {"pid": process})

    with rig.service.read("slow") as waiting_for_the_store, rig.service.read() as silent:
        slow, quick = (tx.scalar(text("SELECT pg_backend_pid()")) for tx in (waiting_for_the_store, silent))
        until(lambda: not is_connected(quick))
        assert is_connected(slow)
        silent.invalidate()
