"""The outbox of webhooks. An event is written in the transaction that causes it, and sent afterwards."""

import uuid
import zlib
from typing import Any, Literal

from pydantic_core import from_json, to_json
from sqlalchemy import Connection, Row, delete, insert, literal, select, tuple_, update

from models.keys import Caller
from models.sql import Now
from models.tables import deliveries, webhooks
from models.webhooks import with_keys

Event = Literal["job.succeeded", "job.failed", "plan.accepted"]
DeliveryStatus = Literal["pending", "delivered", "failed"]

FIRST_PAUSE_SECONDS = 5
LONGEST_PAUSE_SECONDS = 3_600
RETRYING_SECONDS = 86_400

_is_due = deliveries.c.next_attempt_at <= Now()


def announce(connection: Connection, event: Event, job: Row[Any], data: Any) -> None:
    """Queue the event for each webhook that wants it and may see the job."""
    # The lock keeps a webhook from being deleted before its delivery is written.
    every = connection.execute(with_keys.with_for_update(read=True, key_share=True, of=webhooks))
    rows = [
        {"id": f"msg_{uuid.uuid4().hex}", "webhook_id": webhook.id}
        for webhook in every
        if event in webhook.events
        and webhook.revoked_at is None
        and Caller(webhook.key_id, sites=webhook.sites).may_see(job.site, job.key_id)
    ]
    if rows:
        about = {"event": event, "job_id": job.id, "data": zlib.compress(to_json(data)), "status": "pending"}
        connection.execute(insert(deliveries).values(**about, created_at=Now(), next_attempt_at=Now()), rows)


def data_of(delivery: Row[Any]) -> dict[str, Any]:
    """A job's row, or an acceptance."""
    data: dict[str, Any] = from_json(zlib.decompress(delivery.data))
    return data


def webhooks_with_due_deliveries(connection: Connection) -> set[str]:
    return set(connection.scalars(select(deliveries.c.webhook_id).where(_is_due).distinct()))


def claim_delivery(connection: Connection, webhook_id: str, lease_seconds: float) -> Row[Any] | None:
    """Begin an attempt. If no outcome is recorded within the lease, the delivery is due again."""
    due = select(deliveries.c.id).where(deliveries.c.webhook_id == webhook_id, _is_due)
    first = connection.scalar(
        due.order_by(deliveries.c.next_attempt_at).limit(1).with_for_update(skip_locked=True)
    )
    if first is None:
        return None
    claim = update(deliveries).where(deliveries.c.id == first)
    claim = claim.values(
        attempts=deliveries.c.attempts + 1, attempted_at=Now(), next_attempt_at=Now() + lease_seconds
    )
    return connection.execute(claim.returning(deliveries)).one()


def record_attempt(
    connection: Connection,
    claimed: Row[Any],
    response_status: int | None,
    detail: str | None,
    retry: bool = True,
) -> None:
    """`detail` says why it failed. A failure is recorded only for the latest attempt; a success always is."""
    this = (deliveries.c.id == claimed.id) & (deliveries.c.status == "pending")
    values: dict[str, Any] = {"response_status": response_status, "detail": detail}
    if detail is not None:
        this &= deliveries.c.attempts == claimed.attempts
    if detail is not None and retry and claimed.attempted_at < claimed.created_at + RETRYING_SECONDS:
        pause = min(FIRST_PAUSE_SECONDS * 2 ** (claimed.attempts - 1), LONGEST_PAUSE_SECONDS)
        values["next_attempt_at"] = Now() + pause
    else:
        values |= {
            "status": "delivered" if detail is None else "failed",
            "next_attempt_at": None,
            "data": None,
        }
    connection.execute(update(deliveries).where(this).values(values))


def list_deliveries(
    connection: Connection,
    webhook_id: str,
    status: DeliveryStatus | None,
    before: tuple[float, str] | None,
    limit: int,
) -> list[Row[Any]]:
    """Newest first, without their data."""
    order = (deliveries.c.created_at, deliveries.c.id)
    query = select(*(column for column in deliveries.c if column.name != "data"))
    query = query.where(deliveries.c.webhook_id == webhook_id)
    if status:
        query = query.where(deliveries.c.status == status)
    if before:
        query = query.where(tuple_(*order) < tuple_(*map(literal, before)))
    return list(connection.execute(query.order_by(*(column.desc() for column in order)).limit(limit)))


def prune_deliveries(connection: Connection, older_than_seconds: float) -> None:
    old = (deliveries.c.created_at < Now() - older_than_seconds) & (deliveries.c.status != "pending")
    ids = select(deliveries.c.id).where(old).limit(10_000).with_for_update(skip_locked=True)
    connection.execute(delete(deliveries).where(deliveries.c.id.in_(ids)))
