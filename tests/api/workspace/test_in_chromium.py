"""From an empty service and two raw files to a received order, by what a buyer sees on the screen."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.browser import needs_chromium, watched_tab
from tests.support.client import WEEK
from tests.support.local import listening

pytestmark = needs_chromium

SITE = "My shop"
PRODUCTS = {"0017": ("Café molido", "8,50"), "0042": ("Tea <b>green</b>", "4,00"), "0099": ("Flour", "2,10")}
STOCK_LIST = """Item No.,Vendor,Unit Cost,Bin 7,Pack size
0017,Roastery,5.00,20,6
0042,Roastery,2.00,12,1
0099,Mill,1.00,3,10
"""
COUNT_CLICKS = "addEventListener('click', () => localStorage.clicks = +(localStorage.clicks ?? 0) + 1, true)"


def till_export():
    first = datetime.now(UTC).date() - timedelta(35)
    rows = [
        f"{first + timedelta(offset):%d.%m.%Y};{code};{name};{sold};{price}"
        for offset, sold in enumerate(WEEK * 5)
        for code, (name, price) in PRODUCTS.items()
    ]
    return "\r\n".join(["Till report;;;;", "Date;Item No.;Description;Qty;Unit Price", *rows]).encode(
        "cp1252"
    )


@pytest.fixture
def tab(service):
    with listening(service) as url, watched_tab(url) as page:
        yield page


def press(tab, name, role="button"):
    tab.get_by_role(role, name=name).first.click()


def choose(tab, label, content):
    tab.get_by_label(label).set_input_files({"name": "export.csv", "mimeType": "text/csv", "buffer": content})
    expect(tab.get_by_role("heading", name="How it was read")).to_be_visible()


def first_visit(tab):
    tab.goto("/")
    press(tab, "Open the workspace", "link")
    choose(tab, "Sales file", till_export())
    expect(tab.get_by_text("105 rows about 3 products")).to_be_visible()
    press(tab, "Import sales")
    choose(tab, "Stock list file", STOCK_LIST.encode())
    tab.get_by_label("Bin 7", exact=True).select_option(label="Stock")
    expect(tab.get_by_role("columnheader", name="Stock", exact=True)).to_be_visible()
    press(tab, "Import stock list")
    for label, text in {"Lead time (days)": "2", "Currency": "EUR", "Time zone": "UTC"}.items():
        tab.get_by_label(label).fill(text)
    press(tab, "Make the first plan")
    expect(tab.get_by_role("heading", name="Roastery")).to_be_visible()


def morning(tab):
    press(tab, "Plan")
    quantity = tab.get_by_label("Quantity of Café molido")
    quantity.click()
    for key in ("0", "ArrowUp", "Enter"):
        tab.keyboard.press(key)
    expect(quantity).to_have_value("6")
    expect(tab.get_by_text("Risk of running out")).to_contain_text("less profit")
    press(tab, "Accept all")
    expect(tab.get_by_text("All 2 orders accepted")).to_be_visible()


def test_two_raw_files_become_an_accepted_printed_and_received_order(service, tab):
    first_visit(tab)
    stored = {each["product"]: each for each in service.stored("products", SITE)}["0017"]
    assert stored.items() >= {"name": "Café molido", "price": 8.5, "unit_cost": 5, "on_hand": 20}.items()

    tab.add_init_script(COUNT_CLICKS)
    tab.goto("/workspace")
    morning(tab)
    assert tab.evaluate("localStorage.clicks") == "3"
    assert [each["quantity"] for each in service.stored("open-orders", SITE, product="0017")] == [6]

    press(tab, "Print the order to Roastery", "link")
    expect(tab.get_by_role("row", name="Café molido")).to_contain_text("€30.00")
    with tab.expect_download() as download:
        press(tab, "Download CSV", "link")
    assert "Tea <b>green</b>" in download.value.path().read_text("utf-8")
    tab.evaluate("addEventListener('beforeprint', () => window.printed = true)")
    press(tab, "Print or save as PDF")
    tab.wait_for_function("() => window.printed")
    tab.emulate_media(media="print")
    expect(tab.get_by_role("navigation")).to_be_hidden()
    expect(tab.get_by_text("Tea <b>green</b>")).to_be_visible()
    tab.emulate_media(media="screen")

    tab.set_viewport_size({"width": 360, "height": 700})
    for name in ("Today", "Products", "Suppliers", "Overview", "Files", "Settings", "Deliveries"):
        press(tab, name, "link")
        tab.wait_for_url(f"**/{name.lower()}")
        assert tab.evaluate("document.documentElement.scrollWidth") == 360, name
    tab.get_by_role("button", name="from Roastery").press("Enter")
    expect(tab.get_by_text("The goods count as stock now")).to_be_visible()
    assert [each["product"] for each in service.stored("open-orders", SITE)] == ["0099"]
