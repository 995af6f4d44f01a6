"""Reports and the home page, as the service serves them."""

from urllib.parse import urljoin

import pytest

from tests.api.reports.pages import Page
from tests.support.client import TERMS, WEEK, inline, sales_of

QUICK = {"model": "seasonal_naive", "paths": 50}
PLAN = {**QUICK, "method": "order_up_to", "horizon": 3, "start": "2024-01-29"}


def opened(service, path, **options):
    return Page(service.http.get(path, **options).raise_for_status().text)


def plan_at(service, site, *products):
    service.store("sales", [row for each in products for row in sales_of(each, "2024-01-01", WEEK * 4)], site)
    service.store("products", [{"product": each, **TERMS, "on_hand": 0} for each in products], site)
    return f"/v1/plans/{service.run('plans', {'site': site, **PLAN})['id']}/report"


def test_every_link_on_the_home_page_and_a_report_leads_somewhere(service):
    service.ok("PUT", "/v1/sites/Süd & Co", {"currency": "CHF"})
    report = plan_at(service, "Süd & Co", "AB/12", "a&b=c #1")
    assert "CHF" in opened(service, report).text
    assert report[1:] in opened(service, "/").links
    for path in ("/", report):
        for link in set(opened(service, path).links):
            assert service.http.get(urljoin(path, link)).is_success, link


def test_a_page_may_load_nothing(service):
    for path in (plan_at(service, "shop", "tea"), "/"):
        assert service.http.get(path).headers["content-security-policy"].startswith("default-src 'none'")


def test_a_report_can_be_narrowed_to_one_product(service):
    report = plan_at(service, "shop", "tea", "coffee")
    page = opened(service, report, params={"product": "tea"})
    assert "coffee" not in page.text
    assert "line past" in [each["class"] for each in page.all("path")]
    assert service.http.get(report, params={"product": "milk"}).status_code == 404


def test_a_product_that_was_left_out_has_a_page_that_says_why(service):
    plan_at(service, "shop", "tea")
    plan = service.run("plans", {"site": "shop", **PLAN, "only": ["tea", "ghost"]})
    page = opened(service, f"/v1/plans/{plan['id']}/report", params={"product": "ghost"})
    assert "left out" in page.text
    assert "Nothing to order" not in page.text


def test_a_key_sees_only_its_own_sites(service):
    north, south = (plan_at(service, site, "tea") for site in ("north", "south"))
    key = service.key("north", sites=["north"])
    assert service.http.get(north, headers=key).status_code == 200
    assert service.http.get(south, headers=key).status_code == 404
    home = opened(service, "/", headers=key)
    assert "north" in home.text
    assert "south" not in home.text
    assert south[1:] not in opened(service, "/?site=south", headers=key).links
    assert service.http.get("/").status_code == 401


def test_the_home_page_says_how_to_begin_until_there_is_a_result(service):
    service.store("sales", sales_of("tea", "2024-01-01", WEEK))
    reason = service.failure("plans", {"site": "shop"})["detail"]
    home = opened(service, "/")
    assert "How to begin" in home.texts("h2")
    assert reason.replace("`", "")[:40] in home.text
    service.run("forecasts", {**inline("tea"), **QUICK})
    assert "How to begin" not in opened(service, "/").texts("h2")


def test_a_job_that_has_not_ended_has_no_report(service):
    answer = service.http.get(f"/v1/forecasts/{service.submit('forecasts', inline('tea'))}/report")
    assert answer.status_code == 404
    assert "queued" in answer.json()["detail"]


AWKWARD = {
    "never sold": {"values": [0] * 30},
    "two periods": {"values": [3, 4]},
    "huge": {"values": [1e12 * each / 25 for each in WEEK * 4]},
    "tiny": {"values": [1e-7 * each for each in WEEK * 4]},
    "one period ahead": {"values": WEEK * 4, "horizon": 1},
    "months": {"values": WEEK * 4, "frequency": "month"},
    "weeks with gaps": {"values": [5, None] * 15, "frequency": "week"},
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_sales_still_have_their_reports(service, case):
    request = {**QUICK, "horizon": 3, **AWKWARD[case]}
    request["series"] = [{"product": "a", "start": "2024-01-01", "values": request.pop("values")}]
    trade = {"products": [{"product": "a", **TERMS}]}
    jobs = {
        "forecasts": {"quantiles": [0.5], "include": ["fitted"]},
        "plans": {**trade, "method": "order_up_to"},
        "evaluations": {**trade, "orders": []},
        "simulations": {**trade, "orders": []},
        "diagnostics": {},
    }
    if case != "two periods":
        jobs["backtests"] = {"include": ["forecasts"]}
    for kind, own in jobs.items():
        report = f"/v1/{kind}/{service.run(kind, request | own)['id']}/report"
        for page in (opened(service, report), opened(service, f"{report}?product=a")):
            assert not any("nan" in each["d"] or "inf" in each["d"] for each in page.all("path"))
            assert page.all("table")
