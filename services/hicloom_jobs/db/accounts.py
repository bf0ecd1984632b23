"""Accounts, their tokens and their limits."""

from __future__ import annotations

import base64
import hashlib
import re
import secrets
from collections.abc import Mapping, Sequence

from sqlalchemy import case, func, select, update

from hicloom.errors import InputError
from hicloom_jobs.db.database import Transaction
from hicloom_jobs.db.models import Account, Artifact, Job, RequestCount, Token, Upload, new_id
from hicloom_jobs.errors import QuotaError
from hicloom_jobs.schemas import responses
from hicloom_jobs.schemas.states import UNFINISHED, UploadState
from hicloom_jobs.settings import Settings, load_settings

LOCAL = "local"  # owns what is made while the server asks for no token
NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,62}")
LIMITS = ("quota_bytes", "quota_jobs", "rate_limit")


def ensure(tx: Transaction, name: str) -> Account:
    if not NAME.fullmatch(name):
        raise InputError(f"{name!r} cannot name an account", remedy="Use up to 63 of a-z, 0-9, _ and -.")
    if found := tx.get(Account, name):
        return found
    webhook_secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    account = Account(id=name, created_at=tx.now, link_secret=secrets.token_hex(32), webhook_secret=webhook_secret)
    tx.add(account)
    tx.flush()
    tx.add(RequestCount(account_id=name))
    return account


def all_accounts(tx: Transaction) -> Sequence[Account]:
    return tx.scalars(select(Account).order_by(Account.id)).all()


def all_tokens(tx: Transaction) -> Sequence[Token]:
    return tx.scalars(select(Token).order_by(Token.id)).all()


def describe(tx: Transaction, account: Account) -> responses.Account:
    return responses.Account(
        name=account.id,
        stored_bytes=stored_bytes(tx, account.id),
        unfinished_jobs=unfinished_jobs(tx, account.id),
        webhook_secret=account.webhook_secret,
        **{name: limit(tx.settings, account, name) for name in LIMITS},
    )


def set_limits(tx: Transaction, name: str, typed: Mapping[str, str]) -> None:
    """Each limit is written as its setting is, or as `default`."""
    if not (account := tx.get(Account, name)):
        raise InputError(f"there is no account named {name!r}", remedy="`hicloom token create` makes one.")
    parsed = load_settings(**{field: text for field, text in typed.items() if text != "default"})
    for field, text in typed.items():
        setattr(account, field, None if text == "default" else int(getattr(parsed, field)))


def lock(tx: Transaction, name: str) -> Account:
    """Puts an account's submissions and deletions in a line, so that quotas and idempotency keys are exact."""
    return tx.scalars(select(Account).where(Account.id == name).with_for_update(key_share=True)).one()


def create_token(tx: Transaction, name: str, note: str | None = None) -> tuple[Token, str]:
    """The token's row, and its secret, of which only a digest is kept."""
    secret = f"hicloom_{secrets.token_urlsafe(32)}"
    token = Token(
        id=new_id("tok"), account_id=ensure(tx, name).id, digest=_digest(secret), note=note, created_at=tx.now
    )
    tx.add(token)
    return token, secret


def jobs_without_token(tx: Transaction) -> int:
    """The jobs from before the first token, if no token opens them."""
    if tx.scalar(select(Token.id).where(Token.account_id == LOCAL, Token.revoked_at.is_(None)).limit(1)):
        return 0
    return tx.scalar(select(func.count()).where(Job.account_id == LOCAL)) or 0


def revoke_token(tx: Transaction, token_id: str) -> None:
    if not (token := tx.get(Token, token_id)):
        raise InputError(f"there is no token with the id {token_id!r}", remedy="See `hicloom token list`.")
    token.revoked_at = token.revoked_at or tx.now


def for_token(tx: Transaction, secret: str) -> Account | None:
    return tx.scalar(select(Account).join(Token).where(Token.digest == _digest(secret), Token.revoked_at.is_(None)))


def tokens_required(tx: Transaction) -> bool:
    """Revoked tokens count, so that revoking the last one does not open the server."""
    return tx.settings.require_tokens or tx.scalar(select(Token.id).limit(1)) is not None


def _digest(secret: str) -> str:
    """A token is 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def limit(settings: Settings, account: Account, name: str) -> int | None:
    own: int | None = getattr(account, name)
    return getattr(settings, name) if own is None else own


def stored_bytes(tx: Transaction, name: str) -> int:
    kept = Upload.state != UploadState.DAMAGED
    uploads = tx.scalar(select(func.sum(Upload.size)).where(Upload.account_id == name, kept))
    results = tx.scalar(select(func.sum(Artifact.result_bytes)).where(Artifact.account_id == name))
    return int(uploads or 0) + int(results or 0)


def unfinished_jobs(tx: Transaction, name: str) -> int:
    return tx.scalar(select(func.count()).where(Job.account_id == name, Job.state.in_(UNFINISHED))) or 0


def room(tx: Transaction, account: Account) -> int | None:
    """The bytes that the account may still store; below 0 once its results have taken it past the quota."""
    quota = limit(tx.settings, account, "quota_bytes")
    return None if quota is None else quota - stored_bytes(tx, account.id)


def check_room(left: int | None, size: int) -> None:
    if left is not None and size > left:
        raise QuotaError(f"The account's storage quota leaves {max(left, 0):,} bytes. Delete jobs or uploads.")


def check_jobs(tx: Transaction, account: Account, more: int) -> None:
    quota = limit(tx.settings, account, "quota_jobs")
    if quota is not None and unfinished_jobs(tx, account.id) + more > quota:
        raise QuotaError(f"The account may have {quota} unfinished jobs. Wait for some to end, or cancel them.")
    check_room(room(tx, account), 0)


def count_request(tx: Transaction, name: str) -> tuple[int, int]:
    """The account's requests in this minute, over all replicas, and the seconds until the next."""
    minute, second = divmod(int(tx.now.timestamp()), 60)
    count = case((RequestCount.minute >= minute, RequestCount.count + 1), else_=1)
    counted = update(RequestCount).where(RequestCount.account_id == name).values(count=count, minute=minute)
    return tx.scalars(counted.returning(RequestCount.count)).one(), 60 - second
