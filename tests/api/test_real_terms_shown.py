"""Exports, reports and the terminal show waste, fees, top-ups, purchase units and advice on open orders."""

import pytest
from rich.console import Console

from api.exporting.plans import plan_sheets
from api.reports import render_report
from restock.tables import print_plan
from tests.api.exporting.test_exports import exported, records
from tests.api.importing.files import open_orders_in
from tests.api.reports.pages import Page
from tests.api.test_accepted_plans import report
from tests.api.test_ordering import accept, day, order, plan, shop

MILL = {"name": "Mill", "min_value": 60, "order_cost": 7, "free_from": 900}
TEA = {
    **{"product": "tea", "name": "Green tea", "purchase_unit": {"name": "case <b>", "size": 12}},
    "price_breaks": [{"from_quantity": 600, "unit_cost": 1.5}],
}


@pytest.fixture
def made(service):
    """Jam has 50 that last two days, and tea has none and an overdue order."""
    shop(service, site={"suppliers": [MILL]}, lead_time=1, supplier="Mill", shelf_life=4)
    jam = {"product": "jam", "lots": [{"quantity": 50, "last_date": day(1)}], "waste_cost": 0.5}
    service.store("products", [TEA, jam])
    service.store("open-orders", [order(10, -2)])
    return plan(service, model="seasonal_naive", paths=50)


def table(service, made, name):
    return records(exported(service, "plans", made, table=name))


def test_a_plan_shows_its_real_terms_everywhere(service, made):
    tea = next(row for row in table(service, made, "orders") if row["product"] == "tea")
    assert (tea["purchase_unit"], 12 * float(tea["purchase_quantity"])) == (
        "case <b>",
        float(tea["quantity"]),
    )
    assert [table(service, made, "suppliers")[0][name] for name in ("fee", "min_value")] == ["7", "60"]
    assert {"product": "jam", "name": "", "date": day(1), "quantity": "30"} in table(
        service, made, "expiring"
    )
    (advice,) = table(service, made, "open_order_advice")
    assert [advice[name] for name in ("advice", "reference", "name")] == ["chase", "PO-1", "Green tea"]
    read = open_orders_in(exported(service, "plans", made).content)
    assert sum(each.quantity for each in read.items) == sum(each["quantity"] for each in made["orders"])

    made["orders"][0]["top_up"] = 3
    page, console = Page(render_report("plans", made, None)), Console(record=True, width=200)
    for words in ("× case <b>", "A fee of 7.00", "3 to top up", "Chase", "Mill · PO-1", "jam 30 60.00"):
        assert words in page.text
    steps = page.text.partition("From revenue to profit")[2]
    for label, name in (("Suppliers' fees", "fees"), ("Disposing of waste", "waste")):
        assert f"{label} −{made['totals'][name]:.2f}" in steps
    print_plan(made, console)
    shown = console.export_text()
    for words in ("x case <b>", "3 to top up", "900.00", "PO-1. It is 2 days overdue", "waste ", "fees "):
        assert words in shown
    assert plan_sheets(made)[0].columns[-1] == "top_up"


def test_an_edit_is_costed_at_its_price_break_and_can_waive_the_fee(service, made):
    accepted = accept(service, made, {"items": [{"product": "tea", "quantity": 600}]}).json()
    tea = next(row for row in table(service, made, "accepted") if row["product"] == "tea")
    assert (tea["cost"], tea["purchase_quantity"]) == ("900", "50")
    today = table(service, made, "suppliers")[0]
    assert (today["fee"], float(today["cost"])) == ("0", accepted["purchases"][0]["value"])
    assert "No fee" in report(service, made).text


@pytest.mark.parametrize(
    ("kind", "more"), [("forecasts", {}), ("policies", {}), ("simulations", {"orders": [], "paths": 20})]
)
def test_other_reports_name_the_products(service, kind, more):
    shop(service, name="Green tea", on_hand=50, **({"shelf_life": 2} if more else {}))
    result = service.run(kind, {"site": "shop", "horizon": 7, "model": "seasonal_naive", **more})
    text = Page(service.http.get(f"/v1/{kind}/{result['id']}/report").text).text
    assert "tea Green tea" in text
    if more:
        assert (result["wasted"]["value"], "Expected waste" in text) == (pytest.approx(2 * 30, abs=1), True)
