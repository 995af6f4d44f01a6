"""What a site's counts, receipts and terms add to its sales."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.client import TERMS, sales_of

TODAY = date(2025, 3, 3)


def day(offset):
    return (TODAY + timedelta(offset)).isoformat()


def stock(service, sales, **terms):
    """Each list of sales ends yesterday. Product `b` sells 10 a day throughout."""
    sales = {"b": [10] * max(map(len, sales.values()), default=60), **sales}
    service.store(
        "sales", [row for code, own in sales.items() for row in sales_of(code, day(-len(own)), own)]
    )
    if terms:
        service.store("products", [{"product": code, **TERMS, **own} for code, own in terms.items()])


def count(service, offset, quantity):
    service.store("products", [{"product": "a", "on_hand": quantity, "on_hand_date": day(offset)}])


def receive(service, offset, quantity):
    line = {"product": "a", "reference": f"PO{offset}", "quantity": quantity}
    service.store("open-orders", [{**line, "arrival_date": day(offset)}])
    service.store("open-orders/receive", [{**line, "date": day(offset)}])


def forecast(service, **request):
    return service.run("forecasts", {"site": "shop", "start": day(0), "paths": 50, **request})


def of(result, product="a"):
    return next(each for each in result["products"] if each["product"] == product)


def history(service):
    inputs = service.get(f"/v1/forecasts/{forecast(service, model='seasonal_naive')['id']}/inputs")
    return next(each["values"] for each in inputs["series"] if each["product"] == "a")


def codes(result):
    return {each["code"] for each in result["warnings"]}


@pytest.mark.parametrize(("frequency", "usual"), [("day", 10), ("week", 70)])
def test_an_empty_shelf_is_not_low_demand_and_its_count_is_kept(service, frequency, usual):
    stock(service, {"a": [10] * 100 + [None] * 60})
    count(service, -60, 0)
    count(service, 0, 0)
    a = of(forecast(service, frequency=frequency))
    assert np.mean(a["mean"]) == pytest.approx(usual, rel=0.1)
    assert codes(a) == {"sold_out"}


def test_sold_out_days_run_from_the_last_unit_to_the_next_delivery(service):
    stock(service, {"a": [5, 5, 5, 2, 0, 0, 5, 5]})
    count(service, -7, 12)
    receive(service, -2, 50)
    assert history(service) == [5, 5, 5, None, None, None, 5, 5]


def test_a_sale_from_an_empty_shelf_ends_what_the_count_can_tell(service):
    stock(service, {"a": [5, 0, 4, 0, 0]})
    count(service, -4, 0)
    assert history(service) == [5, None, 4, 0, 0]


def test_a_product_that_sells_without_stock_is_never_sold_out(service):
    sales = [3, 0, 4, 0, 2, 0, 5, 0]
    stock(service, {"a": sales})
    for offset in range(-8, 0):
        count(service, offset, 0)
    assert history(service) == sales


def test_a_count_for_an_earlier_day_corrects_the_later_ones(service):
    stock(service, {"a": [5, 5, 0, 0, 0]})
    for offset, quantity in ((-3, 0), (-1, 0), (-3, 20), (0, 20)):
        count(service, offset, quantity)
    assert history(service) == [5, 5, 0, 0, 0]


def test_a_week_is_sold_out_where_sales_are_weekly_sums(service):
    service.ok("PUT", "/v1/sites/shop", {"frequency": "week"})
    rows = [
        {"product": code, "date": day(7 * (week - 5)), "quantity": quantity}
        for code, own in {"a": [9, 9, 4, 0, 9], "b": [9] * 5}.items()
        for week, quantity in enumerate(own)
    ]
    service.store("sales", rows)
    count(service, -28, 13)
    receive(service, -5, 30)
    assert history(service) == [9, 9, None, None, 9]


@pytest.mark.parametrize(
    ("sales", "dead"),
    [
        ([0, 0, 24] * 60, True),
        (([0] * 39 + [24]) * 5, False),
        ([8] * 60 + [0] * 200 + [8] * 60, False),
    ],
    ids=["used to sell often", "slow", "seasonal"],
)
def test_goods_that_lie_unsold_are_not_reordered(service, sales, dead):
    stock(service, {"a": sales + [0] * 60}, a={"on_hand": 5, "on_hand_date": day(-60), "holding_cost": 0.001})
    result = forecast(service)
    assert ("not_selling" in codes(result)) == dead
    if dead:
        assert of(result)["total"]["quantiles"]["0.9"] == 0
        plan = service.run("plans", {"site": "shop", "start": day(0), "only": ["a"]})
        assert (plan["orders"], "not_selling" in codes(plan)) == ([], True)


def test_returns_booked_on_one_weekday_do_not_close_it(service):
    stock(service, {"a": [10, 10, -20, 10, 10, 10, 10] * 10})
    assert of(forecast(service))["mean"] == pytest.approx([10] * 14, rel=0.05)


@pytest.mark.parametrize("only", [None, ["a"]])
@pytest.mark.parametrize("term", ["like", "replaces"])
def test_a_new_product_takes_another_ones_history(service, term, only):
    stock(service, {}, a={term: "b"})
    result = forecast(service, only=only)
    assert np.mean(of(result)["mean"]) == pytest.approx(10, rel=0.05)
    assert ("b" in {each["product"] for each in result["products"]}) == (term == "like" and not only)


def test_a_stored_product_with_a_judgement_and_no_sales_is_ordered(service):
    stock(service, {}, a={"on_hand": 0, "on_hand_date": day(0)})
    service.store("judgements", [{"product": "a", "start": day(0), "amount": [5, 15]}])
    plan = service.run("plans", {"site": "shop", "start": day(0), "only": ["a"]})
    assert 10 <= plan["orders"][0]["quantity"] <= 30
    assert codes(plan) == {"stands_in"}


@pytest.mark.parametrize(("old_stock", "ordered"), [(500, set()), (0, {"a"})])
def test_the_old_stock_sells_before_its_successor_is_bought(service, old_stock, ordered):
    counted = {"on_hand": 0, "on_hand_date": day(0)}
    stock(service, {}, a={**counted, "replaces": "b"}, b={**counted, "on_hand": old_stock})
    plan = service.run("plans", {"site": "shop", "start": day(0)})
    assert {order["product"] for order in plan["orders"]} == ordered
    assert codes(plan) == {"replaced"}
