"""Starts the schedules that are due. Every worker does; the job and the next time are written in one
transaction that holds the schedule's row, so each run starts once."""

import logging
from datetime import UTC, datetime
from itertools import islice, takewhile

from pydantic_core import to_json
from sqlalchemy import Connection

from models import schedules
from models.cron import times_after
from models.database import UNAVAILABLE, Database
from models.jobs import UNFINISHED, create_job
from models.keys import Caller
from models.schedule_runs import last_run, record_run
from models.schedules import StoredSchedule
from models.sites import get_site
from worker.site_sales import first_awaited_day

RECHECK_SECONDS = 5
MOST_SKIPS_COUNTED = 10_000

log = logging.getLogger(__name__)


def start_due_runs(database: Database) -> None:
    with database.glance() as connection:
        due = schedules.due_ids(connection)
    for schedule_id in due:
        try:
            with database.write() as connection:
                if schedule := schedules.claim_due(connection, schedule_id):
                    _start_or_wait(connection, schedule)
        except UNAVAILABLE:
            raise
        except Exception:
            log.exception("A schedule could not be started", extra={"fields": {"schedule_id": schedule_id}})


def _start_or_wait(connection: Connection, schedule: StoredSchedule) -> None:
    """The request is checked again when a worker loads it, so what is wrong by now makes a failed job."""
    previous = last_run(connection, schedule.id)
    if previous and previous.status in UNFINISHED:
        return schedules.postpone(connection, schedule, "The previous run's job to end.", RECHECK_SECONDS)
    waited_for = schedule.waiting_for
    if awaited := _awaited_sales(connection, schedule):
        waited = schedule.now - (schedule.waiting_since or schedule.now)
        if waited < schedule.definition["wait_for_sales_minutes"] * 60:
            return schedules.postpone(connection, schedule, f"{awaited}.", RECHECK_SECONDS)
        waited_for = f"{awaited}, which did not come in time."
    kind, request = schedule.definition["kind"], to_json(schedule.definition["request"])
    job_id = create_job(
        connection, kind, request, schedule.site, Caller(schedule.key_id), f"schedule-{schedule.id}"
    )
    assert schedule.next_run is not None
    later = times_after(schedule.definition["cron"], schedule.zone, schedule.next_run)
    skipped = sum(1 for _ in islice(takewhile(lambda time: time <= schedule.now, later), MOST_SKIPS_COUNTED))
    record_run(connection, schedule.id, job_id, schedule.next_run, skipped, waited_for)
    return schedules.set_next_run(connection, schedule)


def _awaited_sales(connection: Connection, schedule: StoredSchedule) -> str | None:
    if not (schedule.definition["wait_for_sales_minutes"] and schedule.site):
        return None
    site = get_site(connection, schedule.site)
    day = first_awaited_day(connection, site, site.date_at(datetime.fromtimestamp(schedule.now, UTC)))
    return f"The sales from {day} on" if day else None
