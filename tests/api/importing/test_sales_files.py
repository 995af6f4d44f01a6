"""Whole files of sales: their encodings, headers, layouts and the rows that hold no sale."""

import csv
import io
import tracemalloc
from collections import deque
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from api.importing.importers.sales.file import SalesFile
from api.importing.options import SalesFileOptions
from api.importing.source import tables_in
from domain.errors import InvalidInput, TooLarge
from tests.api.importing.files import EXPORT_NAMES, EXPORTS, IN_EVERY_EXPORT, sales_in

HEADER = "product,date,quantity\n"
ONE_SALE = {("A", "2024-03-13"): 5}


@pytest.mark.parametrize("zone", [None, "Europe/Madrid"])
@pytest.mark.parametrize("name", EXPORT_NAMES)
def test_every_erp_export_holds_the_same_sales(name, zone):
    assert sales_in((EXPORTS / name).read_bytes(), zone).sums == IN_EVERY_EXPORT


def test_the_summary_says_what_was_read_and_skipped():
    read = sales_in((EXPORTS / "ventas.csv").read_bytes())
    assert read.summary.model_dump(exclude={"skipped", "preview"}, exclude_defaults=True) == {
        "format": "csv",
        "encoding": "cp1252",
        "separator": "semicolon",
        "header_row": 4,
        "layout": "long",
        "columns": {"product": "Artículo", "date": "Fecha", "quantity": "Cantidad"},
        "unused_columns": [],
        "decimal": "comma",
        "date_order": "day_first",
        "rows": 4,
        "products": 2,
        "first_date": "2024-03-13",
        "last_date": "2024-03-14",
        "total_quantity": 1298.5,
    }
    assert read.skipped == {"title": [1, 2, 3], "empty": [7], "total": [10]}


@settings(max_examples=200)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    names=st.sampled_from(
        [
            ("Item No.", "Posting Date", "Qty (kg)"),
            ("Código de artículo", "Fecha", "Unidades"),
            ("Produto", "Data da venda", "Qtde."),
            ("Art.-Nr.", "Belegdatum", "Stueckzahl"),
            ("Réf. article", "Date de vente", "Quantité"),
            ("productId", "order_date", "units_sold"),
        ]
    ),
    case=st.sampled_from([str, str.upper, str.lower]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%b %d, %Y", "%Y%m%d"]),
    mark=st.sampled_from(".,"),
    order=st.permutations(range(4)),
    title=st.sampled_from(
        [[], [["Sales, March; all shops"], []], [["Date", "2024-03-15"], ["Product", "all"]]]
    ),
    gap=st.sampled_from([[], [[]], [["", "", "", ""]], [["  "]]]),
    total=st.sampled_from(["", "Total", "Summe", "Total général"]),
)
def test_a_file_saved_any_other_way_gives_the_same_rows(
    encoding, separator, ending, quoting, names, case, spelling, mark, order, title, gap, total
):
    rows = [[*map(case, names), "Customer"]]
    for (product, day), quantity in IN_EVERY_EXPORT.items():
        rows.append(
            [product, f"{date.fromisoformat(day):{spelling}}", str(quantity).replace(".", mark), "a, b; c"]
        )
    rows += [[total, "", f"1298{mark}5", ""]] if total else []
    rows = [[row[column] for column in order] for row in rows]
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([*title, *rows[:2], *gap, *rows[2:], *gap])
    assert sales_in(file.getvalue().encode(encoding)).sums == IN_EVERY_EXPORT


@pytest.mark.parametrize(
    ("product", "encoding"),
    [("Молоко", "cp1251"), ("牛奶饼干", "gbk"), ("Masło", "cp1250"), ("Café", "mac_roman")],
)
def test_a_code_page_that_the_file_does_not_name_is_asked_for(product, encoding):
    content = f"{HEADER}{product},2024-03-13,5".encode(encoding)
    with pytest.raises(InvalidInput, match=r"Line 2 is not UTF-8.*`encoding`"):
        sales_in(content)
    assert sales_in(content, encoding=encoding).sums == {(product, "2024-03-13"): 5}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("date,A,B\n", "no rows"),
        ("A,2024-03-13,5\nB,2024-03-13,5", "add one or set `header_row`"),
        ("product,date,amount\nA,2024-03-13,5", "`column=quantity:amount`"),
        ("product,date,Sales (EUR)\nA,2024-03-13,5", "`column=quantity:Sales \\(EUR\\)`"),
        ("date,quantity\n2024-03-13,5", "set `product`"),
        ("sku,order date,invoice date,qty\nA,2024-03-13,2024-03-14,5", "`column=date:order date`"),
        (f"{HEADER}A,2024-03-13,1,5", "Line 2: it has more cells"),
        (f"{HEADER}A,2024-03-13,5\nB;2024-03-13;5", "Line 3: "),
        ('product,date,quantity,note\nA,2024-03-13,5,"open\nB,2024-03-13,5,', "Line 2 has a quotation mark"),
        (f"{HEADER},2024-03-13,5", "Line 2: the product is empty"),
        (f"{HEADER}A,2024-03-13,-5\nB,2024-03-13,-2", "`sales_sign=negative`"),
        (
            f"{HEADER}Café,2024-03-13,5\n".encode() + b"Th\xe9,2024-03-13,5",
            "Line 3 is not UTF-8.* mixes encodings",
        ),
        ("<html><table>", "web page"),
        ('{"items": []}', "JSON"),
        ("%PDF-1.7", "PDF"),
    ],
)
def test_a_refusal_names_its_cause(content, cause):
    with pytest.raises(InvalidInput, match=cause):
        sales_in(content)


def test_options_settle_what_the_file_leaves_open():
    assert (
        sales_in("w,when,n\nA,2024-03-13,5", column=["product:w", "date:WHEN", "quantity:n"]).sums == ONE_SALE
    )
    assert sales_in("date,quantity\n2024-03-13,5", product="A").sums == ONE_SALE
    assert sales_in(f"{HEADER}A,2024-03-13,-5", sales_sign="negative").sums == ONE_SALE
    assert sales_in(f"{HEADER}A,2024-03-13,2\nA,,3", empty_dates="as_above").sums == ONE_SALE
    assert sales_in("x\n" * 500 + f"{HEADER}A,2024-03-13,5", header_row=501).sums == ONE_SALE
    with pytest.raises(InvalidInput, match="`where` names the column 'shop'"):
        sales_in(f"{HEADER}A,2024-03-13,5", where=["shop:1"])


def test_bad_rows_are_listed_by_line_or_skipped_on_request():
    content = 'sku,date,qty,note\nA,2024-03-13,5,"two\nlines"\nB,never,1,\n\nC,2024-03-13,x,'
    with pytest.raises(InvalidInput) as refusal:
        sales_in(content)
    assert [pointer for pointer, _ in refusal.value.faults] == ["/lines/4", "/lines/6"]
    read = sales_in(content, bad_rows="skip")
    assert (read.sums, read.skipped["bad_row"], read.warnings) == (ONE_SALE, [4, 6], {"bad_row"})


def test_a_printed_reports_furniture_is_skipped():
    read = sales_in(
        f'"Sales" in March\n{HEADER},,kg\nDrinks\nA,2024-03-13,2\nTotal A,,2\n---,---,---\n{HEADER}'
        "A,2024-03-13,3\nSubtotal,2024-03-13,5\nPrinted on 15 March"
    )
    assert read.sums == ONE_SALE
    assert read.skipped == {"title": [1], "note": [3, 4, 7, 11], "total": [6, 10], "repeated_header": [8]}


def test_several_shops_in_one_file_draw_a_warning_and_can_be_picked():
    content = "store,sku,date,qty\nMadrid,A,2024-03-13,5\nVigo,A,2024-03-13,7"
    assert sales_in(content).warnings == {"several_locations"}
    picked = sales_in(content, where=["Store:madrid"])
    assert (picked.sums, picked.warnings) == (ONE_SALE, set())


def test_every_line_of_a_cancelled_order_is_left_out():
    shop = (
        "Name,Created at,Lineitem quantity,Lineitem sku,Cancelled at\n#1,2024-03-13,9,A,2024-03-13 11:20\n"
        "#1,2024-03-13,9,B,\n#2,2024-03-13,5,A,\n#2,2024-03-13,1,,"
    )
    odoo = (
        "Order Reference,Order Date,Status,Order Lines/Product,Order Lines/Quantity\n"
        "S1,2024-03-13,Cancelled,A,9\n,,,B,9\nS2,2024-03-13,Sales Order,A,2\n,,,A,3"
    )
    assert sales_in(shop).sums == sales_in(odoo).sums == ONE_SALE
    assert sales_in(shop).warnings == {"no_product"}


def test_a_customers_name_does_not_tie_rows_together():
    assert sales_in("name,sku,date,qty,status\nAna,A,2024-03-13,9,void\nAna,A,2024-03-13,5,").sums == ONE_SALE


def test_a_type_column_tells_sales_from_returns_and_purchases():
    head = "type,sku,date,qty\n"
    assert (
        sales_in(f"{head}Invoice,A,2024-03-13,7\nCredit memo,A,2024-03-13,2\nPurchase,A,2024-03-13,50").sums
        == ONE_SALE
    )
    assert sales_in(f"{head}Food,A,2024-03-13,5").sums == ONE_SALE
    unknown = f"{head}Sale,A,2024-03-13,2\nGift,A,2024-03-13,3"
    with pytest.raises(InvalidInput, match=r"'Gift' \(1 row, total 3\).*`where=type:Sale`"):
        sales_in(unknown)
    assert (
        sales_in(unknown, where=["type:Sale", "type:Gift"]).sums
        == sales_in(unknown, ignore=["type"]).sums
        == ONE_SALE
    )


@pytest.mark.parametrize(
    ("name", "cells", "flags"),
    [
        ("in_stock", ("FALSE", ""), [False, True]),
        ("Agotado", ("sí", "no"), [False, True]),
        ("In stock", ("0", "12"), [True, True]),
    ],
)
def test_days_out_of_stock_are_read_but_stock_levels_are_not_mistaken_for_them(name, cells, flags):
    content = f"sku,date,qty,{name}\n" + "".join(f"A,2024-03-13,5,{cell}\n" for cell in cells)
    assert [line[3] for line in sales_in(content).lines] == flags


@pytest.mark.parametrize(
    "content",
    [
        "date,A,B\n2024-03-13,1,\n2024-03-14,,2\n2024-03-15,,",
        "Fecha;Día;A;B;Total;Remarks\n15/03/2024;vie;-;;0;\n14/03/2024;jue;;2;2;rain\n13/03/2024;mié;1;;1;\nTotal;;1;2;3;",
        ",A,B\n2024-03-13,1,\n2024-03-14,,2\n2024-03-15,,",
        "Period,2024-03-13,2024-03-15\nSKU,Name,15 Mar 2024,14 Mar 2024,13 Mar 2024,Total\nA,a,,,1,1\n"
        "B,b,,2,,2\nTotal,,,2,1,3",
        ",2024-03-13,2024-03-14,2024-03-15\nA,1,,\nB,,2,\nC,,,",
    ],
)
def test_an_empty_cell_of_a_wide_file_is_zero_after_the_first_sale(content):
    zeros = [("A", "2024-03-14"), ("A", "2024-03-15"), ("B", "2024-03-15")]
    assert sales_in(content).sums == {("A", "2024-03-13"): 1, ("B", "2024-03-14"): 2} | dict.fromkeys(
        zeros, 0
    )


def test_numeric_codes_across_the_top_are_not_taken_for_dates():
    assert sales_in("date,45364,20240313\n2024-03-13,1,2").summary.layout == "dates_down"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("date,nr,howmany\n2024-03-13,1001,5\n2024-03-13,1002,7", "`layout=dates_down`"),
        ("date,A,A\n2024-03-13,1,2", "heads two columns"),
        ("date,A,B\n2024-03-13,1,2\n2024-03-14,1,x", "Line 3: under 'B'"),
        ("sku,01/02/2024,01/03/2024\nA,1,2", "Line 1: .*`date_order=day_first`"),
        ("sku,2024-02-28,2024-02-30,2024-03-01\nA,1,2,3", "Line 1: '2024-02-30' is not a date"),
    ],
)
def test_a_doubtful_wide_file_is_refused(content, cause):
    with pytest.raises(InvalidInput, match=cause):
        sales_in(content)


def test_a_file_with_no_line_breaks_is_refused_by_the_limit():
    with pytest.raises(TooLarge, match="limit of 4 MB"):
        sales_in("a," * 2_500_000)


def test_memory_does_not_grow_with_the_rows(tmp_path):
    def peak(rows):
        path = tmp_path / "sales.csv"
        path.write_text(HEADER + "".join(f"P{row % 50},2024-03-13,{row}.5\n" for row in range(rows)))
        tracemalloc.start()
        with tables_in(path, SalesFileOptions()) as tables:
            deque(SalesFile(tables, SalesFileOptions()).lines(), maxlen=0)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(50_000) < 1.1 * peak(25_000)


@pytest.mark.parametrize("name", ["cafe", "car_parts", "retail_weekly"])
def test_real_sales_are_read_as_the_csv_module_reads_them(reference_data, name):
    content = (reference_data / "data" / f"{name}.csv").read_text("utf-8")
    rows = list(csv.DictReader(content.splitlines()))
    sold = {(code, row["date"]): float(row[code] or 0) for row in rows for code in row if code != "date"}
    assert {key: value for key, value in sales_in(content).sums.items() if value} == {
        key: value for key, value in sold.items() if value
    }
