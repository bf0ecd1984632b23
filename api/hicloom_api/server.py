"""The API under gunicorn: one process of many threads, which also sweeps, sends webhooks and collects."""

from __future__ import annotations

import logging
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, ClassVar
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from gunicorn.app.base import BaseApplication
from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

from hicloom.editor.scoring import stop_scoring
from hicloom.errors import InputError
from hicloom.machine import allow_open_files
from hicloom_api.access import is_loopback
from hicloom_api.app import create_app
from hicloom_api.routing import CROWDED
from hicloom_jobs.db import accounts
from hicloom_jobs.scheduling import sweeper, webhooks
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings

THREADS = 1000  # started as they are needed; one that waits for its client costs little
TRANSFER_SHARE = 0.8  # of the threads
FILES_PER_THREAD = 4  # a socket, the two files of a part, and a connection that is kept alive
LINGER_SECONDS = 10  # for a client that is still sending to finish, and read why it was refused
GRACE_SECONDS = 5  # clients carry on from the part or the event that they had reached


def listen(settings: Settings, host: str, port: int) -> socket.socket:
    """Refuses to offer a server that asks for no token to other machines."""
    if not is_loopback(host) and not settings.require_tokens:
        service = Service(settings)
        with service.read() as tx:
            protected = accounts.tokens_required(tx)
        service.close()
        if not protected:
            remedy = "Make one with `hicloom token create ACCOUNT`, or set HICLOOM_REQUIRE_TOKENS=true."
            raise InputError(f"the server has no tokens, so it listens only on this machine, not {host}", remedy=remedy)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = f"cannot listen on {host}, port {port}: {str(error.strerror).partition(' (')[0].lower()}"
        raise InputError(cause, remedy="Choose another with --host or --port.") from None


def run(settings: Settings, listener: socket.socket, on_start: Callable[[], None] = lambda: None) -> None:
    """Serve until SIGTERM. `on_start` is called in the process that answers the requests."""
    _drop_silent_clients(listener, settings.silence_seconds)
    threads, _Worker.header_seconds = _threads(), settings.silence_seconds
    options = {
        "bind": f"fd://{listener.detach()}",
        "worker_class": _Worker,
        "threads": threads,
        "worker_connections": 2 * threads,
        "timeout": 120,
        "graceful_timeout": GRACE_SECONDS,
        "keepalive": 5,
        "loglevel": "warning",
        "control_socket_disable": True,
        "on_starting": _share_the_log,
        "post_worker_init": lambda worker: on_start(),
        "worker_exit": lambda arbiter, worker: stop_scoring(),
    }

    class Application(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                if name in self.cfg.settings:
                    self.cfg.set(name, value)

        def load(self) -> WSGIApplication:
            service, never = Service(settings), threading.Event()
            sweeper.repeat(lambda: sweeper.sweep(service), settings.sweep_seconds, never)
            sweeper.repeat(lambda: webhooks.deliver_due(service), min(1, settings.sweep_seconds), never)
            sweeper.repeat(lambda: sweeper.collect_when_due(service), 60, never)
            service.broker.hint_in_background()
            app = create_app(service)

            def respond(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
                environ[CROWDED] = len(_Worker.busy) > TRANSFER_SHARE * threads
                return app(environ, start_response)

            return respond

    Application().run()


class _Worker(ThreadWorker):  # type: ignore[misc]
    busy: ClassVar[set[object]] = set()
    heading: ClassVar[dict[Any, float]] = {}  # the connections whose headers are being read, and when they are due
    header_seconds: ClassVar[float]

    def handle(self, conn: Any) -> object:
        """Waits here for a closing connection's client. gunicorn would wait in the thread that accepts all others."""
        self.busy.add(conn)
        self.heading[conn] = time.monotonic() + self.header_seconds
        try:
            if not (keep := super().handle(conn)):
                with suppress(OSError):
                    close_graceful(conn.sock.dup(), LINGER_SECONDS, max_drain=2**40)
                    conn.sock.shutdown(socket.SHUT_RD)
            return keep
        finally:
            self.busy.discard(conn)
            self.heading.pop(conn, None)

    def handle_request(self, request: object, conn: Any) -> object:
        self.heading.pop(conn, None)
        return super().handle_request(request, conn)

    def notify(self) -> None:
        """Called every second. A client that trickles its headers is never silent, and would keep its thread."""
        super().notify()
        for conn, due in self.heading.copy().items():
            if due < time.monotonic():
                with suppress(OSError):
                    conn.sock.shutdown(socket.SHUT_RDWR)


def _threads() -> int:
    """As many as the limit on open files allows, once that is raised as far as is needed."""
    return allow_open_files((FILES_PER_THREAD + 1) * THREADS) // (FILES_PER_THREAD + 1)


def _drop_silent_clients(listener: socket.socket, seconds: int) -> None:
    """Accepted sockets inherit these options. The second, which only Linux has, ends a download that is not read."""
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", seconds, 0))
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 1000 * seconds)


def _share_the_log(arbiter: object) -> None:
    """Have gunicorn's own messages take the format of all the others. A silent client is no error."""
    own = logging.getLogger("gunicorn.error")
    own.handlers, own.propagate = [], True
    own.addFilter(lambda record: not (record.exc_info and record.exc_info[0] in (BlockingIOError, TimeoutError)))
