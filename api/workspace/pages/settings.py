"""A site's settings and its schedule, and the few of them that a first plan needs."""

import re
from dataclasses import replace
from typing import Any

from fastapi import Response

from api.lists import Paging
from api.routes import schedules
from api.routes.first_steps import zero_uncounted_products
from api.routes.schedules import Schedule, ScheduleDefinition
from api.workspace.desk import Desk, Named, TheDesk, page_router, writer_for
from api.workspace.forgery import Posted
from api.workspace.forms import Form, Input
from api.workspace.inputs import HOLDING_RATE, LEAD_TIME_DAYS, ORDER_DAYS, SERVICE_TARGET, for_site
from api.workspace.pages.today import start_plan
from domain.demand.periods import WEEKDAYS
from domain.errors import InvalidInput
from models.products import any_counted

Json = dict[str, Any]
MOST_SCHEDULES = 20
SUGGESTED = {"lead_time_days": 7, "fill_rate": 0.95, "holding_rate": 0.25}


def _default(each: Input) -> Input:
    return replace(each, name=f"product_defaults.{each.name}")


FIRST_TERMS = [_default(each) for each in (LEAD_TIME_DAYS, SERVICE_TARGET, HOLDING_RATE)]
PLACE = [
    Input("currency", "Currency", "text", "Such as EUR or USD"),
    Input("time_zone", "Time zone", "text", "Such as Europe/Madrid"),
    Input("locale", "Dates and numbers", "text", "Such as en-US or de-DE"),
]
UNCOUNTED = Input(
    "uncounted",
    "Take products that have no stock count as out of stock",
    "checkbox",
    "Otherwise they are left out until you count them",
)
SITE = [
    *PLACE,
    Input("address", "Delivery address", "text", "Printed on purchase orders"),
    Input("country", "Public holidays", "text", "A country such as DE, or a region such as DE-BW"),
    Input(
        "frequency",
        "Plan by",
        "choice",
        "Terms stated by period count in this",
        {"": "Day", "week": "Week", "month": "Month"},
    ),
    Input("budget", "Budget a {period}", hint="The most to order"),
    Input("closed_dates", "Closed on", "dates", "Such as 2027-12-25, 2027-12-26"),
    *FIRST_TERMS,
    _default(Input("order_cost", "Cost of one order line", hint="Makes orders fewer and larger")),
    _default(ORDER_DAYS),
]
_SCHEDULE = [
    Input("wait_for_sales_minutes", "Wait for yesterday's sales (minutes)"),
    Input("accept_below", "Accept orders worth less than", hint="Empty accepts nothing"),
    Input("paused", "Paused", "checkbox"),
]
_TIMES = [
    Input("time", "Plan at", "time", required=True),
    Input("weekdays", "On", "weekdays", "None ticked means every day"),
]
_CRON = [Input("cron", "Times", "text", "As cron: minute, hour, day, month, weekday", required=True)]
_PLAIN_CRON = re.compile(r"(\d\d?) (\d\d?) \* \* (\*|[0-7](?:[,-][0-7])*)")

router = page_router()


def _site_form(desk: Desk, name: str, inputs: list[Input]) -> Form:
    return Form(name, for_site(inputs, desk.site.settings.frequency, desk.settings), desk.settings)


@router.get("/setup")
def get_setup(desk: TheDesk) -> Response:
    form = _site_form(desk, "setup", [*FIRST_TERMS, *PLACE, UNCOUNTED])
    for each in FIRST_TERMS:
        if each.name in form.texts:
            form.texts[each.name] = form.texts[each.name] or each.text_in({"product_defaults": SUGGESTED})
    with desk.service.database.glance() as connection:
        form.texts[UNCOUNTED.name] = "" if any_counted(connection, desk.site) else "on"
    return desk.show("setup", form=form)


@router.post("/setup")
def finish_setup(desk: TheDesk, posted: Posted) -> Response:
    form = _site_form(desk, "setup", [*FIRST_TERMS, *PLACE, UNCOUNTED])
    with form.catching():
        settings = form.applied(posted)
        is_empty = settings.pop(UNCOUNTED.name, False)
        desk.store_settings(settings)
        if is_empty:
            zero_uncounted_products(desk.writer())
        return start_plan(desk)
    return desk.show("setup", form.status, form=form)


def _times_in(cron: str) -> Json | None:
    """The time and the weekdays, if the expression says no more than that."""
    if not (found := _PLAIN_CRON.fullmatch(cron)):
        return None
    spans = [[int(end) for end in part.split("-")] for part in found[3].split(",") if part != "*"]
    days = {(number - 1) % 7 for span in spans for number in range(span[0], span[-1] + 1)}
    return {"time": f"{int(found[2]):02}:{int(found[1]):02}", "weekdays": [WEEKDAYS[d] for d in sorted(days)]}


def _cron_of(time: str, weekdays: list[str]) -> str:
    if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", time)):
        raise InvalidInput("Give a time such as 05:30.", "/time")
    days = ",".join(str(number) for number, day in enumerate(WEEKDAYS, start=1) if day in weekdays)
    return f"{int(found[2])} {int(found[1])} * * {days or '*'}"


def _schedule_form(desk: Desk, schedule: Schedule | None) -> Form:
    if schedule is None:
        form = Form(
            "new_schedule", [*_TIMES, *_SCHEDULE[:2]], {"kind": "plans", "request": {"site": desk.site.name}}
        )
        form.texts["time"] = "05:00"
        return form
    stored = schedule.model_dump(
        mode="json", include=set(ScheduleDefinition.model_fields), exclude_defaults=True
    )
    times = _times_in(schedule.cron)
    return Form(
        f"schedule_{schedule.id}", [*(_TIMES if times else _CRON), *_SCHEDULE], stored | (times or {})
    )


def _settings(desk: Desk, failed: Form | None = None) -> Response:
    listed: list[Schedule] = schedules.list_schedules(
        desk.service, desk.caller, Paging(MOST_SCHEDULES, None), desk.site.name
    )["items"]
    shown: list[Schedule | None] = (
        [*listed] if any(each.kind == "plans" for each in listed) else [*listed, None]
    )

    def kept(form: Form) -> Form:
        return failed if failed and failed.name == form.name else form

    return desk.show(
        "settings",
        failed.status if failed else 200,
        form=kept(_site_form(desk, "site", SITE)),
        schedules=[(each, kept(_schedule_form(desk, each))) for each in shown],
    )


@router.get("/settings")
def get_settings(desk: TheDesk) -> Response:
    return _settings(desk)


@router.post("/settings")
def edit_settings(desk: TheDesk, posted: Posted) -> Response:
    form = _site_form(desk, "site", SITE)
    with form.catching():
        desk.store_settings(form.applied(posted))
        return desk.go("settings", done="saved")
    return _settings(desk, form)


@router.post("/schedule")
def edit_schedule(desk: TheDesk, posted: Posted, id: Named | None = None) -> Response:
    service, caller = desk.service, desk.caller
    form = _schedule_form(desk, schedules.get_schedule(id, service, caller) if id else None)
    with form.catching():
        fields = form.applied(posted)
        if "time" in fields:
            fields["cron"] = _cron_of(fields.pop("time"), fields.pop("weekdays", []))
        body = ScheduleDefinition.model_validate(fields)
        if id:
            schedules.put_schedule(id, body, service, caller)
        else:
            schedules.create_schedule(body, service, caller, writer_for(desk.request, posted))
        return desk.go("settings", done="saved")
    return _settings(desk, form)


@router.post("/schedule/remove")
def remove_schedule(desk: TheDesk, id: Named) -> Response:
    schedules.delete_schedule(id, desk.service, desk.caller)
    return desk.go("settings", done="removed")
