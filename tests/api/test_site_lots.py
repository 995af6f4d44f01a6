"""The ages that a site gives its stock, and what it has thrown away."""

from datetime import date

import numpy as np
import pytest

from tests.api.test_ordering import day, opening, shop, warned
from tests.api.test_suppliers import inputs_of
from tests.support.client import TERMS, sales_of
from worker.stock_ages import Movements, Shelf


def receive(service, *deliveries):
    lines = [{"reference": f"PO{when}", "product": "tea", "quantity": units} for when, units in deliveries]
    dates = [when if isinstance(when, str) else day(when) for when, _ in deliveries]
    service.store("open-orders", [{**a, "arrival_date": b} for a, b in zip(lines, dates, strict=True)])
    service.store("open-orders/receive", [{**a, "date": b} for a, b in zip(lines, dates, strict=True)])


def count(service, units, when=0, **more):
    service.store("products", [{"product": "tea", "on_hand": units, "on_hand_date": day(when), **more}])


def lots(*pairs):
    return [{"quantity": units, "last_date": day(last)} for last, units in pairs]


def aged(service, **request):
    inputs, made = inputs_of(service, only=["tea"], **request)
    return next(each for each in inputs["products"] if each["product"] == "tea").get("lots"), made


@pytest.mark.parametrize("seed", range(30))
def test_ages_match_a_shelf_followed_unit_by_unit(seed):
    rng = np.random.default_rng(seed)
    life, newest_first = int(rng.integers(1, 7)), seed % 2
    units, sold, moves = [], [0], Movements(receipts={}, waste={})
    for today in range(25):
        if rng.random() < 0.3:
            moves.counts[today] = len(units)
        if rng.random() < 0.5:
            moves.receipts[today] = int(rng.integers(1, 20))
            units += [today + life - 1] * moves.receipts[today]
        taken = min(int(rng.integers(0, 7)), len(units))
        units = units[: len(units) - taken] if newest_first else units[taken:]
        sold.append(sold[-1] + taken)
        if rng.random() < 0.5:
            moves.waste[today] = units.count(today)
        units = [last for last in units if last > today]
    moves.sold_before = sold
    shelf = Shelf([], lambda arrival: arrival + life - 1, 1 - newest_first)
    shelf.follow(moves)
    on_sale = {last: left for last, left in shelf.by_last_day().items() if last >= 25}
    assert on_sale == {last: units.count(last) for last in units}


def test_a_count_is_made_of_the_latest_receipts(service):
    shop(service, shelf_life=5, on_hand=45)
    receive(service, (-3, 50), (-1, 30))
    found, made = aged(service)
    assert (found, opening(made)) == (lots((1, 15), (3, 30)), 45)
    assert not warned(made, "ages_assumed")
    assert made["totals"]["wasted"] == pytest.approx(45 - 4 * 10, abs=0.5)


def test_stock_with_no_receipt_ages_from_its_first_count(service):
    shop(service, shelf_life=5, on_hand=100, on_hand_date=day(-3))
    count(service, 70)
    found, made = aged(service)
    assert (found, warned(made, "ages_assumed")) == (lots((1, 70)), {None})
    assert made["totals"]["wasted"] == pytest.approx(50, abs=1)


def test_expired_stock_is_not_sold_until_and_after_it_is_thrown_away(service):
    shop(service, shelf_life=3, on_hand_date=day(-4))
    receive(service, (-4, 50), (-1, 30))
    found, made = aged(service)
    assert (found, opening(made), warned(made, "expired_stock")) == (lots((-2, 20), (1, 20)), 20, {"tea"})
    count(service, 40)
    assert opening(aged(service)[1]) == 20
    service.store("waste", [{"product": "tea", "quantity": 20, "reason": "expired"}])
    found, made = aged(service)
    assert (found, opening(made), warned(made, "expired_stock")) == (lots((1, 20)), 20, set())


def test_sales_that_are_not_posted_yet_are_not_also_counted_as_expired(service):
    shop(service, last_sale=-4, shelf_life=3, on_hand_date=day(-3))
    receive(service, (-3, 30), (-1, 40))
    _, made = aged(service)
    assert (opening(made), warned(made, "expired_stock")) == (pytest.approx(40), set())


def test_stated_lots_outlast_a_later_count_and_a_request_replaces_them(service):
    shop(service)
    service.store("products", [{"product": "tea", "lots": lots((9, 40), (2, 30)), "lots_date": day(-2)}])
    assert aged(service)[0] == lots((2, 10), (9, 40))
    count(service, 45)
    assert aged(service)[0] == lots((2, 5), (9, 40))
    found, made = aged(service, products=[{"product": "tea", "lots": lots((1, 7))}])
    assert (found, opening(made)) == (lots((1, 7)), 7)
    assert aged(service, products=[{"product": "tea", "on_hand": 12}])[0] == lots((9, 12))
    assert aged(service, replay={"periods": 3}, method="wagner_whitin")[0] is None


def test_lots_that_have_long_since_gone_say_nothing_of_a_new_count(service):
    shop(service, shelf_life=3)
    service.store("products", [{"product": "tea", "lots": lots((-200, 900)), "lots_date": day(-202)}])
    count(service, 40)
    assert aged(service)[0] == lots((2, 40))


def test_a_shelf_life_may_run_past_the_calendar(service):
    shop(service, site={"frequency": "week"}, shelf_life=36_500, on_hand=900)
    assert aged(service)[1]["totals"]["wasted"] == 0


def test_a_weekly_site_counts_shelf_life_in_weeks_and_rolls_lots_back(service):
    service.ok("PUT", "/v1/sites/shop", {"frequency": "week"})
    service.store("sales", sales_of("tea", "2024-01-01", [10] * 73))
    counted = {"product": "tea", **TERMS, "shelf_life": 2, "on_hand": 160, "on_hand_date": "2024-03-14"}
    service.store("products", [counted])
    receive(service, ("2024-03-06", 140), ("2024-03-12", 100))
    assert aged(service, start="2024-03-11")[0] == [{"quantity": 90, "last_date": "2024-03-17"}]
    stated = [{"quantity": 60, "last_date": "2024-03-20"}, {"quantity": 100, "last_date": "2024-03-27"}]
    service.store("products", [{**counted, "lots": stated}])
    assert aged(service, start="2024-03-11")[0] == [{"quantity": 90, "last_date": "2024-03-20"}]


def test_waste_lowers_any_products_stock_and_can_be_corrected(service):
    shop(service, on_hand=100, on_hand_date=day(-2))
    entries = [{"product": "tea", "date": day(when), "quantity": 7} for when in (-3, -2, 0)]
    assert service.store("waste", entries) == (3, 0, 0)
    assert opening(aged(service)[1]) == 66
    assert service.store("waste", [entries[0], {**entries[1], "quantity": 0}]) == (0, 0, 1)
    assert opening(aged(service)[1]) == 73
    first = service.get("/v1/sites/shop/waste", limit=1)
    assert [each["date"] for each in first["items"] + service.stored("waste", cursor=first["next"])] == [
        day(-3),
        day(0),
    ]


@pytest.mark.parametrize(
    ("entry", "field"), [({"product": "nope"}, "product"), ({"date": str(date(2199, 1, 1))}, "date")]
)
def test_bad_waste_is_refused_whole(service, entry, field):
    shop(service)
    items = [{"product": "jam", "quantity": 1}, {"product": "tea", "quantity": 1, **entry}]
    answer = service.http.post("/v1/sites/shop/waste", json={"items": items})
    assert (answer.status_code, service.stored("waste")) == (422, [])
    assert f"/items/1/{field}" in answer.text
