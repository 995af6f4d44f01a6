from datetime import UTC, datetime
from typing import Annotated, Any, Self

from fastapi import Path, Response
from pydantic import Field, ValidationError, model_validator
from pydantic_core import to_json
from sqlalchemy import Connection, Row

from api.context import Service, TheCaller, TheService
from api.lists import Page, ThePaging
from api.routes.jobs import OneSite
from api.routing import new_router
from api.writing import TheWriter, json_response
from domain.demand.request import HistoryRequest
from domain.errors import InvalidInput, TooLarge
from domain.schema import Code, Frozen, Positive
from domain.validation import fail_fast_validator
from models import schedule_runs, schedules
from models.changes import Changes
from models.cron import Cron, in_words
from models.keys import Caller
from models.schedules import StoredSchedule
from models.sites import TimeZone, get_site
from worker.accepting import ScheduledAcceptance
from worker.job_status import Job
from worker.kinds import KINDS, KindName
from worker.problems import validation_problem
from worker.submission import site_of

LARGEST_REQUEST_BYTES = 2**20

router = new_router("Schedules")

ScheduleId = Annotated[Code, Path(description="The schedule's id.")]


class ScheduleSettings(Frozen):
    """A job to run at set times."""

    kind: KindName
    """The route that the request is for, such as `plans`."""
    request: dict[str, Any]
    """The job's request, as that route takes it."""
    cron: Cron
    """Minute, hour, day of month, month and weekday. `0 5 * * 1-5` is 05:00 from Monday to Friday."""
    time_zone: TimeZone | None = None
    """The IANA zone of those times. By default the site's, else UTC."""
    paused: bool = False
    """While true, nothing is started or accepted. Times that pass meanwhile are not made up for."""
    wait_for_sales_minutes: float = Field(0, ge=0, le=1_440)
    """How long a run waits for yesterday's sales, if the site should have some. Then it runs without them."""
    accept_below: Positive | None = None
    """Money. Each supplier's orders of a plan's first period are accepted if together they are worth less."""


class ScheduleDefinition(ScheduleSettings):
    """All of a schedule's settings. To change one, read the schedule, edit the answer and send it back."""

    @model_validator(mode="before")
    @classmethod
    def _without_state(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        state = Schedule.model_fields.keys() - cls.model_fields.keys()
        return {name: value for name, value in given.items() if name not in state}

    def job_request(self) -> HistoryRequest:
        if len(to_json(self.request)) > LARGEST_REQUEST_BYTES:
            raise TooLarge(
                "A schedule's request is limited to 1 MB. Store the data at a site, and name that."
            )
        try:
            return fail_fast_validator(KINDS[self.kind].request).validate_python(self.request)
        except ValidationError as error:
            fault = validation_problem(error.errors(), self.request).errors[0]
            raise InvalidInput(fault.detail, fault.pointer) from None


class Run(Frozen):
    """One job that a schedule started."""

    due_at: datetime
    """When it was due."""
    skipped: int
    """How many later times had also passed when it started. It stands for them too."""
    waited_for: str | None
    """What it waited for before it started."""
    job: Job
    """The job, with its status and any error."""
    acceptance: ScheduledAcceptance | None
    """With `accept_below`, once the plan is made: what was accepted, and why the rest was not."""

    @classmethod
    def of(cls, row: Row[Any], root_path: str) -> Self:
        return cls(
            due_at=datetime.fromtimestamp(row.due_at, UTC),
            skipped=row.skipped,
            waited_for=row.waited_for,
            job=Job.of(row, root_path),
            acceptance=row.accepting,
        )


class Schedule(ScheduleSettings):
    """A schedule's settings and its state."""

    id: str
    """Its name in paths."""
    site: str | None
    """The site whose data its jobs use."""
    description: str
    """Its times in words, with the zone in use."""
    next_run: datetime | None
    """When the next run is due. It is in the past while that run waits, and null while paused."""
    waiting_for: str | None
    """What the run that is due waits for."""
    last_job: str | None
    """The id of the latest run's job."""
    last_run: Run | None
    """The latest run."""


def _shown(service: Service, connection: Connection, stored: StoredSchedule) -> Schedule:
    last = schedule_runs.last_run(connection, stored.id)
    return Schedule(
        **stored.definition,
        id=stored.id,
        site=stored.site,
        description=f"{in_words(stored.definition['cron'])} ({stored.zone})",
        next_run=None if stored.next_run is None else datetime.fromtimestamp(stored.next_run, UTC),
        waiting_for=stored.waiting_for,
        last_job=last.id if last else None,
        last_run=Run.of(last, service.settings.root_path) if last else None,
    )


def _read(service: Service, connection: Connection, schedule_id: str, caller: Caller) -> Schedule:
    return _shown(service, connection, schedules.get_schedule(connection, schedule_id, caller))


def _checked_site(connection: Connection, body: ScheduleDefinition, caller: Caller) -> str | None:
    """Check the request as its own route would, and that the schedule's options suit it."""
    try:
        request = body.job_request()
        site = site_of(connection, request, caller)
    except InvalidInput as error:
        raise InvalidInput(error.detail, f"/request{error.pointer}") from None
    if body.wait_for_sales_minutes and request.site is None:
        raise InvalidInput("Only a site's sales can be waited for. Name one.", "/request/site")
    if body.accept_below is not None:
        if body.kind != "plans" or request.site is None:
            raise InvalidInput("Only a site's plans can be accepted. Leave it out.", "/accept_below")
        if request.start is not None:
            raise InvalidInput(
                "A plan that is accepted must start on its own day. Leave it out.", "/request/start"
            )
    return site


@router.post("/schedules", status_code=201, response_model=Schedule)
def create_schedule(
    body: ScheduleDefinition, service: TheService, caller: TheCaller, writer: TheWriter
) -> Response:
    """Run a job at set times. After downtime it runs once, however many times have passed."""

    def create(connection: Connection) -> str:
        site = _checked_site(connection, body, caller)
        site_id = get_site(connection, site).id if site else None
        schedule_id = schedules.create_schedule(connection, body.model_dump(mode="json"), site_id, caller)
        return _read(service, connection, schedule_id, caller).model_dump_json()

    return json_response(writer.once(create), 201)


@router.get("/schedules", response_model=Page[Schedule])
def list_schedules(service: TheService, caller: TheCaller, paging: ThePaging, site: OneSite = None) -> Any:
    """Schedules, oldest first, each with its latest run."""
    after = paging.after(tuple[float, str], (0.0, ""))
    with service.database.read() as connection:
        found = schedules.list_schedules(connection, caller, site, after, paging.to_fetch)
        page = paging.page(found, lambda each: (each.created_at, each.id))
        return {**page, "items": [_shown(service, connection, each) for each in page["items"]]}


@router.get("/schedules/{id}")
def get_schedule(id: ScheduleId, service: TheService, caller: TheCaller) -> Schedule:
    """A schedule, with its next time and its latest run."""
    with service.database.read() as connection:
        return _read(service, connection, id, caller)


@router.put("/schedules/{id}")
def put_schedule(
    id: ScheduleId, body: ScheduleDefinition, service: TheService, caller: TheCaller
) -> Schedule:
    """Replace a schedule's settings. Those that are left out go back to their defaults."""
    with service.database.write() as connection:
        before = schedules.get_schedule(connection, id, caller, lock=True)
        if _checked_site(connection, body, caller) != before.site:
            raise InvalidInput("A schedule stays with its site. Make a new one for another.", "/request/site")
        schedules.change_schedule(connection, before, body.model_dump(mode="json"), caller)
        return _read(service, connection, id, caller)


@router.delete("/schedules/{id}")
def delete_schedule(id: ScheduleId, service: TheService, caller: TheCaller) -> Changes:
    """Remove a schedule. The jobs that it has started stay."""
    with service.database.write() as connection:
        schedules.delete_schedule(connection, schedules.get_schedule(connection, id, caller, lock=True))
    return Changes(removed=1)


def _set_paused(
    service: Service, connection: Connection, schedule_id: str, caller: Caller, paused: bool
) -> Schedule:
    before = schedules.get_schedule(connection, schedule_id, caller, lock=True)
    schedules.change_schedule(connection, before, {**before.definition, "paused": paused}, caller)
    return _read(service, connection, schedule_id, caller)


@router.post("/schedules/{id}/pause", response_model=Schedule)
def pause_schedule(id: ScheduleId, service: TheService, caller: TheCaller, writer: TheWriter) -> Response:
    """Start and accept nothing until it is resumed. A run that is waiting is dropped."""
    return writer.answer(lambda connection: _set_paused(service, connection, id, caller, True))


@router.post("/schedules/{id}/resume", response_model=Schedule)
def resume_schedule(id: ScheduleId, service: TheService, caller: TheCaller, writer: TheWriter) -> Response:
    """Run again from the next time on."""
    return writer.answer(lambda connection: _set_paused(service, connection, id, caller, False))


@router.get("/schedules/{id}/runs", response_model=Page[Run])
def list_schedule_runs(id: ScheduleId, service: TheService, caller: TheCaller, paging: ThePaging) -> Any:
    """A schedule's runs, newest first, for as long as their jobs are kept."""
    with service.database.read() as connection:
        schedules.get_schedule(connection, id, caller)
        rows = schedule_runs.list_runs(connection, id, paging.after(float, None), paging.to_fetch)
    page = paging.page(rows, lambda row: row.due_at)
    return {**page, "items": [Run.of(row, service.settings.root_path) for row in page["items"]]}
