"""What the commands that run beside the database share, and `serve`, which runs all the parts on one machine."""

from __future__ import annotations

import fcntl
import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from hicloom.errors import InputError
from hicloom_jobs import logs, permissions
from hicloom_jobs.service import Service, is_passing
from hicloom_jobs.settings import Settings, load_settings
from hicloom_migrations import migrate, require_current

STOP_SECONDS = 20


@contextmanager
def open_service(data: Path | None, *, migrating: bool = False, creating: bool = False) -> Iterator[Service]:
    """The service of the settings. An embedded database is migrated here; any other needs `hicloom migrate`.

    Unless `creating`, it must exist: a token in a new database would leave the real server open.
    """
    settings = load_settings(data_dir=data)
    logs.configure(settings)
    if not creating and (database := permissions.sqlite_file(settings.database_url)) and not database.exists():
        remedy = "Give the server's --data or settings. For a new server, run `hicloom migrate` first."
        raise InputError("there is no such database", file=str(database), remedy=remedy)
    permissions.protect(settings)
    with _plain_faults():
        service = Service(settings)
        try:
            if migrating or service.engine.dialect.name == "sqlite":
                migrate(service)
            else:
                require_current(service)
            if not settings.storage_url.startswith("s3://"):
                service.store.create()
            yield service
        finally:
            service.close()


@contextmanager
def _plain_faults() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_passing(error) or isinstance(error, OSError) or os.environ.get("HICLOOM_DEBUG"):
            raise
        raise click.ClickException(str(getattr(error, "orig", error)).strip()) from None


def serve(data: Path | None, host: str, port: int, concurrency: int, threads: int | None) -> int:
    """Run the API and a worker as two children, which end when this process does, however it ends."""
    from hicloom._kernels.threads import available_threads
    from hicloom_api import server
    from hicloom_worker.app import Worker

    os.environ["HICLOOM_LOG_FORMAT"] = os.environ.get("HICLOOM_LOG_FORMAT") or "text"
    with _sole_user(settings := load_settings(data_dir=data)):
        settings.embedded_broker.unlink(missing_ok=True)  # it keeps every message; the sweeper sends what is due
        with open_service(data, migrating=True, creating=True) as service:
            with suppress(Exception):  # make the embedded broker's tables now, or the two children race to
                for pool in settings.ladder:
                    service.broker.length(pool.name)
            service.broker.close()
        listener = server.listen(settings, host, port)
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"

        def api() -> None:
            server.run(settings, listener, _end_with_parent)

        def worker() -> None:
            listener.close()
            _end_with_parent()
            Worker(Service(settings), (), concurrency, threads or available_threads()).run()

        click.echo(f"hicloom is at {address}, with its data in {settings.data_dir}. Stop it with Ctrl-C.")
        return _supervise(api, worker, after_start=listener.close)


@contextmanager
def _sole_user(settings: Settings) -> Iterator[None]:
    """The lock is this process's own and not its children's, so that it is free the moment this process is killed."""
    try:
        if not settings.data_dir.exists():
            permissions.private_folder(settings.data_dir)
        lock = (settings.data_dir / "serve.lock").open("w")
    except OSError as error:
        cause = f"cannot be the data folder ({str(error.strerror).lower()})"
        raise InputError(cause, file=str(settings.data_dir), remedy="Name a folder that you can write to.") from None
    with lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            remedy = "Stop it, or name another folder with --data."
            raise InputError("another `hicloom serve` uses it", file=str(settings.data_dir), remedy=remedy) from None
        except OSError:  # some cluster file systems have no locks
            pass
        yield


def _supervise(*parts: Callable[[], None], after_start: Callable[[], None]) -> int:
    """Until a signal to stop, or until one part ends; then stop the others."""

    def in_own_group(part: Callable[[], None]) -> None:
        os.setsid()  # Ctrl-C reaches only the parent, which passes on one SIGTERM
        part()

    children = [multiprocessing.get_context("fork").Process(target=in_own_group, args=(part,)) for part in parts]
    status = 0
    try:
        for child in children:
            child.start()
        after_start()
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        multiprocessing.connection.wait([child.sentinel for child in children])
        click.echo("Error: a part of the service has ended, so the rest is stopping.", err=True)
        status = 1
    except KeyboardInterrupt:
        pass
    started = [child for child in children if child.pid]
    for child in started:
        child.terminate()
    with suppress(KeyboardInterrupt):
        for child in started:
            child.join(STOP_SECONDS)
    for child in started:
        child.kill()
    return status


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
