"""What the pages say about results that are already stored."""

import re

import pytest

from api.reports import Served, render_report
from api.reports.plans import MOST_ORDER_LINES
from api.reports.shortlist import MOST_CHARTS
from tests.api.reports.pages import STORED, Page, kind_of, stored
from worker.kinds import KINDS

SERVED = Served("shop", "1 Jan 2024", exportable=True, product=None)
HOSTILE = "\"'><script>alert(1)</script>{{ 7*7 }}"


def page_of(name, result=None, served=SERVED):
    return Page(render_report(kind_of(name), result or stored(name), None, "EUR", served))


def multiplied(result, copies):
    """Each list by product gets that many copies of what it holds on bread."""
    return result | {
        field: [
            {**entry, "product": f"P{index}"}
            for index in range(copies)
            for entry in entries
            if entry["product"] == "bread"
        ]
        for field, entries in result.items()
        if isinstance(entries, list) and entries and isinstance(entries[0], dict) and "product" in entries[0]
    }


def test_every_kind_has_a_stored_result():
    assert set(map(kind_of, STORED)) == set(KINDS)


@pytest.mark.parametrize("name", STORED)
def test_a_page_written_to_a_file_stands_alone(name):
    page = page_of(name, served=None)
    assert len(page.all("h1")) == 1
    assert page.all("svg")
    assert all(link.startswith("#") for link in page.links)
    assert [each for each in page.elements if "src" in each or each["tag"] in ("script", "form")] == []
    assert all(each.get("aria-label") for each in page.all("svg") if each.get("role") == "img")
    assert not re.search(r"\b(None|nan|inf)\b|`", page.text)


@pytest.mark.parametrize("name", STORED)
def test_what_users_wrote_stays_text(name):
    names = ("bread", "diesel", "Roastery", "breakfast", "seasonal_naive")
    result = stored(name, **dict.fromkeys(names, HOSTILE))
    result["warnings"] = [{"code": "outlier", "product": HOSTILE, "detail": f"See `{HOSTILE}`."}]
    page = Page(render_report(kind_of(name), result, None, HOSTILE, Served(HOSTILE, "", True, None)))
    assert page.all("script") == []
    assert page.text.count(HOSTILE) > 3


def test_a_plan_opens_with_todays_orders_by_supplier():
    plan = stored("plans")
    line = {"order_date": plan["start"], "arrival_date": "2024-01-31", "reason": "Covers until 2024-02-02"}
    plan["orders"] = [
        {**line, "product": "coffee", "supplier": "Roastery", "quantity": 1234.5, "cost": 6789.75},
        {**line, "product": "bread", "supplier": "Mill", "quantity": 70, "cost": 84},
        {
            **line,
            "product": "bread",
            "supplier": "Mill",
            "quantity": 9,
            "cost": 1,
            "order_date": "2024-01-30",
        },
    ]
    page = page_of("plans", plan)
    assert page.texts("h2")[0] == "Order today, Mon 29 Jan 2024"
    assert page.texts("h3")[:2] == ["Mill", "Roastery"]
    assert "2 lines for 6,873.75 EUR" in page.text
    assert "coffee 20 1,234.5 6,789.75 Wed 31 Jan Covers until Fri 2 Feb" in page.texts("tr")
    assert "Tue 30 Jan bread 9 1.00" in page.texts("tr")


def test_a_plan_with_nothing_due_says_when_the_next_order_is():
    plan = stored("plans")
    plan["orders"] = [{**plan["orders"][0], "order_date": "2024-02-01", "arrival_date": "2024-02-02"}]
    assert "Nothing to order now. The next order is on Thu 1 Feb 2024." in page_of("plans", plan).text


def test_the_steps_from_revenue_add_up_to_profit():
    rows = page_of("plans.trucks").texts("tr")
    first = rows.index("From revenue to profit EUR") + 1
    last = next(index for index, row in enumerate(rows) if row.startswith("Profit"))
    *steps, profit = (
        float(row.split()[-1].replace(",", "").replace("−", "-")) for row in rows[first : last + 1]
    )
    assert sum(steps) == pytest.approx(profit, abs=0.03)
    assert profit == pytest.approx(stored("plans.trucks")["totals"]["profit"], abs=0.005)


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("plans.trucks", "It proved that no plan earns more"),
        ("plans.trucks", "Truck loads"),
        ("plans.hominv", "(chosen)"),
        ("plans.sominv", "Profit with hindsight"),
        ("plans.stochastic", "Planning for mean demand alone"),
        ("plans.stochastic", "If you expect lower or higher demand"),
        ("evaluations", "Pack size"),
        ("evaluations.replay", "Against other methods"),
        ("forecasts", "All products (2)"),
        ("forecasts.fitted", "Fitted values"),
        ("backtests", "Forecasts against sales"),
        ("policies", "How often to check"),
    ],
)
def test_optional_findings_are_shown(name, finding):
    assert finding in page_of(name).text


def test_a_large_plan_leads_with_the_product_about_to_run_out_and_says_what_it_left_out():
    plan = multiplied(stored("plans"), 3_000)
    plan["products"][2_900]["stockout_risk"] = [0.97, 0, 0, 0, 0]
    plan["warnings"] = [{"code": "outlier", "product": f"P{i}", "detail": "Odd."} for i in range(3_000)]
    plan["warnings"].append({"code": "terms_clash", "product": "P7", "detail": "Rare and grave."})
    page = page_of("plans", plan)
    charted = [each["aria-label"] for each in page.all("svg") if "deliveries" in each.get("aria-label", "")]
    assert len(charted) == MOST_CHARTS
    assert charted[0].startswith("P2900:")
    assert "P2900" in page.texts("section")[0]
    assert "97% chance of running out: Mon 29 Jan" in page.text
    assert f"the most urgent {MOST_ORDER_LINES} of 3,000 order lines" in page.text
    assert page.text.index("Rare and grave.") < page.text.index("Odd.")


@pytest.mark.parametrize("name", [name for name in STORED if "." not in name and name != "experiments"])
def test_a_page_does_not_grow_with_the_number_of_products(name):
    some, many = (
        render_report(name, multiplied(stored(name), size), None, None, SERVED) for size in (300, 3_000)
    )
    assert len(many) < min(1.05 * len(some), 200_000)
    assert "of 3,000 products" in Page(many).text


def test_a_backtest_ranks_as_its_result_does():
    models = stored("backtests")["models"]
    rows = page_of("backtests").texts("tr")[1 : 1 + len(models)]
    assert [row.split()[:2] for row in rows] == [[f"{each['rank']}.", each["model"]] for each in models]


def test_an_experiment_opens_with_its_conclusion():
    page = page_of("experiments")
    assert page.texts("h2")[0] == "Conclusion"
    assert stored("experiments")["conclusion"] in page.text
