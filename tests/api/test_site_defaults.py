"""What a site stores for all its jobs and products, and what wins over it."""

import pytest

from tests.api.test_ordering import plan, shop
from tests.support.client import TERMS, sales_of

QUICK = {"model": "seasonal_naive", "paths": 50}
SITE = {
    "product_defaults": {"lead_time": 1, "holding_rate": 0.3, "pack_size": 6, "order_days": ["monday"]},
    "suppliers": [{"name": "Mill", "lead_time_days": 3}],
}


def first_arrival(service, **request):
    made = plan(service, **QUICK, method="order_up_to", start="2024-12-24", **request)
    return made["orders"][0]["arrival_date"]


@pytest.mark.parametrize(
    ("stored", "asked", "expected"),
    [
        ({}, {}, {"lead_time": 1, "holding_rate": 0.3, "pack_size": 6}),
        ({"supplier": "mill"}, {}, {"holding_rate": 0.3, "pack_size": 6}),
        (
            {"lead_time_days": 2, "holding_cost": 1},
            {"pack_size": 4},
            {"lead_time_days": 2, "holding_cost": 1, "pack_size": 4},
        ),
        (
            {"lead_time_days": 2, "holding_cost": 1, "pack_size": 4},
            {"lead_time": 0, "holding_rate": 0.1, "pack_size": None},
            {"lead_time": 0, "holding_rate": 0.1, "pack_size": 6},
        ),
    ],
)
def test_the_request_wins_then_the_product_then_its_supplier_then_the_site(service, stored, asked, expected):
    shop(service, site=SITE, **{"holding_cost": None, **stored})
    made = plan(service, **QUICK, method="order_up_to", products=[{"product": "tea", **asked}])
    tea = service.get(f"/v1/plans/{made['id']}/inputs")["products"][0]
    names = ("lead_time", "lead_time_days", "holding_cost", "holding_rate", "pack_size")
    assert {name: tea[name] for name in names if tea.get(name) is not None} == expected


def test_a_request_restates_a_suppliers_lead_time_and_a_plans_holding_in_the_other_form(service):
    shop(service, site=SITE, supplier="Mill", order_days=["mon", "tue", "wed", "thu", "fri", "sat", "sun"])
    made = plan(service, **QUICK, method="order_up_to", suppliers=[{"name": "Mill", "lead_time": 2}])
    assert made["orders"][0]["arrival_date"] == made["dates"][2]
    free = [{"product": each, "holding_rate": 0} for each in ("tea", "jam")]
    assert service.run("evaluations", {"plan_id": made["id"], "products": free})["totals"]["holding"] == 0


def test_storing_one_form_of_a_term_clears_the_other(service):
    service.store("products", [{"product": "tea", "holding_cost": 1, "lead_time": 2}])
    service.store("products", [{"product": "tea", "holding_rate": 0.2, "lead_time_days": 9}])
    (tea,) = service.stored("products")
    assert [tea[name] for name in ("holding_cost", "holding_rate", "lead_time", "lead_time_days")] == [
        None,
        0.2,
        None,
        9,
    ]


def test_a_last_day_before_the_stored_launch_is_refused(service):
    service.store("products", [{"product": "tea", "launch_date": "2025-03-01"}])
    answer = service.http.post(
        "/v1/sites/shop/products", json={"items": [{"product": "tea", "end_date": "2025-02-01"}]}
    )
    assert answer.json()["errors"][0]["pointer"] == "/items/0/end_date"


@pytest.mark.parametrize(
    ("defaults", "field"),
    [
        ({"on_hand": 5}, "on_hand"),
        ({"price": [5, 6]}, "price"),
        ({"lead_time": -1}, "lead_time"),
        ({"holding_cost": 1, "holding_rate": 0.2}, "holding_rate"),
    ],
)
def test_defaults_are_checked_as_a_products_terms_are(service, defaults, field):
    answer = service.http.put("/v1/sites/shop", json={"product_defaults": defaults})
    assert answer.json()["errors"][0]["pointer"] == f"/product_defaults/{field}"


def test_a_sites_horizon_holds_where_nothing_else_gives_one(service):
    shop(service, site={"horizon": 5})
    request = {"site": "shop", **QUICK}
    made = service.run("plans", {**request, "method": "order_up_to"})
    given = {"demand": [{"product": "tea", "start": made["start"], "values": [4] * 3}]}
    assert (made["horizon"], plan(service, **QUICK, method="order_up_to")["horizon"]) == (5, 7)
    assert service.run("plans", {"site": "shop", "method": "order_up_to", **given})["horizon"] == 3
    forecasts = [service.run("forecasts", {**request, "frequency": each}) for each in ("day", "week")]
    assert [len(each["products"][0]["dates"]) for each in forecasts] == [5, 8]


def test_a_site_can_take_no_deliveries_on_holidays(service):
    service.ok("PUT", "/v1/sites/shop", {"country": "DE", "deliver_on_holidays": False})
    service.store("sales", sales_of("tea", "2024-11-26", [10] * 28))
    service.store("products", [{"product": "tea", **TERMS, "on_hand": 10, "lead_time": 1}])
    assert first_arrival(service) == "2024-12-27"
    assert first_arrival(service, deliver_on_holidays=True) == "2024-12-25"
