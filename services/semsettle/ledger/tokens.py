"""Tokens: who may use the API and the console. Only a hash of each secret is kept.

A console session and a sign-in link are tokens too. Each is named after the token that it came from, so
that they are revoked together, and a secret's prefix says which of the three it is.
"""

import json
import re
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from hashlib import sha256
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, delete, insert, or_, select

from semsettle.ledger.database import Database, now_text
from semsettle.ledger.tables import tokens
from semsettle.market.errors import ConflictError, NotFoundError, SemsettleError
from semsettle.market.periods import utc_text

SESSION_LIFE = timedelta(hours=12)
LINK_LIFE = timedelta(hours=1)
LINK_HOLDER = "first-admin"

_FORMER_LINK_HOLDER = "first-operator"
_FORMER_ROLES = {"admin": "operator", "viewer": "billing"}
_NAME = "[A-Za-z0-9][A-Za-z0-9._@+-]{0,63}"
_LOCK = "tokens"
_TOKEN, _SESSION, _LINK = "sst_", "sss_", "ssl_"


class Role(StrEnum):
    """Its former name gives a role too."""

    ADMIN = "admin"
    VIEWER = "viewer"
    PARTICIPANT = "participant"

    @property
    def former_name(self) -> str:
        """What is stored and what programs are given, since earlier releases know no other."""
        return _FORMER_ROLES.get(self.value, self.value)

    @classmethod
    def _missing_(cls, value: object) -> "Role | None":
        return next((role for role in cls if role.former_name == value), None)


class Token(NamedTuple):
    """`accounts` is empty but for a participant."""

    name: str
    role: Role
    accounts: Sequence[str]
    created: str
    expires: str | None


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self, name: str, role: Role, accounts: Sequence[str] = (), life: timedelta | None = None
    ) -> str:
        """Returns the secret, which cannot be had again."""
        if not re.fullmatch(_NAME, name) or _renamed(name) == LINK_HOLDER:
            raise SemsettleError(
                f"{name!r} cannot name a token: use up to 64 letters, digits and . _ @ + -, "
                f"a letter or digit first, and not {LINK_HOLDER} or {_FORMER_LINK_HOLDER}"
            )
        if (role is Role.PARTICIPANT) != bool(accounts) or not all(accounts):
            raise SemsettleError("a participant needs at least one --account; the other roles see them all")
        return self._add(_TOKEN, Token(name, role, sorted(set(accounts)), now_text(), _after(life)))

    def all(self) -> list[Token]:
        return sorted(self._live(~tokens.c.name.contains("/")))

    def revoke(self, name: str) -> None:
        """Its sessions end with it."""
        with self._database.writing(_LOCK) as connection:
            names = [
                held for held in connection.scalars(select(tokens.c.name)) if _holder(held) == _renamed(name)
            ]
            if not names:
                raise NotFoundError(f"there is no token named {name!r}")
            connection.execute(delete(tokens).where(tokens.c.name.in_(names)))

    def bearer(self, secret: str) -> Token | None:
        return self._find(_TOKEN, secret)

    def session(self, secret: str) -> Token | None:
        return self._find(_SESSION, secret)

    def anyone_has_access(self) -> bool:
        return bool(self._live(~tokens.c.name.contains(f"/{_LINK}", autoescape=True)))

    def link(self) -> str:
        """A secret that signs an admin in to the console, once."""
        return self._add(_LINK, Token(LINK_HOLDER, Role.ADMIN, [], now_text(), _after(LINK_LIFE)))

    def follow_link(self, secret: str) -> str | None:
        """A session's secret, for that of an unused link."""
        link = self._find(_LINK, secret)
        if link is None or not self._drop(secret):
            return None
        return self._add(_SESSION, link._replace(expires=_after(SESSION_LIFE)))

    def sign_in(self, secret: str) -> str | None:
        """A session's secret, for that of a token."""
        if (token := self.bearer(secret)) is None:
            return None
        expires = min(filter(None, (token.expires, _after(SESSION_LIFE))))
        return self._add(_SESSION, token._replace(expires=expires), unless_revoked=secret)

    def sign_out(self, secret: str) -> None:
        if self.session(secret):
            self._drop(secret)

    def _add(self, prefix: str, token: Token, unless_revoked: str | None = None) -> str:
        secret = prefix + secrets.token_urlsafe(32)
        name = token.name if prefix == _TOKEN else f"{token.name}/{prefix}{secrets.token_hex(8)}"
        row = {**token._asdict(), "name": name, "role": token.role.former_name, "digest": _digest(secret)}
        with self._database.writing(_LOCK) as connection:
            connection.execute(delete(tokens).where(tokens.c.expires <= now_text()))
            if connection.execute(select(tokens).where(tokens.c.name == name)).first():
                raise ConflictError(f"there is already a token named {name}: revoke it, or use another name")
            if unless_revoked and not connection.execute(select(tokens).where(_is(unless_revoked))).first():
                raise ConflictError(f"token {token.name} has just been revoked")
            connection.execute(insert(tokens).values({**row, "accounts": json.dumps(token.accounts)}))
        return secret

    def _drop(self, secret: str) -> bool:
        with self._database.writing(_LOCK) as connection:
            return bool(connection.execute(delete(tokens).where(_is(secret))).rowcount)

    def _find(self, prefix: str, secret: str) -> Token | None:
        return next(iter(self._live(_is(secret))), None) if secret.startswith(prefix) else None

    def _live(self, condition: ColumnElement[bool]) -> list[Token]:
        unexpired = or_(tokens.c.expires.is_(None), tokens.c.expires > now_text())
        return list(map(_token, self._database.rows(select(tokens).where(condition, unexpired))))


def _token(row: Any) -> Token:
    return Token(_holder(row.name), Role(row.role), json.loads(row.accounts), row.created, row.expires)


def _holder(stored: str) -> str:
    return _renamed(stored.partition("/")[0])


def _renamed(name: str) -> str:
    return LINK_HOLDER if name == _FORMER_LINK_HOLDER else name


def _is(secret: str) -> ColumnElement[bool]:
    return tokens.c.digest == _digest(secret)


def _digest(secret: str) -> str:
    """A secret is 256 random bits, so a fast hash with no salt is enough."""
    return sha256(secret.encode(errors="replace")).hexdigest()


def _after(life: timedelta | None) -> str | None:
    return None if life is None else utc_text(int((datetime.now(UTC) + life).timestamp()))
