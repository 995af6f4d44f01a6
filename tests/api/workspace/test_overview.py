"""The manager's figures, on steady sales whose right answers can be worked out."""

from datetime import date

import pytest

from tests.api.workspace.shop import QUICK, SITE, TERMS, day, plan
from tests.api.workspace.visitor import SHOP, visit
from tests.support.client import sales_of


def steady(service, first=-140, days=140, **rates):
    service.store(
        "sales", [row for code, rate in rates.items() for row in sales_of(code, day(first), [rate] * days)]
    )


def codes(service, **query):
    return [each["product"] for each in service.stored("stock", **query)]


def test_stock_is_sorted_into_running_out_excess_and_dead(service):
    steady(service, short=10, heavy=2, fine=1, uncounted=1)
    steady(service, days=30, dead=1)
    stock = {"short": 25, "heavy": 500, "fine": 20, "dead": 7}
    terms = [{"product": code, **TERMS, "lead_time": 5, "on_hand": units} for code, units in stock.items()]
    service.store("products", [*terms[1:], {**terms[0], "name": "Größe L"}])
    plan(service)
    service.store("products", [{"product": "newer", "name": "Gross pack"}])

    overview, (short,) = service.get(f"{SITE}/overview"), service.stored("stock", concern="running_out")
    assert (short["product"], short["runs_out"], short["days_of_cover"]) == ("short", day(2), 2.5)
    assert overview["excess"] == {"products": 1, "value": 2 * (500 - 2 * (5 + 90))}
    assert overview["dead"] == {"products": 1, "value": 2 * 7}
    assert [(e["products"], e["sales_value"]) for e in overview["abc"]] == [(2, 8_400), (1, 700), (1, 150)]
    assert codes(service, sort="stock_value") == ["uncounted", "dead", "fine", "short", "heavy", "newer"]
    assert codes(service, search="GROSS") == ["short", "newer"]
    first = service.get(f"{SITE}/stock", sort="on_hand", descending=True, limit=4)
    assert (first["items"][0]["product"], first["total"]) == ("heavy", 6)
    assert codes(service, sort="on_hand", descending=True, cursor=first["next"]) == ["uncounted", "newer"]


def test_spending_is_demand_at_cost_once_the_stock_is_used(service):
    steady(service, tea=10)
    service.store("products", [{"product": "tea", **TERMS, "on_hand": 300}])
    plan(service)
    months = service.get(f"{SITE}/overview")["spending"]
    firsts = [date.fromisoformat(each["month"]) for each in months]
    # Orders up to a month's last day cover sales up to the day after.
    needed = 10 * ((firsts[5] - date.fromisoformat(day())).days + 1) - 300
    assert sum(each["planned"] + each["estimated"] for each in months[:5]) == pytest.approx(2 * needed)


def test_a_forecast_is_scored_once_its_week_has_sold(service):
    steady(service, first=-42, days=35, tea=10, mate=4)
    service.store("products", [{"product": code, **TERMS} for code in ("tea", "mate")])
    plan(service, start=day(-7))
    steady(service, first=-7, days=6, tea=12, mate=3)
    plan(service, start=day(-1))
    assert service.stored("forecast-scores") == []
    steady(service, first=-1, days=1, tea=12, mate=3)
    plan(service)
    (score,) = service.stored("forecast-scores")
    assert [score[name] for name in ("start", "forecast", "sold", "error")] == [day(-7), 98, 105, 14 + 7]
    assert (score["error_share"], score["misses"][0]["product"]) == (0.2, "tea")


def test_real_purchases_are_costed_from_the_stock_that_there_was(service):
    steady(service, tea=10)
    service.store("products", [{"product": "tea", **TERMS, "on_hand": 150}])
    plan(service)
    assert "real purchases" in service.http.post(f"{SITE}/comparison").json()["detail"]
    order = {"reference": "PO-1", "product": "tea"}
    service.store("open-orders", [{**order, "order_date": day(-7), "arrival_date": day(-6), "quantity": 200}])
    service.store("open-orders/receive", [{**order, "date": day(-6)}])
    visit(service.http, f"{SHOP}/overview").press("Compare").press("Stop").press("Compare")
    service.work()
    comparison = service.get(f"{SITE}/comparison")
    # It began with 150 + 70 - 200 units, and so ended its days with 10, 200, 190 and so on.
    holding = 0.05 * (10 + sum(range(150, 201, 10)))
    assert comparison["bought"]["totals"]["profit"] == pytest.approx(70 * 3 - holding)
    assert comparison["replay"]["totals"]["profit"] == pytest.approx(70 * 3, abs=5)
    assert comparison["replay"]["start"] == comparison["bought"]["start"] == day(-7)
    gain = comparison["replay"]["totals"]["profit"] - comparison["bought"]["totals"]["profit"]
    assert f"would have earned {gain:.2f} more in the 7 days" in visit(service.http, f"{SHOP}/overview").text


def test_a_sales_file_alone_gives_names_prices_and_a_plan(service):
    rows = [f"{day(-n)};T1;Green tea;10;{'1,50' if n == 1 else '4,50'}" for n in range(1, 29)]
    file = "\n".join(["Date;SKU;Description;Qty;Unit price", *rows, f"{day(-1)};T2;Mate;1;3,00"])
    service.store("products", [{"product": "T2", "price": 7}])
    service.http.post(f"{SITE}/sales/import?with_terms=true", content=file).raise_for_status()
    assert [(e["name"], e["price"]) for e in service.stored("products")] == [("Green tea", 4.5), ("Mate", 7)]
    service.ok("PUT", SITE, {"product_defaults": {"lead_time_days": 2, "holding_rate": 0.365}})
    assert service.ok("POST", f"{SITE}/products/zero-uncounted")["changed"] == 2
    made = service.run("plans", {"site": "shop", **QUICK})
    assert "no_unit_cost" in {each["code"] for each in made["warnings"]}
    assert service.get(f"/v1/plans/{made['id']}/inputs")["products"][1]["holding_cost"] == pytest.approx(
        0.0045
    )


def test_the_example_ends_yesterday_and_fills_only_a_new_site(service):
    service.ok("POST", f"{SITE}/example")
    assert {each["date"] for each in service.stored("sales", **{"from": day(-1)})} == {day(-1)}
    assert service.http.post(f"{SITE}/example").status_code == 409


def test_a_comparison_knows_the_real_orders_supplier_and_the_stock_that_was_thrown_away(service):
    steady(service, tea=10)
    sources = [{"supplier": "Far", "lead_time": 3}, {"supplier": "Near", "unit_cost": 3}]
    service.store("products", [{"product": "tea", **TERMS, "on_hand": 145, "sources": sources}])
    service.store("waste", [{"product": "tea", "date": day(-2), "quantity": 5}])
    order = {"reference": "PO-1", "product": "tea"}
    dates = {"order_date": day(-7), "arrival_date": day(-4)}
    service.store("open-orders", [{**order, **dates, "quantity": 200, "supplier": "Far"}])
    service.store("open-orders/receive", [{**order, "date": day(-4)}])
    plan(service, method="auto")
    job = service.ok("POST", f"{SITE}/comparison")["bought"]["job"]
    service.work()
    bought = service.get(job["result_url"])
    assert (bought["products"][0]["on_hand"], bought["totals"]["purchases"]) == (145 + 5 + 70 - 200, 400)
