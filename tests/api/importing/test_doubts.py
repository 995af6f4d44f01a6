"""What is asked, what draws only a warning, and what passes in silence."""

import csv
import random
from datetime import date, timedelta

import pytest

from tests.api.importing.files import fields_of, open_orders_in, products_in, sales_in
from worker.questions import Unclear

DAYS = [date(2024, 1, 1) + timedelta(day) for day in range(400)]


def refusal_of(read, content, **options):
    with pytest.raises(Unclear) as refusal:
        read(content, **options)
    return refusal.value


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def test_one_refusal_holds_every_doubt_and_the_bad_rows():
    content = "sku;date;type;qty\nÄÖ;03/04/2024;IN;1.250\nB;04/04/2024;OUT;1\nB;never;OUT;2".encode("cp1252")
    refusal = refusal_of(sales_in, content)
    pointers = ["/query/encoding", "/query/date_order", "/query/decimal", "/query/where", "/lines/4"]
    assert [pointer for pointer, _ in refusal.faults] == pointers
    assert refusal.detail.startswith("5 things are unclear")


def test_columns_with_unknown_names_are_asked_together_with_the_rest():
    refusal = refusal_of(
        sales_in, "Päivä;Asiakas;Tuote;Kpl;Euroa\n03.04.2024;Aino;pulla;2;7\n03.04.2024;Eino;leipä;3;9"
    )
    assert [asked.option for asked in refusal.questions if asked.required] == [
        "column",
        "column",
        "date_order",
    ]


@pytest.mark.parametrize(("bad", "is_offered"), [(2, True), (30, False)])
def test_skipping_is_offered_only_where_it_loses_little(bad, is_offered):
    content = table(
        "sku,date,qty", [("A", day, "x" if row < bad else 1) for row, day in enumerate(DAYS[:100])]
    )
    detail = refusal_of(sales_in, content).detail
    assert (f"{bad} of 100 rows" in detail, "bad_rows=skip" in detail) == (True, is_offered)


def test_rows_with_a_common_gap_are_offered_the_option_that_fills_it():
    assert "`empty_dates=as_above`" in refusal_of(sales_in, "sku,date,qty\nA,2024-03-13,2\nB,,3").detail
    content = "sku,date,qty\nA,2024-03-13,2\n,2024-03-14,3\nTotal,,5"
    assert "`fill_down=sku`" in refusal_of(sales_in, content).detail
    assert sales_in(content, fill_down=["sku"]).quantities == [2, 3]


def test_a_value_that_first_appears_far_below_the_first_rows_is_counted():
    rows = [("A", DAYS[row % 400], "S", 2) for row in range(6_000)] + [
        ("A", day, "E", 50) for day in DAYS[:200]
    ]
    (asked,) = refusal_of(sales_in, table("sku,date,k,qty", rows)).questions
    assert [(each.value, each.rows, each.total) for each in asked.values] == [
        ("S", 6_000, 12_000),
        ("E", 200, 10_000),
    ]


def test_returns_with_no_sign_are_taken_off_on_request():
    content = "sku,date,k,qty\nA,2024-03-13,V,5\nA,2024-03-13,V,4\nA,2024-03-13,R,2\nA,2024-03-13,E,90"
    assert sales_in(content, where=["k:V"], returns=["k:R"]).quantities == [5, 4, -2]


def test_a_ledger_with_only_signs_can_leave_its_deliveries_out():
    content = table("sku,date,qty", [("A", DAYS[0], 500), ("A", DAYS[1], -20)])
    (asked,) = refusal_of(sales_in, content).questions
    assert sales_in(content, **asked.choices[1].options).quantities == [20]
    assert refusal_of(sales_in, content, sales_sign="negative").questions[0].option == "opposite_sign"


@pytest.mark.parametrize(
    ("name", "cell", "codes"),
    [
        ("Customer", lambda product, draw: draw.choice(["Ann", "Bob"]), set()),
        ("Payment", lambda product, draw: draw.choice(["Cash", "Transfer", "Invoice"]), set()),
        ("Groep", lambda product, draw: ["Draft", "Waste", "Food"][product % 3], set()),
        ("Status", lambda product, draw: draw.choice(["Paid", "Shipped"]), set()),
        ("Bon", lambda product, draw: draw.randrange(10_000, 20_000), set()),
        ("Land", lambda product, draw: draw.choice(["IN", "DE"]), {"unused_column"}),
        ("Eat", lambda product, draw: draw.choice(["In", "Out"]), {"unused_column"}),
        ("Nr", lambda product, draw: draw.choice([1, 2]), {"unused_column"}),
        ("Status", lambda product, draw: draw.choices(["Paid", "Refunded"], [30, 1])[0], {"unused_column"}),
        ("Qty shipped", lambda product, draw: draw.randrange(9), {"quantity_column"}),
    ],
)
def test_an_ordinary_column_changes_no_row_and_at_most_warns(name, cell, codes):
    draw = random.Random(0)
    rows = [(f"P{p}", day, draw.randint(1, 9), cell(p, draw)) for day in DAYS[:30] for p in range(6)]
    read = sales_in(table(f"sku,date,qty,{name}", rows))
    assert (read.quantities, read.warnings) == ([row[2] for row in rows], codes)


def test_a_store_that_is_the_sum_of_the_others_is_asked_about():
    rows = [
        ("A", day, *each) for day in DAYS[:2] for each in (("N", 3), ("S", day.day), ("Kaikki", 3 + day.day))
    ]
    content = table("sku,date,store,qty", rows)
    (asked,) = refusal_of(sales_in, content).questions
    assert sum(sales_in(content, exclude=[asked.choices[-1].options["exclude"]]).quantities) == 9


def test_a_total_after_all_other_products_of_a_large_file_is_asked_about():
    rows = [(f"P{p}", day, p) for p in range(1, 8) for day in DAYS] + [("Kaikki", day, 28) for day in DAYS]
    assert refusal_of(sales_in, table("sku,date,qty", rows)).questions[0].choices[0].options == {
        "exclude": "sku:Kaikki"
    }


@pytest.mark.parametrize(
    "content",
    [
        "sku,date,qty\nA,2024-03-13,2\nA,2024-03-14,3\nYhteensä,,5",
        "date,A\n2024-03-13,2\n2024-03-14,3\nYhteensä,5",
    ],
)
def test_a_last_row_that_is_the_sum_is_a_total_under_any_name(content):
    read = sales_in(content)
    assert (read.quantities, read.warnings) == ([2, 3], {"total_left_out"})


def test_a_product_that_is_a_sum_by_chance_can_be_kept():
    content = "date,A,B,C\n2024-03-13,13,2,15\n2024-03-14,14,9,23"
    assert (sales_in(content).summary.products, sales_in(content, keep=["C"]).summary.products) == (2, 3)


def test_stores_in_a_wide_file_are_asked_about_and_their_number_is_no_product():
    content = table(
        "date,Butik,A", [(day, store, 10 * store + day.day) for day in DAYS[:2] for store in (1, 2)]
    )
    assert refusal_of(sales_in, content).questions[0].column == "Butik"
    assert sales_in(content, where=["Butik:2"]).quantities == [21, 22]
    assert sales_in(content, layout="dates_down").summary.products == 1


@pytest.mark.parametrize(
    ("content", "options", "dates"),
    [
        ("Year,Month,Day,sku,qty\n2024,3,13,A,1", {}, ["2024-03-13"]),
        ("Year,Week,A,B\n2024,W09,1,2", {}, ["2024-02-26"] * 2),
        ("Period,sku,qty\n2024-09,A,1", {"period": "week"}, ["2024-02-26"]),
        (",2023,,2024\nsku,Nov,Dec,Jan\nA,1,2,4", {}, ["2023-11-01", "2023-12-01", "2024-01-01"]),
        ("sku,Dec,Jan\nA,1,2", {"first_date": "2023-12-01"}, ["2023-12-01", "2024-01-01"]),
        ("Week,sku,qty\n7,A,1\n9,A,1", {"first_date": "2024-03-04"}, ["2024-03-04", "2024-03-18"]),
        ("sku,2024-12,2024-13,2024-14\nA,1,2,4", {}, ["2024-03-18", "2024-03-25", "2024-04-01"]),
    ],
)
def test_periods_are_dated(content, options, dates):
    assert sales_in(content, **options).dates == dates


@pytest.mark.parametrize(
    ("content", "option"),
    [("Period,sku,qty\n2024-12,A,1\n2024-13,A,1", "period"), ("sku,d_1,d_2\nA,1,2", "first_date")],
)
def test_periods_that_cannot_be_dated_are_asked_about(content, option):
    assert [asked.option for asked in refusal_of(sales_in, content).questions] == [option]


def test_a_service_level_and_a_maximum_stock_are_named_until_they_are_confirmed():
    content = "sku,Service level,Max stock\nA,95%,40"
    asked = products_in(content).summary.questions
    assert [(each.code, each.column) for each in asked] == [
        ("term_may_differ", c) for c in ("Max stock", "Service level")
    ]
    confirmed = products_in(content, column=["fill_rate:Service level"], ignore=["Max stock"])
    assert (fields_of(confirmed), confirmed.warnings) == ([{"product": "A", "fill_rate": 0.95}], [])


def test_a_products_rows_are_lots_or_counts_as_the_user_says():
    content = "sku,qty,cost,date\nA,10,2,2024-03-14\nA,30,4,2024-03-13"
    lots = {"product": "A", "on_hand": 40, "unit_cost": 3.5}
    assert fields_of(products_in(content, repeated_products="add_stock")) == [lots]
    assert products_in(content, repeated_products="latest").items[0].on_hand == 10


def test_stock_that_is_added_over_a_status_or_stores_is_shown_by_value():
    content = "sku,Soort,qty\nA,Vrij,10\nA,Geblokkeerd,30\nB,Vrij,5"
    (asked,) = products_in(content, repeated_products="add_stock").summary.questions
    assert [(each.value, each.total) for each in asked.values] == [("Vrij", 15), ("Geblokkeerd", 30)]


def test_a_stock_list_ends_in_a_total_under_any_name():
    read = products_in("sku,cost,stock\nA,2,10\nB,3,15\nYhteensä,,25")
    assert [item.product for item in read.items] == ["A", "B"]


@pytest.mark.parametrize(
    ("name", "cells"),
    [("Date received", ("", "")), ("Días", (0, 2)), ("Prijs", (7, 30)), ("Open", (1, 0))],
)
def test_other_columns_of_an_order_are_not_taken_for_deliveries(name, cells):
    rows = [(line, "A", "2024-03-20", 60, cell) for line, cell in enumerate(cells)]
    assert open_orders_in(table(f"po,sku,eta,qty,{name}", rows)).summary.total_quantity == 120


@pytest.mark.parametrize("name", ["cafe", "car_parts", "hospital", "supermarket"])
def test_no_product_of_real_sales_is_taken_for_a_total_or_the_calendar(reference_data, name):
    rows = list(csv.reader((reference_data / "data" / f"{name}.csv").read_text("utf-8").splitlines()))
    for days, products in ((3, 200), (8, 6), (30, 30)):
        cut = [row[: products + 1] for row in (rows[0], *rows[-days:])]
        total = sum(float(cell or 0) for row in cut[1:] for cell in row[1:])
        for lines in (cut, [("sku", *(row[0] for row in cut[1:])), *list(zip(*cut, strict=True))[1:]]):
            assert sum(sales_in("\n".join(map(";".join, lines))).quantities) == total


def test_one_bad_cell_does_not_hide_a_column_of_deliveries():
    content = "po,sku,eta,qty,Qty delivered\n1,A,2024-03-20,10,n/a\n2,A,2024-03-20,10,4"
    assert "Line 2: 'n/a' is not a number" in refusal_of(open_orders_in, content).detail
