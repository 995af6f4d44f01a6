"""Schedules, and when each is next due. A schedule's row is locked while it is changed or started."""

import uuid
from dataclasses import dataclass
from typing import Any, Self

from sqlalchemy import Connection, Row, delete, func, insert, literal, select, tuple_, update

from domain.errors import Conflict, NotFound
from models.cron import times_after
from models.keys import Caller
from models.sql import Now
from models.tables import schedule_runs, schedules, sites

MOST_SCHEDULES = 10_000
NOT_WAITING = {"waiting_since": None, "waiting_for": None}

_with_site = select(schedules, sites.c.name.label("site"), sites.c.settings, Now().label("now")).outerjoin(
    sites
)


@dataclass(frozen=True)
class StoredSchedule:
    id: str
    site: str | None
    key_id: int
    """The key that last changed it. With no site, the key that made it, since that decides who sees it."""
    definition: dict[str, Any]
    zone: str
    """Its own time zone, else its site's, else UTC."""
    created_at: float
    next_run: float | None
    waiting_since: float | None
    waiting_for: str | None
    now: float
    """The database's clock when it was read."""

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        zone = row.definition["time_zone"] or (row.settings or {}).get("time_zone") or "UTC"
        return cls(zone=zone, **{name: row._mapping[name] for name in cls.__annotations__ if name != "zone"})

    @property
    def timing(self) -> tuple[str, str, bool]:
        return self.definition["cron"], self.zone, self.definition["paused"]


def _set(connection: Connection, schedule_id: str, **values: Any) -> None:
    connection.execute(update(schedules).where(schedules.c.id == schedule_id).values(values))


def get_schedule(
    connection: Connection, schedule_id: str, caller: Caller, lock: bool = False
) -> StoredSchedule:
    query = _with_site.where(schedules.c.id == schedule_id)
    row = connection.execute(query.with_for_update(of=schedules) if lock else query).first()
    if row is None or not caller.may_see(row.site, row.key_id):
        raise NotFound(f"There is no schedule {schedule_id!r}. GET /v1/schedules lists them.")
    return StoredSchedule.of(row)


def list_schedules(
    connection: Connection, caller: Caller, site: str | None, after: tuple[float, str], limit: int
) -> list[StoredSchedule]:
    """Oldest first."""
    order = (schedules.c.created_at, schedules.c.id)
    query = _with_site.where(tuple_(*order) > tuple_(*map(literal, after)))
    if site is not None:
        query = query.where(sites.c.name == site)
    if caller.sites is not None:
        its_own = schedules.c.site_id.is_(None) & (schedules.c.key_id == caller.key_id)
        query = query.where(sites.c.name.in_(caller.sites) | its_own)
    return [StoredSchedule.of(row) for row in connection.execute(query.order_by(*order).limit(limit))]


def create_schedule(
    connection: Connection, definition: dict[str, Any], site_id: int | None, caller: Caller
) -> str:
    if connection.execute(select(func.count()).select_from(schedules)).scalar_one() >= MOST_SCHEDULES:
        raise Conflict(f"There are {MOST_SCHEDULES:,} schedules, which is the limit. Delete some.")
    schedule_id = uuid.uuid4().hex
    row = {"id": schedule_id, "site_id": site_id, "key_id": caller.key_id, "definition": definition}
    connection.execute(insert(schedules).values(**row, created_at=Now()))
    set_next_run(connection, get_schedule(connection, schedule_id, caller))
    return schedule_id


def change_schedule(
    connection: Connection, before: StoredSchedule, definition: dict[str, Any], caller: Caller
) -> None:
    """A run that is due or waiting stays so, unless the schedule's times change."""
    _set(connection, before.id, definition=definition, key_id=caller.key_id if before.site else before.key_id)
    after = get_schedule(connection, before.id, Caller())
    if after.timing != before.timing:
        set_next_run(connection, after)


def pause_accepting(connection: Connection, key_id: int) -> list[StoredSchedule]:
    """Pause the schedules that accept orders as this key last set them, and return them."""
    its_own = _with_site.where(schedules.c.key_id == key_id).with_for_update(of=schedules)
    accepting = [
        StoredSchedule.of(row)
        for row in connection.execute(its_own.order_by(schedules.c.created_at))
        if row.definition["accept_below"] is not None and not row.definition["paused"]
    ]
    for schedule in accepting:
        change_schedule(connection, schedule, {**schedule.definition, "paused": True}, Caller(key_id))
    return accepting


def delete_schedule(connection: Connection, schedule: StoredSchedule) -> None:
    connection.execute(delete(schedules).where(schedules.c.id == schedule.id))


def set_next_run(connection: Connection, schedule: StoredSchedule) -> None:
    """To its first time from now on. That is after its last run too, in case the clock was set back."""
    cron, zone, paused = schedule.timing
    last = select(func.max(schedule_runs.c.due_at)).where(schedule_runs.c.schedule_id == schedule.id)
    after = max(schedule.now, connection.scalar(last) or 0)
    next_run = None if paused else next(times_after(cron, zone, after), None)
    _set(connection, schedule.id, next_run=next_run, check_at=next_run, **NOT_WAITING)


def follow_time_zone(connection: Connection, site_id: int) -> None:
    """Move the next runs of the schedules that keep a site's time, after its zone has changed.

    A run that is due or waiting stays so.
    """
    at_site = _with_site.where(schedules.c.site_id == site_id).with_for_update(of=schedules)
    for row in connection.execute(at_site).all():
        if row.definition["time_zone"] is None and row.next_run is not None and row.next_run > row.now:
            set_next_run(connection, StoredSchedule.of(row))


def due_ids(connection: Connection) -> list[str]:
    due = select(schedules.c.id).where(schedules.c.check_at <= Now())
    return list(connection.scalars(due.order_by(schedules.c.check_at)))


def claim_due(connection: Connection, schedule_id: str) -> StoredSchedule | None:
    """Lock it, unless another worker has it or has dealt with it."""
    due = _with_site.where(schedules.c.id == schedule_id, schedules.c.check_at <= Now())
    row = connection.execute(due.with_for_update(skip_locked=True, of=schedules)).first()
    return StoredSchedule.of(row) if row else None


def postpone(connection: Connection, schedule: StoredSchedule, reason: str, seconds: float) -> None:
    since = schedule.waiting_since or schedule.now
    _set(connection, schedule.id, check_at=schedule.now + seconds, waiting_since=since, waiting_for=reason)
