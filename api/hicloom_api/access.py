"""Who is calling: a token's account, a signed link's, or, on a server with no tokens, someone on this machine."""

from __future__ import annotations

import hmac
import ipaddress
import re
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from urllib.parse import quote, urlsplit

from flask import current_app, g, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, TooManyRequests, Unauthorized

from hicloom_api.openapi import api
from hicloom_api.routing import caller, service
from hicloom_jobs import logs
from hicloom_jobs.db import accounts
from hicloom_jobs.db.models import Account

ALWAYS_OPEN = ("healthz", "readyz", "metrics")  # they must answer while the database is away
SIGNED = ("v1.get_artifact", "v1.put_part")  # they take a signed link in place of a token
_SIGNATURE = re.compile(rf"({accounts.NAME.pattern})\.([0-9]{{1,12}})\.([0-9a-f]{{64}})")
_counting = threading.Lock()


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def guard() -> None:
    """Runs before every request."""
    if request.endpoint in ALWAYS_OPEN:
        if not current_app.config["TOKENS_REQUIRED"]:
            with suppress(Forbidden):
                return refuse_strangers(service().settings.cors_origins)
            if not _tokens_required():
                refuse_strangers(service().settings.cors_origins)
        return None
    if not (closed := _tokens_required()):
        refuse_strangers(service().settings.cors_origins)
    if request.blueprint != api.name or request.method == "OPTIONS":
        return None
    linked = request.endpoint in SIGNED and "signature" in request.args
    g.account = _link_holder() if linked else _token_holder() if closed else _local_account()
    logs.context.set({**logs.context.get(), "account": g.account.id})
    if not linked and (allowed := accounts.limit(service().settings, g.account, "rate_limit")):
        count, wait = _count_request(g.account.id)
        if count > allowed:
            raise TooManyRequests(f"The account may make {allowed} requests a minute.", retry_after=wait)
    return None


def signed_link(method: str, path: str) -> str:
    """A link that lets its holder do this one thing for a while, as a presigned URL does on S3."""
    expires = int(time.time()) + service().settings.link_seconds
    signature = f"{caller().id}.{expires}.{_sign(caller(), method, path, expires)}"
    return f"{quote(request.script_root + path)}?signature={signature}"


def unauthorized(detail: str) -> Unauthorized:
    return Unauthorized(detail, www_authenticate=WWWAuthenticate("Bearer"))


def bearer() -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _count_request(account_id: str) -> tuple[int, int]:
    """The account's requests in this minute, and the seconds until the next.

    SQLite serves one machine and has one lock for all writers, so there the count stays in this process.
    """
    if service().postgres:
        with service().autocommit() as tx:
            return accounts.count_request(tx, account_id)
    with _counting:
        minute, second = divmod(int(time.time()), 60)
        counts = current_app.extensions.setdefault("request_counts", {})
        then, count = counts.get(account_id, (minute, 0))
        counts[account_id] = (minute, count := count + 1 if then == minute else 1)
    return count, 60 - second


def _tokens_required() -> bool:
    """Once true it stays so, and the database is not asked again."""
    if not current_app.config["TOKENS_REQUIRED"]:
        with service().read() as tx:
            if accounts.tokens_required(tx):
                current_app.config["TOKENS_REQUIRED"] = True
    return bool(current_app.config["TOKENS_REQUIRED"])


def refuse_strangers(friends: Collection[str]) -> None:
    """A page from elsewhere can make a browser call this machine, even under a name that it has pointed here."""
    host, origin = "", request.headers.get("Origin")
    with suppress(ValueError):
        host = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
    if not is_loopback(host) or not is_loopback(request.remote_addr or ""):
        raise Forbidden("This server has no tokens, so it answers only as localhost. See `hicloom token create`.")
    if origin:
        foreign = origin not in (f"{request.scheme}://{request.host}", *friends)
    else:
        embedded = request.headers.get("Sec-Fetch-Dest", "document") != "document"
        foreign = embedded and request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    if foreign:
        raise Forbidden("This server has no tokens, so it answers no other site's pages.")


def _token_holder() -> Account:
    if not (secret := bearer()):
        raise unauthorized("Send a token, as `Authorization: Bearer TOKEN`. The commands take it from HICLOOM_TOKEN.")
    with service().read() as tx:
        if account := accounts.for_token(tx, secret):
            return account
    raise unauthorized("The token is unknown or revoked.")


def _local_account() -> Account:
    with service().read() as tx:
        return tx.get_one(Account, accounts.LOCAL)


def _link_holder() -> Account:
    if (parts := _SIGNATURE.fullmatch(request.args["signature"])) and int(parts[2]) >= time.time():
        with service().read("transfers") as tx:
            account = tx.get(Account, parts[1])
        method = "GET" if request.method == "HEAD" else request.method
        if account and hmac.compare_digest(parts[3], _sign(account, method, request.path, int(parts[2]))):
            return account
    raise Forbidden("The link is wrong or has expired. Ask for it again.")


def _sign(account: Account, method: str, path: str, expires: int) -> str:
    return hmac.digest(account.link_secret.encode(), f"{method} {expires} {path}".encode(), "sha256").hex()
