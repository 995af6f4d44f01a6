"""The connector between a real Tryton server and a real Restock. Run by `make test-tryton`."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from proteus import Model
from proteus.config import set_xmlrpc_session

from tests.support.client import WEEK
from tests.support.processes import eventually, free_port

TRYTON = Path(__file__).parents[3] / "build" / "tryton"
TODAY = datetime.now(UTC).date()
SITE = "main shop"
UNCHANGED = {"settings": 0, "products": 0, "sales": 0, "open_orders": 0, "draft_purchases": 0, "warnings": []}


def day(offset):
    return TODAY + timedelta(offset)


def new(model, **values):
    record = Model.get(model)(**values)
    record.save()
    return record


def one(model, **equal):
    (record,) = Model.get(model).find([(name, "=", value) for name, value in equal.items()])
    return record


@pytest.fixture(scope="module")
def tryton(tmp_path_factory):
    """The variables that the connector reads. proteus is connected too."""
    folder, port = tmp_path_factory.mktemp("tryton"), free_port()
    shutil.copy(TRYTON / "erp.sqlite", folder)
    settings = {"TRYTOND_DATABASE__PATH": str(folder), "TRYTOND_WEB__LISTEN": f"127.0.0.1:{port}"}
    login = {
        "TRYTON_URL": f"http://127.0.0.1:{port}/erp/rpc/",
        "TRYTON_USER": "admin",
        "TRYTON_PASSWORD": (TRYTON / "password").read_text(),
    }

    def listens():
        assert server.poll() is None
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen([TRYTON / "bin" / "trytond", "-d", "erp"], env=os.environ | settings) as server:
        try:
            eventually(listens)
            with set_xmlrpc_session(*login.values()):
                yield login
        finally:
            server.kill()


@pytest.fixture(scope="module")
def connector(tryton, served):
    def run(*options, **variables):
        command = [sys.executable, "-m", "restock.connectors.tryton_command", SITE, "--url", served.url]
        variables = os.environ | tryton | {"NO_PROXY": "*"} | variables
        done = subprocess.run([*command, *options], env=variables, capture_output=True, text=True)
        return json.loads(done.stdout) if done.returncode == 0 else done.stderr

    return lambda **variables: run("--holding-rate", "3.65", "--days", "90", **variables)


def goods(code, cost, supplier=None, box=None):
    unit, category = one("product.uom", name="Unit"), one("product.category", name="Goods")
    about = {
        "name": code.title(),
        "code": code,
        "type": "goods",
        "default_uom": unit,
        "account_category": category,
    }
    template = Model.get("product.template")(**about, list_price=Decimal(5), purchasable=True, salable=True)
    template.purchase_uom = box or unit
    template.save()
    (product,) = template.products
    product.cost_price = Decimal(1)
    product.save()
    if supplier:
        source = Model.get("purchase.product_supplier")(
            template=template, party=supplier, lead_time=timedelta(2)
        )
        source.prices.new(quantity=0, unit_price=Decimal(cost))
        source.save()
    return product


def stock_up(product, quantity, on):
    ends = {
        "from_location": one("stock.location", type="lost_found"),
        "to_location": one("stock.location", code="STO"),
    }
    new("stock.move", product=product, quantity=quantity, effective_date=day(on), **ends).click("do")


def trade(model, party, quantities, **values):
    order = Model.get(model)(party=party, **values)
    for product, quantity in quantities.items():
        order.lines.new(product=product).quantity = quantity
    order.save()
    return order


def sell(customer, quantities, on):
    """A sale that is shipped, or with negative quantities returned, `on` days from today."""
    sale = trade("sale.sale", customer, quantities, invoice_method="manual")
    confirm(sale)
    (shipment,) = [*sale.shipments, *sale.shipment_returns]
    shipment.effective_date = day(on)
    for step in ("assign_force", "pick", "pack", "do") if sale.shipments else ("receive", "do"):
        shipment.click(step)


def confirm(order):
    order.click("quote")
    order.click("confirm")


def receive(purchase, quantity):
    shipment = Model.get("stock.shipment.in")(supplier=purchase.party)
    awaited = Model.get("stock.move")(next(each.id for each in purchase.moves if each.state == "draft"))
    shipment.incoming_moves.append(awaited)
    awaited.quantity = quantity
    shipment.click("receive")
    shipment.click("do")
    purchase.reload()


@pytest.fixture(scope="module")
def shop(tryton):
    """A week of trade. Tea is bought in boxes of 12, and salt has no supplier."""
    mill, farm, customer = (new("party.party", name=name) for name in ("Mill", "Farm & Sons", "Walk-in"))
    accounts = Model.get("account.account")
    usable = {
        kind: accounts.find([(f"type.{kind}", "=", True), ("closed", "!=", True)])[0]
        for kind in ("expense", "revenue")
    }
    new("product.category", name="Goods", accounting=True, **{f"account_{k}": v for k, v in usable.items()})
    units = one("product.uom", name="Unit").category
    box = new("product.uom", name="Box", symbol="bx", category=units, factor=12, rounding=1, digits=0)
    tea, jam, salt = goods("tea", 24, mill, box), goods("jam", 3, farm), goods("salt", 0)
    for product, left in ((tea, 30), (jam, 20), (salt, 0)):
        stock_up(product, sum(WEEK) + left, on=-8)
    for on, sold in enumerate(WEEK, start=-7):
        sell(customer, dict.fromkeys((tea, jam, salt), sold), on)
    sell(customer, {tea: -1}, on=-2)
    sell(customer, {jam: 4}, on=-1)
    sell(customer, {tea: 9}, on=0)
    confirm(trade("purchase.purchase", mill, {tea: 1}, purchase_date=day(-1)))
    # Neither a sale that is not shipped nor somebody's draft purchase counts.
    confirm(trade("sale.sale", customer, {jam: 500}))
    trade("purchase.purchase", farm, {jam: 700})
    return {"tea": tea, "jam": jam, "salt": salt}


def on_order(served):
    orders = served.stored("open-orders", site=SITE)
    return sorted((each["product"], each["arrival_date"], each["quantity"]) for each in orders)


def drafts():
    return Model.get("purchase.purchase").find(
        [("description", "like", "Restock %")], order=[("party.name", "ASC")]
    )


def test_tryton_feeds_a_site_and_its_accepted_plan_becomes_purchases(shop, connector, served):
    served.store("sales", [{"product": "tea", "date": str(day(-8)), "quantity": 17}], site=SITE)
    assert connector() == UNCHANGED | {"settings": 1, "products": 3, "sales": 21, "open_orders": 1}
    assert connector() == UNCHANGED
    site = served.get(f"/v1/sites/{SITE}")
    assert (site["currency"], [each["name"] for each in site["suppliers"]]) == (
        "EUR",
        ["Farm & Sons", "Mill"],
    )
    terms = {each["product"]: each for each in served.stored("products", site=SITE)}
    shown = ("name", "price", "unit_cost", "holding_rate", "pack_size", "lead_time", "supplier", "on_hand")
    assert [terms["tea"][name] for name in shown] == ["Tea", 5, 2, 3.65, 12, 2, "Mill", 31]
    assert (terms["jam"]["on_hand"], terms["salt"]["unit_cost"]) == (16, 1)
    sold = {
        code: [row["quantity"] for row in served.stored("sales", site=SITE, product=code)] for code in shop
    }
    assert sold["tea"] == [17, *WEEK[:-2], WEEK[-2] - 1, WEEK[-1]]
    assert sold["jam"][-1] == WEEK[-1] + 4
    earlier = ("tea", str(day(1)), 12)
    assert on_order(served) == [earlier]

    plan = served.run("plans", {"site": SITE})
    accepted = {
        each["product"]: each for each in served.ok("POST", f"/v1/plans/{plan['id']}/accept")["items"]
    }
    assert accepted.keys() == shop.keys()
    placed, report = on_order(served), connector()
    assert (report["draft_purchases"], len(report["warnings"])) == (2, 1)
    assert "'salt'" in report["warnings"][0]
    assert connector() == UNCHANGED | {"warnings": report["warnings"]}
    assert on_order(served) == placed
    farm, mill = drafts()
    for purchase, code, unit, size, price in ((farm, "jam", "Unit", 1, 3), (mill, "tea", "Box", 12, 24)):
        (line,) = purchase.lines
        assert (purchase.state, purchase.party.name) == ("draft", terms[code]["supplier"])
        assert (line.product, line.unit.name, line.unit_price) == (shop[code], unit, price)
        assert (line.quantity * size, line.delivery_date) == (accepted[code]["quantity"], day(2))

    # As after a run that stopped between drafting a purchase and telling Restock.
    served.store("open-orders", [accepted["jam"]], site=SITE)
    assert (connector()["draft_purchases"], on_order(served)) == (0, placed)

    # The buyer deletes one draft and confirms the other, and a box of that comes early.
    farm.delete()
    confirm(mill)
    receive(mill, 1)
    shop["salt"].active = False
    shop["salt"].save()
    served.store("open-orders", [{**accepted["salt"], "quantity": 0}], site=SITE)
    assert connector()["draft_purchases"] == 0
    rest = ("tea", str(day(2)), accepted["tea"]["quantity"] - 12)
    assert on_order(served) == [("tea", str(TODAY), 12), earlier, rest]
    assert connector() == UNCHANGED
    assert {each["product"] for each in served.run("plans", {"site": SITE})["products"]} == {"tea", "jam"}


def test_a_quantity_that_is_no_whole_box_is_drafted_in_single_units(shop, connector, served):
    order = {"reference": "RS-EDITED-1", "product": "tea", "arrival_date": str(day(3)), "quantity": 5}
    served.store("open-orders", [order], site=SITE)
    assert connector()["draft_purchases"] == 1
    (line,) = one("purchase.purchase", description="Restock RS-EDITED-1").lines
    assert (line.quantity, line.unit.name, line.unit_price) == (5, "Unit", 2)


def test_an_order_is_drafted_to_the_supplier_that_it_names(shop, connector, served):
    order = {"product": "tea", "arrival_date": str(day(4)), "quantity": 12}
    named = {"RS-SECOND-1": "Farm & Sons", "RS-SECOND-2": "Nobody"}
    served.store(
        "open-orders", [order | {"reference": r, "supplier": s} for r, s in named.items()], site=SITE
    )
    report = connector()
    assert (report["draft_purchases"], len(report["warnings"])) == (1, 1)
    assert one("purchase.purchase", description="Restock RS-SECOND-1").party.name == "Farm & Sons"
    due = [each for each in served.stored("open-orders", site=SITE) if each["arrival_date"] == str(day(4))]
    assert sorted(each["supplier"] for each in due) == sorted(named.values())


def test_a_wrong_password_is_named_and_not_printed(connector):
    said = connector(TRYTON_PASSWORD="not-this-one")
    assert "password" in said
    assert "not-this-one" not in said
    assert "Traceback" not in said
