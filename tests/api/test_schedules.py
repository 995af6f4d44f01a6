"""Schedules: their times, their waiting, and what they accept."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from sqlalchemy import update
from typer.testing import CliRunner

from api.examples import AUTOMATION_EXAMPLES
from models.cron import times_after
from models.database import Database
from models.tables import schedules
from restock import keys
from tests.api.test_ordering import TODAY, accept, day, due_today, plan, shop
from tests.api.test_webhooks import hook, send
from tests.support.client import TERMS, inline, sales_of
from tests.support.receiver import receiving
from worker.scheduler import start_due_runs

PLAN = {"site": "shop", "horizon": 7}
YEARLY = {"kind": "plans", "request": PLAN, "cron": "0 5 1 1 *"}


def create(service, **settings):
    answer = service.http.post("/v1/schedules", json={**YEARLY, **settings})
    assert answer.status_code == 201, answer.text
    return answer.json()


def path(schedule):
    return f"/v1/schedules/{schedule['id']}"


def check_again(service, minutes_later=0):
    waited = schedules.c.waiting_since - minutes_later * 60
    with service.database.write() as connection:
        connection.execute(update(schedules).values(check_at=schedules.c.next_run, waiting_since=waited))
    start_due_runs(service.database)
    service.work()
    return service.get("/v1/schedules")["items"][0]


@pytest.mark.parametrize(
    ("cron", "after", "expected"),
    [
        # Berlin's clocks went from 02:00 to 03:00 at 01:00 UTC on 30 March 2025.
        ("0 5 * * *", "03-28T12:00", ["03-29T04:00", "03-30T03:00", "03-31T03:00"]),
        ("30 2 * * *", "03-29T00:00", ["03-29T01:30", "03-30T01:00", "03-31T00:30"]),
        ("0,30 2,3 * * *", "03-30T00:00", ["03-30T01:00", "03-30T01:30", "03-31T00:00"]),
        # They went from 03:00 to 02:00 at 01:00 UTC on 26 October.
        ("30 2 * * *", "10-25T12:00", ["10-26T00:30", "10-27T01:30"]),
        ("30 2 * * *", "10-26T01:10", ["10-27T01:30"]),
        ("0 * * * *", "10-25T23:30", ["10-26T00:00", "10-26T01:00", "10-26T02:00"]),
    ],
)
def test_a_clock_change_neither_drops_nor_doubles_a_time(cron, after, expected):
    def moment(text):
        return datetime.fromisoformat(f"2025-{text}Z").timestamp()

    assert list(islice(times_after(cron, "Europe/Berlin", moment(after)), len(expected))) == [
        *map(moment, expected)
    ]


def test_a_schedule_keeps_its_sites_time_unless_it_has_its_own(service):
    def hour_in(zone, schedule):
        return datetime.fromisoformat(service.get(path(schedule))["next_run"]).astimezone(ZoneInfo(zone)).hour

    service.ok("PUT", "/v1/sites/shop", {"time_zone": "Asia/Tokyo"})
    following, own = create(service, cron="0 5 * * *"), create(service, time_zone="America/Lima")
    assert following["description"] == "At 05:00 every day (Asia/Tokyo)"
    assert hour_in("Asia/Tokyo", following) == 5
    service.ok("PUT", "/v1/sites/shop", {"time_zone": "Europe/Madrid"})
    assert (hour_in("Europe/Madrid", following), hour_in("America/Lima", own)) == (5, 5)


def test_a_run_that_is_due_outlasts_a_change_of_its_sites_zone(service):
    shop(service, last_sale=-3)
    made = service.run_schedule(create(service, wait_for_sales_minutes=60)["id"])
    service.ok("PUT", "/v1/sites/shop", {"time_zone": "Asia/Tokyo"})
    after = check_again(service, minutes_later=61)
    assert after["last_run"]["due_at"] == made["next_run"]
    assert after["next_run"].endswith("-12-31T20:00:00Z")


def test_a_schedule_is_read_edited_sent_back_paused_and_deleted(service):
    shop(service)
    made = service.ok("POST", "/v1/schedules", AUTOMATION_EXAMPLES["create_schedule"])
    assert service.ok("PUT", path(made), AUTOMATION_EXAMPLES["put_schedule"])["accept_below"] == 250
    assert service.ok("PUT", path(made), made) == made
    assert service.ok("PUT", path(made), {**made, "cron": "7 6 * * *"})["next_run"].endswith("T06:07:00Z")
    service.make_due(made["id"])
    assert service.ok("POST", f"{path(made)}/pause")["next_run"] is None
    start_due_runs(service.database)
    assert service.ok("POST", f"{path(made)}/resume")["next_run"].endswith("T06:07:00Z")
    start_due_runs(service.database)
    assert service.get("/v1/jobs")["items"] == []
    assert service.ok("DELETE", path(made))["removed"] == 1
    assert service.http.get(path(made)).status_code == 404
    create(service)
    service.ok("DELETE", "/v1/sites/shop")
    assert service.get("/v1/schedules")["items"] == []


def test_bad_settings_are_refused_and_pointed_at(service):
    shop(service)
    cases = [
        *(
            ({"cron": cron}, "/cron")
            for cron in ("0 0 5 * * *", "@daily", "61 5 * * *", "0 5 30 2 *", "² * * * *")
        ),
        ({"time_zone": "Berlin"}, "/time_zone"),
        ({"kind": "plan"}, "/kind"),
        ({"pause": True}, "/pause"),
        ({"request": {**PLAN, "horizon": 0}}, "/request/horizon"),
        ({"request": {"site": "none"}}, "/request/site"),
        ({"kind": "forecasts", "accept_below": 5}, "/accept_below"),
        ({"request": {**PLAN, "start": day(0)}, "accept_below": 5}, "/request/start"),
        ({"kind": "forecasts", "request": inline("tea"), "wait_for_sales_minutes": 5}, "/request/site"),
    ]
    for change, pointer in cases:
        answer = service.http.post("/v1/schedules", json={**YEARLY, **change})
        assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, pointer), change


def test_a_key_limited_to_sites_has_only_their_schedules_and_its_own(service):
    shop(service)
    service.ok("PUT", "/v1/sites/south", {})
    at_shop, at_south = create(service), create(service, request={"site": "south"})
    create(service, kind="forecasts", request=inline("tea"))
    assert service.get("/v1/schedules", site="shop")["items"] == [at_shop]
    assert service.http.put(path(at_shop), json=at_south).status_code == 422
    service.http.headers.update(service.key("south", sites=["south"]))
    own = create(service, kind="forecasts", request=inline("tea"))
    assert service.get("/v1/schedules")["items"] == [at_south, own]
    assert service.http.post("/v1/schedules", json=YEARLY).status_code == 403
    for method, part in (("GET", ""), ("DELETE", ""), ("POST", "/pause"), ("GET", "/runs")):
        assert service.http.request(method, path(at_shop) + part).status_code == 404
    assert service.get(f"/v1/forecasts/{service.run_schedule(own['id'])['last_job']}")["products"]


def test_revoking_a_key_pauses_the_accepting_that_it_last_set(service, monkeypatch):
    shop(service)
    leaked, buyer = service.key("leaked"), service.key("buyer")
    service.http.headers.update(buyer)
    raised, untouched = create(service, accept_below=1), create(service, accept_below=1)
    service.http.headers.update(leaked)
    service.ok("PUT", path(raised), {**raised, "accept_below": 1e9})
    own, taken_over, planning = (
        create(service, accept_below=1e9),
        create(service, accept_below=1),
        create(service),
    )
    service.make_due(own["id"])
    start_due_runs(service.database)
    service.http.headers.update(buyer)
    service.ok("POST", f"{path(taken_over)}/resume")

    if url := service.settings.database_url:
        monkeypatch.setenv("RESTOCK_DATABASE_URL", url.get_secret_value())
    monkeypatch.setenv("RESTOCK_DATA_DIR", str(service.settings.data_dir))
    said = CliRunner().invoke(keys.app, ["revoke", "leaked"])
    service.work()
    assert service.stored("open-orders") == []
    for each in (raised, own, untouched, taken_over, planning):
        assert service.get(path(each))["paused"] == (each["id"] in said.output) == (each in (raised, own))
    service.ok("POST", f"{path(own)}/resume")
    assert service.run_schedule(own["id"], late=0)["last_run"]["acceptance"]["accepted"]


def test_after_downtime_many_workers_start_one_run_between_them(service):
    shop(service)
    made, together = (
        create(service, cron=f"0 {(datetime.now(UTC).hour + 12) % 24} * * *"),
        threading.Barrier(6),
    )
    service.make_due(made["id"], late=3 * 86_400)

    def sweep(_):
        with closing(Database(service.settings.database)) as database:
            together.wait()
            start_due_runs(database)

    with ThreadPoolExecutor(6) as workers:
        list(workers.map(sweep, range(6)))
    (job,), after = service.get("/v1/jobs")["items"], service.get(path(made))
    assert (after["last_job"], after["last_run"]["skipped"], after["next_run"]) == (
        job["id"],
        3,
        made["next_run"],
    )


def test_an_edit_that_keeps_the_times_keeps_a_run_that_is_due(service):
    shop(service)
    made = create(service)
    service.make_due(made["id"])
    service.ok("PUT", path(made), {**made, "request": {**PLAN, "horizon": 3}})
    assert service.get(f"/v1/plans/{check_again(service)['last_job']}")["horizon"] == 3


def test_a_run_waits_for_the_one_before_and_shows_a_failure(service):
    service.ok("PUT", "/v1/sites/shop", {})
    made = create(service)
    for late in (2, 1):
        service.make_due(made["id"], late)
        start_due_runs(service.database)
    assert "previous run" in service.get(path(made))["waiting_for"]
    service.work()
    assert "has no sales" in check_again(service)["last_run"]["job"]["error"]["detail"]
    page = service.get(f"{path(made)}/runs", limit=1)
    runs = page["items"] + service.get(f"{path(made)}/runs", cursor=page["next"])["items"]
    assert [bool(run["waited_for"]) for run in runs] == [True, False]


def test_a_run_waits_until_yesterdays_sales_come(service):
    shop(service, last_sale=-2)
    waiting = service.run_schedule(create(service, wait_for_sales_minutes=60, accept_below=1e6)["id"])
    assert (waiting["waiting_for"], waiting["last_job"]) == (f"The sales from {day(-1)} on.", None)
    assert check_again(service, minutes_later=59)["last_job"] is None
    service.store("sales", sales_of("tea", day(-1), [10]))
    after = check_again(service)
    assert (after["waiting_for"], after["last_run"]["waited_for"]) == (None, waiting["waiting_for"])
    assert len(after["last_run"]["acceptance"]["accepted"]) == 1


def test_without_the_sales_it_plans_in_the_end_but_accepts_nothing(service):
    shop(service, last_sale=-2)
    service.run_schedule(create(service, wait_for_sales_minutes=60, accept_below=1e6)["id"])
    run = check_again(service, minutes_later=61)["last_run"]
    assert (run["job"]["status"], service.stored("open-orders")) == ("succeeded", [])
    assert "did not come" in run["waited_for"]
    assert "latest sales" in run["acceptance"]["detail"]


MONDAY = -TODAY.weekday()


@pytest.mark.parametrize(
    ("site", "days", "waits"),
    [
        ({"closed_dates": [day(-1)]}, range(-30, -1), False),
        ({}, [offset for offset in range(-30, 0) if offset % 7 != 6], False),
        ({}, [*range(-30, -1), 0], True),
        ({"frequency": "week"}, range(MONDAY - 70, MONDAY, 7), False),
        ({"frequency": "week"}, range(MONDAY - 70, MONDAY - 7, 7), True),
    ],
    ids=["closed", "never sells on that weekday", "only today's have come", "last week's sum", "no sum yet"],
)
def test_it_waits_only_for_sales_that_should_be_there(service, site, days, waits):
    service.ok("PUT", "/v1/sites/shop", site)
    service.store("sales", [{"product": "tea", "date": day(offset), "quantity": 5} for offset in days])
    made = create(service, kind="forecasts", wait_for_sales_minutes=60)
    service.make_due(made["id"])
    start_due_runs(service.database)
    assert (service.get(path(made))["last_job"] is None) == waits


def two_suppliers(service, **jam):
    """Tea comes to tens, and jam to thousands."""
    shop(service, supplier="Mill")
    dear = {"product": "jam", "supplier": "Farm", "price": 500, "unit_cost": 200}
    service.store("products", [{**dear, **jam}])


def test_small_purchases_are_accepted_and_the_buyer_accepts_the_rest(service_with):
    service = service_with(webhook_hosts="127.0.0.1")
    two_suppliers(service)
    with receiving() as receiver:
        hook(service, receiver.url, ["plan.accepted"])
        run = service.run_schedule(create(service, accept_below=500)["id"])["last_run"]
        made = service.get(run["job"]["result_url"])
        due, (small,), (large,) = due_today(made), run["acceptance"]["accepted"], run["acceptance"]["held"]
        assert (small["supplier"], small["value"]) == ("Mill", due["tea"] * TERMS["unit_cost"])
        assert (large["supplier"], large["value"]) == ("Farm", due["jam"] * 200)
        so_far = service.get(f"/v1/plans/{made['id']}/acceptance")
        assert (so_far["items"], so_far["complete"]) == (service.stored("open-orders"), False)
        assert due_today(plan(service)).keys() == {"jam"}
        assert accept(service, made, {"items": [{"product": "tea", "quantity": 1}]}).status_code == 409
        edit = {"items": [{"product": "jam", "quantity": 7}]}
        assert [accept(service, made, edit).json()["added"] for _ in range(2)] == [1, 0]
        send(service)
    placed = {each["product"]: each["quantity"] for each in service.stored("open-orders")}
    assert placed == {"tea": due["tea"], "jam": 7}
    heard = [each.event["data"] for each in receiver.received]
    assert [[line["product"] for line in each["items"]] for each in heard] == [["tea"], ["jam"]]
    assert heard[1]["purchases"] == [{"reference": large["reference"], "supplier": "Farm", "value": 1400}]


def test_the_limit_is_for_all_of_a_suppliers_lines_together(service):
    shop(service, supplier="Mill")
    value = sum(due_today(plan(service)).values()) * TERMS["unit_cost"]
    made = create(service, accept_below=value)
    assert service.run_schedule(made["id"], late=3)["last_run"]["acceptance"]["accepted"] == []
    assert service.http.get(f"/v1/plans/{service.get(path(made))['last_job']}/acceptance").status_code == 404
    service.ok("PUT", path(made), {**made, "accept_below": value + 0.01})
    assert service.run_schedule(made["id"], late=2)["last_run"]["acceptance"]["held"] == []
    assert "orders nothing" in service.run_schedule(made["id"])["last_run"]["acceptance"]["detail"]
    assert len(service.stored("open-orders")) == 2


@pytest.mark.parametrize(
    ("jam", "reason"),
    [({"unit_cost": None}, "unit_cost"), ({"on_hand": 5, "on_hand_date": day(-3)}, "below 0")],
)
def test_a_purchase_in_doubt_is_held_whatever_it_is_worth(service, jam, reason):
    two_suppliers(service, **jam)
    outcome = service.run_schedule(create(service, accept_below=1e9)["id"])["last_run"]["acceptance"]
    assert [each["supplier"] for each in outcome["accepted"]] == ["Mill"]
    assert reason in outcome["held"][0]["reason"]


def test_stock_that_changes_while_the_plan_is_made_holds_its_purchase(service, monkeypatch):
    two_suppliers(service)
    store = service.runner._store

    def count_then_store(*arguments):
        service.store("products", [{"product": "tea", "on_hand": 900}])
        return store(*arguments)

    monkeypatch.setattr(service.runner, "_store", count_then_store)
    outcome = service.run_schedule(create(service, accept_below=1e9)["id"])["last_run"]["acceptance"]
    assert "'tea' changed" in outcome["held"][0]["reason"]
    assert [each["product"] for each in service.stored("open-orders")] == ["jam"]


def test_pausing_while_the_plan_is_made_stops_its_acceptance(service):
    shop(service)
    made = create(service, accept_below=1e9)
    service.make_due(made["id"])
    start_due_runs(service.database)
    service.ok("POST", f"{path(made)}/pause")
    service.work()
    assert "paused" in service.get(path(made))["last_run"]["acceptance"]["detail"]
    assert service.stored("open-orders") == []


def test_a_plan_for_a_day_that_has_passed_is_not_accepted(service):
    shop(service, last_sale=-200, on_hand_date=str(TODAY - timedelta(199)))
    outcome = service.run_schedule(create(service, accept_below=1e9)["id"])["last_run"]["acceptance"]
    assert "has passed" in outcome["detail"]
    assert service.stored("open-orders") == []
