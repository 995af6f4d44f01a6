"""The URLs that are told of events. Each hears what the key that made it may see, until that is revoked."""

import base64
import secrets
import uuid
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, Select, delete, func, insert, literal, select, tuple_

from domain.errors import Conflict, NotFound
from models.keys import Caller
from models.sql import Now
from models.tables import api_keys, webhooks

MOST_WEBHOOKS_A_KEY = 100
SECRET_PREFIX = "whsec_"

with_keys = select(webhooks, api_keys.c.sites, api_keys.c.revoked_at).outerjoin(
    api_keys, api_keys.c.id == webhooks.c.key_id
)


def _visible_to(caller: Caller) -> Select[Any]:
    return with_keys if caller.sites is None else with_keys.where(webhooks.c.key_id == caller.key_id)


def create_webhook(connection: Connection, url: str, events: Sequence[str], caller: Caller) -> Row[Any]:
    made = select(func.count()).where(webhooks.c.key_id == caller.key_id)
    if connection.execute(made).scalar_one() >= MOST_WEBHOOKS_A_KEY:
        raise Conflict(f"This key has {MOST_WEBHOOKS_A_KEY} webhooks, which is the limit. Delete some.")
    webhook_id, secret = uuid.uuid4().hex, SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    row = {"id": webhook_id, "key_id": caller.key_id, "url": url, "events": list(dict.fromkeys(events))}
    connection.execute(insert(webhooks).values(**row, secret=secret, created_at=Now()))
    return get_webhook(connection, webhook_id, caller)


def get_webhook(connection: Connection, webhook_id: str, caller: Caller) -> Row[Any]:
    row = connection.execute(_visible_to(caller).where(webhooks.c.id == webhook_id)).first()
    if row is None:
        raise NotFound(f"There is no webhook {webhook_id!r}. GET /v1/webhooks lists them.")
    return row


def list_webhooks(
    connection: Connection, caller: Caller, after: tuple[float, str], limit: int
) -> list[Row[Any]]:
    """Oldest first."""
    order = (webhooks.c.created_at, webhooks.c.id)
    query = _visible_to(caller).where(tuple_(*order) > tuple_(*map(literal, after)))
    return list(connection.execute(query.order_by(*order).limit(limit)))


def delete_webhook(connection: Connection, webhook_id: str, caller: Caller) -> None:
    connection.execute(
        delete(webhooks).where(webhooks.c.id == get_webhook(connection, webhook_id, caller).id)
    )
