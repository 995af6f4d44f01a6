from datetime import UTC, datetime
from typing import Annotated, Any, Self

from fastapi import Path, Query, Response
from pydantic import AfterValidator, Field
from sqlalchemy import Connection, Row

from api.context import TheCaller, TheService
from api.lists import Page, ThePaging
from api.routing import new_router
from api.writing import TheWriter, json_response
from domain.schema import Code, Frozen, Notice
from models import webhooks
from models.changes import Changes
from models.deliveries import DeliveryStatus, Event, list_deliveries
from worker.webhooks.addresses import checked_addresses, parse_url

router = new_router("Webhooks")

WebhookId = Annotated[Code, Path(description="The webhook's id.")]


def _is_url(text: str) -> str:
    parse_url(text)
    return text


class WebhookRequest(Frozen):
    """Where to send events, and which."""

    url: Annotated[str, Field(max_length=2_000), AfterValidator(_is_url)]
    """An http or https URL. A host with a private address must be listed in `RESTOCK_WEBHOOK_HOSTS`."""
    events: list[Event] = Field(min_length=1, max_length=100)
    """The types of event to send."""


class Delivery(Frozen):
    """One event for one webhook, and how sending it has gone."""

    id: str
    """Sent as the `webhook-id` header, the same on every attempt."""
    event: Event
    """The event's type."""
    job_id: str
    """The job or plan that it is about."""
    status: DeliveryStatus
    """`pending` until the receiver answers with a 2xx status, or a day of attempts has failed."""
    attempts: int
    """How many attempts have begun."""
    response_status: int | None
    """The HTTP status that the last finished attempt got."""
    detail: str | None
    """Why that attempt failed."""
    created_at: datetime
    """When the event happened."""
    attempted_at: datetime | None
    """When the last attempt began."""
    next_attempt_at: datetime | None
    """When the next is due."""

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        # Pydantic reads seconds since 1970 as a time in UTC.
        return cls(**{name: getattr(row, name) for name in cls.model_fields})


class Webhook(Frozen):
    """A URL that is told of events."""

    id: str
    """Its name in paths."""
    url: str
    """Where events are sent."""
    events: list[Event]
    """The types of event that are sent."""
    sites: list[str] | None
    """The sites that it hears of, which are those of the key that made it. Null for all."""
    active: bool
    """False once that key has been revoked. Nothing is sent then."""
    created_at: datetime
    """When it was made."""
    last_delivery: Delivery | None
    """The latest event, and how sending it has gone."""


class NewWebhook(Webhook):
    """A webhook that has just been made."""

    secret: str
    """The key of its signatures. It is shown only now."""
    warnings: list[Notice]
    """What to know about its URL."""


def _shown(connection: Connection, row: Row[Any]) -> Webhook:
    latest = list_deliveries(connection, row.id, None, None, 1)
    return Webhook(
        id=row.id,
        url=row.url,
        events=row.events,
        sites=row.sites,
        active=row.revoked_at is None,
        created_at=datetime.fromtimestamp(row.created_at, UTC),
        last_delivery=Delivery.of(latest[0]) if latest else None,
    )


@router.post("/webhooks", status_code=201, response_model=NewWebhook)
def create_webhook(
    body: WebhookRequest, service: TheService, caller: TheCaller, writer: TheWriter
) -> Response:
    """Have events posted to a URL as `{type, timestamp, data}`, signed as Standard Webhooks specifies.

    `data` is the job, or the acceptance. Each event is sent until it gets a 2xx answer, for up to a day.
    """
    url, warnings = parse_url(body.url), []
    try:
        checked_addresses(url, service.settings)
    except OSError:
        detail = f"{url.host} has no address now. Check its spelling; it is looked up again for each event."
        warnings.append(Notice(code="unknown_host", detail=detail))

    def create(connection: Connection) -> str:
        row = webhooks.create_webhook(connection, body.url, body.events, caller)
        return NewWebhook(
            **dict(_shown(connection, row)), secret=row.secret, warnings=warnings
        ).model_dump_json()

    return json_response(writer.once(create), 201)


@router.get("/webhooks", response_model=Page[Webhook])
def list_webhooks(service: TheService, caller: TheCaller, paging: ThePaging) -> Any:
    """Webhooks, oldest first. A key that is limited to sites sees only those that it made."""
    after = paging.after(tuple[float, str], (0.0, ""))
    with service.database.read() as connection:
        rows = webhooks.list_webhooks(connection, caller, after, paging.to_fetch)
        page = paging.page(rows, lambda row: (row.created_at, row.id))
        return {**page, "items": [_shown(connection, row) for row in page["items"]]}


@router.get("/webhooks/{id}")
def get_webhook(id: WebhookId, service: TheService, caller: TheCaller) -> Webhook:
    """A webhook, without its secret."""
    with service.database.read() as connection:
        return _shown(connection, webhooks.get_webhook(connection, id, caller))


@router.delete("/webhooks/{id}")
def delete_webhook(id: WebhookId, service: TheService, caller: TheCaller) -> Changes:
    """Remove a webhook, with the events that have not reached it yet."""
    with service.database.write() as connection:
        webhooks.delete_webhook(connection, id, caller)
    return Changes(removed=1)


@router.get("/webhooks/{id}/deliveries", response_model=Page[Delivery])
def list_webhook_deliveries(
    id: WebhookId,
    service: TheService,
    caller: TheCaller,
    paging: ThePaging,
    status: Annotated[DeliveryStatus | None, Query(description="Only those in this state.")] = None,
) -> Any:
    """A webhook's events and their outcomes, newest first."""
    with service.database.read() as connection:
        webhooks.get_webhook(connection, id, caller)
        rows = list_deliveries(connection, id, status, paging.after(tuple[float, str], None), paging.to_fetch)
    page = paging.page(rows, lambda row: (row.created_at, row.id))
    return {**page, "items": [Delivery.of(row) for row in page["items"]]}
