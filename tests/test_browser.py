"""From files to a report in real Chromium, as a buyer with no JSON of their own would go."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.browser import needs_chromium, watched_tab
from tests.support.client import WEEK, days_from

HOSTILE = "<script>alert(1)</script>"

pytestmark = needs_chromium


@pytest.fixture
def tab(served):
    with watched_tab(served.url) as page:
        yield page


def opened(tab, operation):
    form = tab.locator(f".opblock[id$='-{operation}']")
    form.locator(".opblock-summary-control").click()
    return form


def executed(tab, form):
    with tab.expect_response(lambda response: response.request.method == "POST") as answer:
        form.get_by_role("button", name="Execute").click()
    assert answer.value.ok, answer.value.text()
    expect(form.locator(".live-responses-table tbody")).to_contain_text(str(answer.value.status))
    return answer.value.json()


def test_a_buyer_uploads_files_runs_a_plan_and_reads_its_report(served, tab, tmp_path):
    days = days_from(datetime.now(UTC).date() - timedelta(35), 35)
    rows = [
        f"{day},{name},{sold}" for day, sold in zip(days, WEEK * 5, strict=True) for name in ("Café", HOSTILE)
    ]
    sales, terms = tmp_path / "sales.csv", tmp_path / "terms.csv"
    sales.write_text("\n".join(["date,product,quantity", *rows]), "utf-8")
    header = "product,price,unit_cost,holding_cost,on_hand,supplier"
    terms.write_text(f"{header}\nCafé,5,2,0.05,0,Roastery\n{HOSTILE},5,2,0.05,0,<b>Mill</b>", "utf-8")

    tab.goto("/")
    expect(tab.get_by_role("heading", name="How to begin")).to_be_visible()
    tab.get_by_role("link", name="Upload your sales").click()
    form = tab.locator(".opblock.is-open")
    form.locator("input[type=file]").set_input_files(sales)
    assert executed(tab, form)["added"] == 70
    form = opened(tab, "import_products")
    form.locator("input[type=file]").set_input_files(terms)
    executed(tab, form)

    tab.locator("[data-tag='Plans']").first.get_by_role("button").click()
    form = opened(tab, "create_plan")
    form.locator(".examples-select select").first.select_option(label="From a site's stored data")
    expect(form.locator("textarea")).to_have_value(json.dumps({"site": "shop", "horizon": 14}, indent=2))
    plan_id = executed(tab, form)["id"]
    assert served.ended(plan_id)["status"] == "succeeded"

    with tab.expect_popup() as popup:
        tab.get_by_role("link", name="home page").first.click()
    report = popup.value
    report.get_by_role("link", name="Plan", exact=True).click()
    expect(report.get_by_role("heading", level=2).first).to_contain_text("Order today")
    expect(report.locator(".orders tbody th")).to_have_text([HOSTILE, "Café"])
    expect(report.get_by_role("heading", name="<b>Mill</b>")).to_be_visible()
    assert report.locator("script").count() == 0
    with report.expect_download() as download:
        report.get_by_role("link", name="Download CSV").click()
    assert HOSTILE in download.value.path().read_text("utf-8")

    report.set_viewport_size({"width": 360, "height": 700})
    assert report.evaluate("document.documentElement.scrollWidth") == 360
    report.get_by_role("link", name=HOSTILE).first.click()
    expect(report.get_by_role("heading", level=1)).to_have_text(f"Order plan: {HOSTILE}")
