"""Today: plan, edit each supplier's draft, and accept."""

from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any
from urllib.parse import quote, unquote

from fastapi import Response
from pydantic import ValidationError
from pydantic_core import from_json, to_json
from starlette.datastructures import FormData

from api.routes.accepting import Edits, accept_plan
from api.routes.drafts import DraftEdits, EditedDrafts, drafts_at, edit_draft_lines, lines_of
from api.routes.jobs import cancel_job
from api.routes.overview import overview_of
from api.workspace.desk import Desk, Named, PageNumber, Pager, TheDesk, page_router, writer_for
from api.workspace.forgery import Posted
from api.workspace.forms import number_in
from api.workspace.wording import plain
from domain.buying.drafts import DraftLine
from domain.demand.periods import Timeline
from domain.errors import Conflict, InvalidInput, RestockError
from domain.inventory.assessment.order_lines import Order
from domain.inventory.plans import PlanRequest
from models.drafts import DraftEdit
from models.jobs import UNFINISHED, list_jobs
from models.overviews import ProductQuery, find_overview, list_health
from worker.accepting import EditedOrder
from worker.job_status import Job
from worker.kinds import KINDS
from worker.submission import submit

LINES_A_PAGE = 40
SUPPLIERS_A_PAGE = 60
MOST_NAMED = 3

router = page_router()


def input_name(line: DraftLine) -> str:
    return f"quantity:{line.reference}:{quote(line.planned.product, safe='')}"


def parts_of(order: Order) -> list[tuple[float, str]]:
    """Its arithmetic, demand first. Parts are rounded through their running total, so that they add up."""
    own = order.arithmetic
    assert own is not None
    parts = [
        (own.demand, "demand"),
        (-own.lost_before_arrival, "missed before it comes"),
        (own.expiring, "expiring"),
        (own.safety_stock, "safety stock" if own.safety_stock > 0 else "left unserved"),
        (own.backlog, "owed"),
        (-own.stock, "in stock"),
        (-own.on_order, "on order"),
        (own.rounding, "rounding"),
    ]
    decimals = 2 if order.quantity % 1 else 0 if own.demand >= 10 else 1
    totals = [0, *(round(total, decimals) for total in accumulate(units for units, _ in parts))]
    steps = [
        (round(now - before, decimals), name)
        for (before, now), (_, name) in zip(pairwise(totals), parts, strict=True)
    ]
    return [steps[0], *(step for step in steps[1:] if step[0])]


def _today(
    desk: Desk,
    order: str = "",
    page: int = 1,
    typed: Mapping[str, Any] | None = None,
    errors: Mapping[str, str] | None = None,
    refusal: RestockError | None = None,
) -> Response:
    site, values = desk.site, dict[str, Any]()
    with desk.service.database.read() as connection:
        latest = list_jobs(connection, desk.caller, None, 1, kind="plans", site=site.name)
        row = find_overview(connection, site)
        if row:
            overview, drafts = overview_of(row, site), drafts_at(connection, site)
            items = drafts.items
            waiting = [each for each in items if not each.accepted]
            shown, start = items, 0
            if sum(each.lines for each in items) > LINES_A_PAGE:
                shown = [next((e for e in items if e.reference == order), (waiting or items)[0])]
                start = items.index(shown[0]) // SUPPLIERS_A_PAGE * SUPPLIERS_A_PAGE
            pagers = {each.reference: Pager(page, LINES_A_PAGE, each.lines) for each in shown}
            values = {
                "drafts": drafts,
                "shown": shown,
                "tabs": Pager(start // SUPPLIERS_A_PAGE + 1, SUPPLIERS_A_PAGE, len(items)),
                "pagers": pagers,
                "lines": {ref: lines_of(connection, site, ref, p.first, p.size) for ref, p in pagers.items()},
                "running_out": list_health(
                    connection, site, ProductQuery(concern="running_out"), 0, MOST_NAMED
                )[0],
                "is_past": Timeline(overview.frequency, overview.start, 1).end <= site.today()
                and site.date_at(overview.planned_at) < site.today(),
            }
    job = Job.of(latest[0], desk.service.settings.root_path) if latest else None
    return desk.show(
        "today",
        refusal.status if refusal else 422 if errors else 200,
        overview=overview if row else None,
        running=job if job and job.status in UNFINISHED else None,
        failure=job.error.detail if job and job.error else None,
        typed=typed or {},
        errors=errors or {},
        problem=refusal and plain(refusal.detail),
        input_name=input_name,
        parts_of=parts_of,
        **values,
    )


@router.get("/today")
def get_today(desk: TheDesk, order: str = "", page: PageNumber = 1) -> Response:
    return _today(desk, order, page)


@router.post("/plan")
def start_plan(desk: TheDesk) -> Response:
    body, service = {"site": desk.site.name}, desk.service
    request = PlanRequest.model_validate(body)
    writer_for(desk.request).once(
        lambda connection: submit(
            connection,
            service.settings,
            KINDS["plans"],
            request,
            to_json(body),
            desk.caller,
            desk.request.state.id,
        )
    )
    service.doorbell.ring()
    return desk.go("today")


@router.post("/plan/stop")
def stop_plan(desk: TheDesk, job: Named) -> Response:
    cancel_job(job, desk.service, desk.caller, writer_for(desk.request))
    return desk.go("today")


def _edits_in(form: FormData) -> tuple[list[DraftEdit], dict[str, str]]:
    """The quantities that can be read, and an error for each other input."""
    edits, errors = [], {}
    for name, text in form.items():
        if name.startswith("quantity:") and name.count(":") == 2:
            _, reference, product = name.split(":")
            try:
                edits.append(
                    DraftEdit(reference=reference, product=unquote(product), quantity=number_in(str(text)))
                )
            except (InvalidInput, ValidationError):
                errors[name] = "Give a quantity of 0 or more. 0 drops the line."
    return edits, errors


def _save(desk: Desk, edits: list[DraftEdit]) -> EditedDrafts:
    answer = edit_draft_lines(desk.site.name, DraftEdits(items=edits), writer_for(desk.request))
    return EditedDrafts.model_validate_json(bytes(answer.body))


@router.post("/today/line")
def edit_line(desk: TheDesk, form: Posted) -> Response:
    """The parts of the page that a quantity changes."""
    edits, errors = _edits_in(form)
    if errors or len(edits) != 1:
        raise InvalidInput(next(iter(errors.values()), "Send one quantity."))
    drafts = _save(desk, edits)
    return desk.show("edited", drafts=drafts, line=drafts.lines[0], name=input_name(drafts.lines[0]))


@router.post("/today")
def save_or_accept(desk: TheDesk, form: Posted, order: str = "", page: PageNumber = 1) -> Response:
    """What is ordered is what the page showed, whatever another buyer has typed meanwhile."""
    (edits, errors), wanted = _edits_in(form), str(form.get("accept", ""))
    if errors:
        return _today(desk, order, page, form, errors)
    try:
        saved = _save(desk, edits)
        if saved.plan_id != form.get("plan"):
            raise Conflict(
                "A newer plan has replaced the one that you saw. Check this one, and accept again."
            )
        if not wanted:
            return desk.go("today", order=order, page=page if page > 1 else None, done="saved")
        seen = [
            EditedOrder(product=each.planned.product, supplier=each.planned.supplier, quantity=each.quantity)
            for each in saved.lines
        ]
        chosen = [each for each in saved.items if wanted in ("all", each.reference)]
        if all(each.accepted for each in chosen):
            return desk.go("today", order=order, done="accepted_before")
        body = Edits(items=seen, references=[each.reference for each in chosen], drafts=True)
        answer = accept_plan(saved.plan_id, desk.service, desk.caller, writer_for(desk.request), body)
    except RestockError as error:
        return _today(desk, order, page, form, refusal=error)
    is_empty = not from_json(bytes(answer.body))["added"]
    done = "accepted" if not is_empty else "accepted_before" if any(e.value for e in chosen) else "dropped"
    return desk.go("today", order=order if wanted == "all" else wanted, done=done)
