"""The stock that a site's plan starts from: counts, credits, backlogs, and sales dated ahead."""

from datetime import timedelta

import pytest

from tests.api.test_ordering import TODAY, day, due_today, incoming, opening, order, plan, shop, warned
from tests.support.client import TERMS, sales_of

QUICK = {"model": "seasonal_naive", "method": "order_up_to", "paths": 50}
BACKORDER = {"unmet": "backorder", "shortage_cost": 1}


def receive(service, quantity, date):
    service.store("open-orders", [order(quantity)])
    service.store("open-orders/receive", [{"reference": "PO-1", "date": date}])


def stock_used(service, **request):
    made = plan(service, **QUICK, **request)
    terms = service.get(f"/v1/plans/{made['id']}/inputs")["products"]
    tea = next(each for each in terms if each["product"] == "tea")
    return tea["on_hand"], tea.get("backlog"), "tea" in warned(made, "negative_stock")


def monthly(service, sales, counted, on_hand):
    service.ok("PUT", "/v1/sites/shop", {"frequency": "month"})
    service.store("sales", sales)
    service.store("products", [{"product": "tea", **TERMS, "on_hand": on_hand, "on_hand_date": counted}])


@pytest.mark.parametrize(
    "sales",
    [
        sales_of("tea", "2024-01-01", [10] * 80),
        sales_of("tea", "2024-01-01", [10] * 70),
        [*sales_of("tea", "2024-01-01", [310]), *sales_of("tea", "2024-02-01", [290])],
    ],
    ids=["posted", "late", "sums"],
)
def test_a_count_in_mid_month_is_rolled_back_by_the_sales_since_the_first(service, sales):
    monthly(service, sales, "2024-03-21", 350)
    made = plan(service, start="2024-03-01", **QUICK)
    assert (opening(made), warned(made, "count_rolled_back")) == (550, {None})


@pytest.mark.parametrize(("received", "on_hand", "on_order"), [(400, 150, 400), (600, 550, 0)])
def test_a_delivery_before_a_mid_month_count_is_counted_once(service, received, on_hand, on_order):
    monthly(service, sales_of("tea", "2024-01-01", [10] * 80), "2024-03-21", 350)
    receive(service, received, "2024-03-05")
    made = plan(service, start="2024-03-01", **QUICK)
    assert (opening(made), sum(quantity for _, quantity in incoming(service, made))) == (on_hand, on_order)


def test_an_evening_count_does_not_lose_the_days_sales_twice(service):
    shop(service, on_hand=93, on_hand_date=day(1))
    service.store("sales", sales_of("tea", day(0), [7]))
    assert stock_used(service)[0] == 100


@pytest.mark.parametrize(
    ("count", "sales", "expected"),
    [
        (200, [5010, -4990, 10, 10], (160, None, False)),
        (200, [5010, 10, 10, -4990], (160, None, False)),
        (-4800, [-4990, 10, 10, 10], (160, None, False)),
        (200, [-5, 10, 10, 10], (175, None, False)),
        (200, [5010, -4000, 10, 10], (0, None, True)),
    ],
)
def test_a_credit_undoes_a_mistaken_sale(service, count, sales, expected):
    shop(service, on_hand=count, on_hand_date=day(-4))
    service.store("sales", sales_of("tea", day(-4), sales))
    assert stock_used(service) == expected


def test_a_real_overdraft_beside_a_credit_does_not_eat_a_later_delivery(service):
    shop(service, on_hand=5, on_hand_date=day(-3))
    service.store("sales", sales_of("tea", day(-3), [5010, -4990]))
    receive(service, 30, day(-1))
    assert stock_used(service) == (20, None, True)


@pytest.mark.parametrize(
    ("terms", "received", "expected"),
    [
        ({**BACKORDER, "on_hand": 5}, 0, (-25, None, False)),
        ({**BACKORDER, "on_hand": -20}, 60, (10, None, False)),
        ({**BACKORDER, "backlog": 200}, 100, (0, 130, False)),
        ({**BACKORDER, "backlog": 200}, 300, (70, 0, False)),
        ({"on_hand": 100, "backlog": 40}, 0, (30, 0, False)),
        ({"backlog": 200}, 100, (0, 100, True)),
    ],
)
def test_what_is_owed_is_rolled_with_the_count(service, terms, received, expected):
    shop(service, on_hand_date=day(-3), **terms)
    if received:
        receive(service, received, day(-1))
    assert stock_used(service) == expected


def test_a_backlog_is_ordered_and_a_request_can_restate_it(service):
    shop(service, **BACKORDER)
    service.store("products", [{"product": "tea", "backlog": 200}])
    ordered = due_today(plan(service))
    assert ordered["tea"] - ordered["jam"] == pytest.approx(200, abs=2)
    assert stock_used(service, products=[{"product": "tea", "backlog": 50}])[:2] == (0, 50)
    assert stock_used(service, products=[{"product": "tea", "on_hand": -50}])[:2] == (-50, None)


def test_a_later_count_without_a_backlog_clears_it_and_says_so(service):
    count = {"product": "tea", "on_hand": 0, "on_hand_date": day(-3)}
    service.store("products", [{**count, "backlog": 200}])
    service.store("products", [{**count, "on_hand": 1}])
    assert service.stored("products")[0]["backlog"] == 200
    answer = service.ok("POST", "/v1/sites/shop/products", {"items": [{"product": "tea", "on_hand": 70}]})
    assert warned(answer, "backlog_cleared") == {"tea"}
    assert service.stored("products")[0]["backlog"] is None


def test_a_sale_dated_ahead_is_stored_with_a_warning_and_does_not_hide_a_late_feed(service):
    shop(service, last_sale=-3, on_hand=100, on_hand_date=day(-2))
    before = plan(service, **QUICK)
    posted = service.ok("POST", "/v1/sites/shop/sales", {"items": sales_of("tea", day(9), [500])})
    text = f"product,date,quantity\njam,{TODAY + timedelta(9)},40\n"
    imported = service.http.post("/v1/sites/shop/sales/import", content=text).json()
    assert (posted["added"], warned(posted, "future_sales")) == (1, {"tea"})
    assert "/v1/sites/shop/customer-orders" in posted["warnings"][0]["detail"]
    assert "jam" in warned(imported, "future_sales")
    after = plan(service, **QUICK)
    assert warned(after, "future_sales") == {"tea", "jam"}
    assert [each for each in after["warnings"] if each["code"] != "future_sales"] == before["warnings"]
    assert (after["orders"], opening(after)) == (before["orders"], 80)


def test_a_requests_stock_may_be_written_as_text(service):
    shop(service)
    assert opening(plan(service, **QUICK, products=[{"product": "tea", "on_hand": "25"}])) == 25
