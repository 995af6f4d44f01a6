"""API keys. Only a digest is stored; keys are long and random, so a fast hash is enough."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, bindparam, insert, select, update

from domain.errors import Conflict, NotFound
from models.sql import Now, in_batches
from models.tables import api_keys


@dataclass(frozen=True)
class Caller:
    """`Caller()` may do everything: it stands for whoever calls a service that has no keys."""

    key_id: int = 0
    read_only: bool = False
    sites: list[str] | None = None

    def may_use(self, site: str) -> bool:
        return self.sites is None or site in self.sites

    def may_see(self, site: str | None, made_by: int | None) -> bool:
        """What has no site is seen by the key that made it, and by keys that are not limited."""
        return self.sites is None or (made_by == self.key_id if site is None else site in self.sites)


def digest_of(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


_IN_FORCE = api_keys.c.revoked_at.is_(None)
_ANY = select(api_keys.c.id).limit(1)
_WITH_DIGESTS = select(api_keys).where(api_keys.c.digest.in_(bindparam("digests")), _IN_FORCE)


def create_key(
    connection: Connection, name: str, read_only: bool = False, sites: list[str] | None = None
) -> str:
    if connection.scalar(select(api_keys.c.id).where(api_keys.c.name == name, _IN_FORCE)):
        raise Conflict(f"A key named {name!r} exists. Revoke it, or choose another name.")
    key = f"rk_{secrets.token_urlsafe(32)}"
    row = {
        "name": name,
        "digest": digest_of(key),
        "read_only": read_only,
        "sites": sites,
        "created_at": Now(),
    }
    connection.execute(insert(api_keys).values(row))
    return key


def revoke_key(connection: Connection, name: str) -> int:
    """Returns its id."""
    revoking = update(api_keys).where(api_keys.c.name == name, _IN_FORCE).values(revoked_at=Now())
    key_id: int | None = connection.scalar(revoking.returning(api_keys.c.id))
    if key_id is None:
        raise NotFound(f"No key named {name!r} is in force. `restock keys list` shows them.")
    return key_id


def list_keys(connection: Connection) -> list[Row[Any]]:
    return list(connection.execute(select(api_keys).order_by(api_keys.c.id)))


def any_key_made(connection: Connection) -> bool:
    """Revoked keys count, so that revoking the last one does not open the service."""
    return connection.scalar(_ANY) is not None


def find_callers(connection: Connection, keys: Sequence[str | None]) -> list[Caller | None]:
    """Who holds each key. One that nobody holds gives None or, if no key has been made, `Caller()`."""
    digests = [digest_of(key) if key else None for key in keys]
    holders: dict[str | None, Caller] = {
        row.digest: Caller(row.id, row.read_only, row.sites)
        for batch in in_batches(set(digests) - {None})
        for row in connection.execute(_WITH_DIGESTS, {"digests": batch})
    }
    is_keyless = not holders and not any_key_made(connection)
    return [Caller() if is_keyless else holders.get(digest) for digest in digests]
