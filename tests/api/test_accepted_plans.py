"""What was accepted is what the export and the report show, and an edit that breaks a term says so."""

import pytest

from tests.api.exporting.test_exports import exported, records, sheets
from tests.api.importing.files import open_orders_in
from tests.api.reports.pages import Page
from tests.api.test_ordering import accept, day, due_today, plan, shop

QUICK = {"model": "seasonal_naive", "method": "order_up_to", "paths": 50}
EDITS = {"items": [{"product": "tea", "quantity": 1001}, {"product": "jam", "quantity": 0}]}


@pytest.fixture
def made(service):
    shop(service, lead_time=1, supplier="Mill", pack_size=5)
    service.store("products", [{"product": "tea", "name": "Green <tea>"}])
    return plan(service, **QUICK)


def report(service, made, **params):
    return Page(service.http.get(f"/v1/plans/{made['id']}/report", params=params).raise_for_status().text)


def test_the_export_has_the_edited_quantities_and_the_references(service, made):
    assert "not been accepted" in service.http.get(f"/v1/plans/{made['id']}/export?table=accepted").text
    reference = accept(service, made, EDITS).json()["items"][0]["reference"]
    assert records(exported(service, "plans", made, table="accepted")) == [
        {
            **{"reference": reference, "supplier": "Mill", "order_date": day(0), "arrival_date": day(1)},
            **{"product": "tea", "name": "Green <tea>", "quantity": "1001", "cost": "2002"},
            "planned_quantity": f"{due_today(made)['tea']:g}",
        }
    ]
    orders = records(exported(service, "plans", made))
    assert [(row["quantity"], row["reference"]) for row in orders if row["order_date"] == day(0)] == [
        ("1001", reference)
    ]
    assert len(orders) == len(made["orders"]) - 1
    book = sheets(exported(service, "plans", made, format="xlsx").content)
    assert (book["Suppliers"][1][2:], len(book["Accepted"])) == ([1, 1001, 2002], 2)
    assert "term_broken" in book["Warnings"][1]


@pytest.mark.parametrize("table", ["orders", "accepted"])
def test_an_accepted_plans_export_imports_as_open_orders(service, made, table):
    accept(service, made, EDITS)
    answer = exported(service, "plans", made, table=table)
    read = open_orders_in(answer.content).items
    assert [(each.product, str(each.arrival_date), each.quantity) for each in read] == [
        (row["product"], row["arrival_date"], float(row["quantity"])) for row in records(answer)
    ]


def test_the_report_has_the_edited_quantities_and_the_references(service, made):
    assert "tea Green <tea>" in report(service, made).text
    reference = accept(service, made, EDITS).json()["items"][0]["reference"]
    text = report(service, made).text
    for part in (reference, "1,001", "2,002.00", "Dropped by the buyer: jam", "pack_size"):
        assert part in text
    assert "pack_size" not in report(service, made, product="jam").text


def test_the_exports_arithmetic_follows_the_old_columns_and_adds_up(service, made):
    rows = records(exported(service, "plans", made))
    assert ",".join(rows[0]).startswith("supplier,order_date,arrival_date,product,quantity,cost,reason,name,")
    signs = {
        "demand": 1,
        "lost_before_arrival": -1,
        "safety_stock": 1,
        "backlog": 1,
        "stock": -1,
        "on_order": -1,
        "rounding": 1,
    }
    for row in rows:
        total = sum(sign * float(row[f"arithmetic_{part}"]) for part, sign in signs.items())
        assert total == pytest.approx(float(row["quantity"]))


@pytest.mark.parametrize(
    ("site", "terms", "quantity", "broken"),
    [
        ({}, {"pack_size": 6}, 36, []),
        ({}, {"pack_size": 6}, 37, [("pack_size", "tea")]),
        ({"product_defaults": {"min_order": 8}}, {}, 7, [("min_order", "tea")]),
        ({}, {"min_order": 8}, 0, []),
        ({}, {"max_order": 50}, 51, [("max_order", "tea")]),
        ({}, {"capacity": 60}, 55, []),
        ({}, {"capacity": 60}, 56, [("capacity", "tea")]),
        ({"budget": 100}, {}, 50, [("budget", None)]),
        ({"vehicle": {"capacity": 50, "max_per_period": 1}}, {}, 50, [("max_per_period", None)]),
    ],
)
def test_an_edit_that_breaks_a_term_is_placed_with_a_warning(service, site, terms, quantity, broken):
    """Of the 15 in stock, 5 are left when the order comes. Jam's order shares the money and the truck."""
    shop(service, site=site, lead_time=1, on_hand=15, **terms)
    made = plan(service, **QUICK)
    answer = accept(service, made, {"items": [{"product": "tea", "quantity": quantity}]}).json()
    assert [(each["detail"].split("`")[1], each["product"]) for each in answer["warnings"]] == broken
    assert sum(each["quantity"] for each in service.stored("open-orders", product="tea")) == quantity
    assert service.get(f"/v1/plans/{made['id']}/acceptance")["warnings"] == answer["warnings"]


def test_an_order_that_arrives_after_the_horizon_is_checked_too(service):
    shop(service, lead_time=10, on_hand=100, capacity=200)
    answer = accept(
        service, plan(service, model="seasonal_naive"), {"items": [{"product": "tea", "quantity": 201}]}
    ).json()
    assert ["room for 200" in each["detail"] for each in answer["warnings"]] == [True]
