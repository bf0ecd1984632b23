"""Requests that ride out a server's restart. Every request that the client makes is safe to send twice."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar
from xml.etree import ElementTree

import httpx
from pydantic import BaseModel, ValidationError
from tenacity import RetryCallState, Retrying, retry_if_exception, wait_exponential

from hicloom.errors import InputError
from hicloom.version import __version__
from hicloom_jobs.errors import RowsError
from hicloom_jobs.schemas.responses import Page, Problem

T = TypeVar("T")
BodyT = TypeVar("BodyT", bound=BaseModel)
FIRST_CONTACT_SECONDS = 10  # a server that has never answered is more likely a wrong address than a restart
REMINDER_SECONDS = 30  # between warnings that the client is still waiting
PASSING = (408, 429, 502, 503, 504)
BACKOFF = wait_exponential(multiplier=0.2, max=3)
log = logging.getLogger("hicloom_cli.client")  # Python prints its warnings unless the program has set up logging


class ServiceError(Exception):
    """The server refused a request for more than a wrong input, or could not be reached (`status` is None)."""

    def __init__(self, message: str, status: int | None = None):
        super().__init__(message)
        self.status = status


class PassingError(ServiceError):
    """Worth another try, after at least `wait` seconds."""

    wait = 0.0


RETRIED = (httpx.TransportError, PassingError)


class Connection:
    def __init__(self, url: str, token: str | None, patience: float):
        try:
            self.url = httpx.URL(url.rstrip("/") + "/")
        except httpx.InvalidURL:
            self.url = httpx.URL()
        if self.url.scheme not in ("http", "https") or not self.url.host:
            raise InputError(f"{url!r} is not a server's address", remedy="Write it like http://127.0.0.1:8000.")
        if token and not (token.isascii() and token.isprintable()):
            raise InputError("the token holds characters that no token has", remedy="Copy it again.")
        self.http = httpx.Client(
            timeout=httpx.Timeout(300, connect=10),
            headers={"User-Agent": f"hicloom/{__version__}"},
            mounts={f"all://{host}": None for host in ("localhost", "127.0.0.1")},  # a proxy's localhost is not ours
        )
        # Not a default header: signed links lead to other hosts, which must not see it.
        self.authorization = {"Authorization": f"Bearer {token}"} if token else {}
        self._patience, self._reached = patience, False
        self._warned_at, self._warning = -math.inf, threading.Lock()

    def patiently(self, attempt: Callable[[], T], done: Callable[[], int] = lambda: 0) -> T:
        """An attempt that takes `done` further than any before it starts the wait anew."""
        while True:
            before = done()
            try:
                return self._retrying(done, before)(attempt)
            except RETRIED as error:
                if done() > before:
                    continue
                hint = "" if self._reached else " Start `hicloom serve`, or name the server with --url or HICLOOM_URL."
                if isinstance(error, PassingError):
                    raise ServiceError(str(error), error.status) from None
                raise ServiceError(_reason(error) + hint) from None

    def _retrying(self, done: Callable[[], int], before: int) -> Retrying:
        began = 0.0  # of the first failure, since a transfer may have run for longer than the patience before it

        def seconds_left() -> float:
            nonlocal began
            began = began or time.monotonic()
            patience = self._patience if self._reached else min(self._patience, FIRST_CONTACT_SECONDS)
            return began + patience - time.monotonic()

        def warn(state: RetryCallState) -> None:
            with self._warning:  # several parts are sent at once
                if time.monotonic() - self._warned_at >= REMINDER_SECONDS:
                    self._warned_at = time.monotonic()
                    reason = "".join(c if c.isprintable() else "?" for c in _reason(_error(state)))
                    log.warning("%s Trying again for up to %.0f seconds.", reason, seconds_left())

        return Retrying(
            retry=retry_if_exception(lambda error: isinstance(error, RETRIED) and done() <= before),
            wait=lambda state: max(BACKOFF(state), getattr(_error(state), "wait", 0)),
            stop=lambda state: seconds_left() <= 0,
            before_sleep=warn,
            reraise=True,
        )

    def request(self, method: str, path: str, headers: dict[str, str] | None = None, **more: Any) -> httpx.Response:
        def attempt() -> httpx.Response:
            answer = self.http.request(method, self.api(path), headers=self.authorization | (headers or {}), **more)
            self._reached = True
            return checked(answer)

        return self.patiently(attempt)

    def api(self, path: str) -> httpx.URL:
        return self.url.join(f"v1/{path}")

    def link(self, url: str) -> httpx.URL:
        """Behind a proxy that strips a prefix, the server does not know the prefix that its own links need."""
        return self.url.join(url.removeprefix("/") if url.startswith("/v1/") else url)

    def fetch(self, model: type[BodyT], method: str, path: str, **more: Any) -> BodyT:
        try:
            return model.model_validate_json(self.request(method, path, **more).content)
        except ValidationError:
            raise ServiceError(f"{self.url} does not answer as a hicloom server does.") from None

    def pages(self, model: type[BodyT], path: str, **query: Any) -> Iterator[BodyT]:
        query = {name: value for name, value in query.items() if value is not None}
        while True:
            page = self.fetch(Page[model], "GET", path, params=query)  # type: ignore[valid-type]
            yield from page.items
            if page.next_page_token is None:
                return
            query["page_token"] = page.next_page_token


def _error(state: RetryCallState) -> BaseException | None:
    return state.outcome.exception() if state.outcome else None


def _reason(error: BaseException | None) -> str:
    if isinstance(error, httpx.TransportError):
        return f"No answer from {error.request.url.netloc.decode()}: {str(error) or type(error).__name__}."
    return str(error)


def checked(answer: httpx.Response, passing: tuple[int, ...] = PASSING) -> httpx.Response:
    """Raise what an answer other than success means."""
    if answer.is_success:
        return answer
    try:
        problem = Problem.model_validate_json(answer.read())
    except ValidationError:
        detail = f"{answer.url.netloc.decode()} answered {answer.status_code} {answer.reason_phrase}."
        with suppress(ElementTree.ParseError):
            document = ElementTree.fromstring(answer.content)  # S3 gives its reason in XML
            if code := document.findtext("Code"):
                detail += f" {code}: {document.findtext('Message', '')}"
            if code == "RequestTimeout":  # its status is 400
                raise PassingError(detail, answer.status_code) from None
        problem = Problem(title=answer.reason_phrase, status=answer.status_code, detail=detail)
    if faults := [fault.as_error() for fault in problem.errors]:
        raise faults[0] if len(faults) == 1 else RowsError(faults)
    if answer.status_code not in passing:
        raise ServiceError(problem.detail, answer.status_code)
    error, wait = PassingError(problem.detail, answer.status_code), answer.headers.get("Retry-After", "")
    error.wait = min(int(wait), 60) if wait.isdecimal() else 0
    raise error
