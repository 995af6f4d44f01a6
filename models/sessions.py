"""Browsers that have signed in. A session has its key's rights, and ends when that is revoked."""

import secrets

from sqlalchemy import Connection, delete, insert, select

from models.keys import Caller, digest_of
from models.sql import Now
from models.tables import api_keys, sessions

SESSION_SECONDS = 30 * 86_400


def start_session(connection: Connection, caller: Caller) -> str:
    """Returns its token, of which only a digest is stored."""
    connection.execute(delete(sessions).where(sessions.c.expires_at < Now()))
    token = secrets.token_urlsafe(32)
    row = {"digest": digest_of(token), "key_id": caller.key_id, "expires_at": Now() + SESSION_SECONDS}
    connection.execute(insert(sessions).values(row))
    return token


def find_session(connection: Connection, token: str) -> Caller | None:
    in_force = (sessions.c.expires_at > Now()) & api_keys.c.revoked_at.is_(None)
    query = select(api_keys).join(sessions).where(sessions.c.digest == digest_of(token), in_force)
    key = connection.execute(query).first()
    return Caller(key.id, key.read_only, key.sites) if key else None


def end_session(connection: Connection, token: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.digest == digest_of(token)))
