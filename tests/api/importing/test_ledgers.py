"""Stock ledgers with unknown words, and files of sales that only resemble one."""

import pytest

from tests.api.importing.files import open_orders_in, products_in, sales_in
from tests.api.importing.test_doubts import DAYS, refusal_of, table


def ledger(delivery, sale):
    """Deliveries are as frequent and as large as sales, which total 27."""
    rows, balance = [], 10
    for number, change in enumerate([6, -5, 8, -7, 5, -4, 7, -11]):
        balance += change
        rows.append(
            (DAYS[number], "A", (delivery if change > 0 else sale).format(number), abs(change), balance)
        )
    return rows


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("delivery", "sale", "where"), [("Giriş", "Çıkış", "Belge:Çıkış"), ("WE-10{}", "LS-20{}", "Belge:LS-*")]
)
def test_a_running_balance_shows_a_ledger(delivery, sale, where, order):
    content = table("date,sku,Belge,qty,Kalan", ledger(delivery, sale)[::order])
    (asked,) = refusal_of(sales_in, content).questions
    assert {"where": where} in [each.options for each in asked.choices]
    read = sales_in(content, where=[where])
    assert (sum(read.quantities), read.warnings) == (27, set())
    assert sum(sales_in(content, ignore=["Belge"]).quantities) == 53


def test_a_ledger_with_nothing_to_pick_its_sales_by_is_named():
    assert sales_in(table("date,sku,Belge,qty,Kalan", ledger("", ""))).warnings == {"stock_ledger"}


def test_the_stock_left_beside_plain_sales_is_no_ledger():
    rows = zip(DAYS, "AAAAAA", (5, 7, 6, 9, 4, 3), (20, 13, 7, 48, 44, 41), strict=False)
    assert sales_in(table("date,sku,qty,Kalan", rows)).warnings == set()


@pytest.mark.parametrize(("size", "totals"), [(40, [80, 80]), (6, None)])
def test_a_series_of_few_and_large_documents_is_named(size, totals):
    rows = [(day, f"SO-{day.day}", "A", 5) for day in DAYS[:16]]
    rows += [(day, f"GRN-{day.day}", "A", size) for day in DAYS[:2]]
    asked = sales_in(table("date,Document,sku,qty", rows)).summary.questions
    assert [[each.total for each in doubt.values] for doubt in asked] == ([totals] if totals else [])


@pytest.mark.parametrize(
    ("name", "usual", "other", "size"),
    [
        ("Order Type", "Retail", "Wholesale", 50),
        ("Market", "B2C", "B2B", 50),
        ("Doc", "Receipt", "Invoice", 4),
        ("Cobro", "Efectivo", "Transferencia", 4),
    ],
)
def test_kinds_of_sale_are_all_counted(name, usual, other, size):
    rows = [("A", day, 2, usual) for day in DAYS[:40]] + [("A", day, size, other) for day in DAYS[:5]]
    assert sum(sales_in(table(f"sku,date,qty,{name}", rows)).quantities) == 80 + 5 * size


def test_large_days_that_take_the_place_of_small_ones_are_no_deliveries():
    rows = [(p, day, *((40, "ja") if day.day > 16 else (5, "nee"))) for day in DAYS[:20] for p in "AB"]
    assert sum(sales_in(table("sku,date,qty,Folder", rows)).quantities) == 480


def test_a_column_that_is_zero_beside_sales_is_not_offered_as_their_quantity():
    rows = zip("AAAA", DAYS, (120.25, 55.5, 130.75, 60.25), (3, 0, 12, 0), strict=False)
    assert sum(sales_in(table("product,date,sales,onpromotion", rows)).quantities) == 366.75


def test_a_products_name_under_an_unknown_header_is_no_kind_of_row():
    rows = [("1001", "Bulle", DAYS[0], 12), ("1002", "Semla", DAYS[0], 4), ("1001", "Bulle", DAYS[1], 9)]
    assert sales_in(table("sku,Benämning,date,qty", rows)).warnings == set()


def test_woocommerces_cancelled_and_failed_orders_are_left_out():
    rows = zip(
        "AAAA",
        DAYS,
        (1, 2, 4, 8),
        ("wc-completed", "wc-cancelled", "wc-processing", "wc-failed"),
        strict=False,
    )
    read = sales_in(table("sku,date,qty,Order Status", rows))
    assert (read.quantities, read.warnings) == ([1, 4], set())


def test_an_orders_cartons_are_no_deliveries():
    rows = [(1, "A", DAYS[0], 24, 2), (1, "B", DAYS[0], 5, 5), (2, "C", DAYS[0], 3, 3)]
    assert open_orders_in(table("po,sku,eta,qty,Cartons", rows)).summary.total_quantity == 32


@pytest.mark.parametrize(("sizes", "is_ledger"), [((12, 18), True), ((12, 9), False)])
def test_two_values_that_even_out_for_each_product_are_asked_about(sizes, is_ledger):
    rows = [(p, day, "WZ", sold) for p, sold in (("A", 6), ("B", 9)) for day in DAYS[:20]]
    rows += [(p, day, "PZ", size) for p, size in zip("AB", sizes, strict=True) for day in DAYS[:20:2]]
    content = table("sku,date,Dok,qty", rows)
    if is_ledger:
        assert refusal_of(sales_in, content).questions[0].choices[0].options == {"where": "Dok:WZ"}
    else:
        assert sales_in(content).warnings == {"unused_column"}


def test_a_type_of_stock_is_named_where_no_product_repeats():
    (asked,) = products_in("sku,Stock type,Stock\nA,Free,10\nB,Blocked,5\nC,Free,7").summary.questions
    assert [(each.value, each.total) for each in asked.values] == [("Free", 17), ("Blocked", 5)]


def test_a_cells_terminal_codes_stay_out_of_a_question():
    refusal = refusal_of(sales_in, 'sku,date,Movement,qty\nA,2024-03-13,"\x1b[2Ja\nb",9\nA,2024-03-13,c,1')
    assert refusal.detail.isprintable()
