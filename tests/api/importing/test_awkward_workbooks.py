"""Workbooks as programs other than spreadsheets write them."""

import io
import re
import zipfile
from datetime import timedelta

import pytest

from api.importing.options import FileOptions
from domain.errors import InvalidInput
from tests.api.importing.files import (
    EXPORTS,
    fields_of,
    open_orders_in,
    products_in,
    sales_in,
    tables_of,
    xlsx,
)
from tests.api.importing.test_workbooks import DAY, SALES, rewritten

SHEET = "xl/worksheets/sheet1.xml"
ONE_SALE = {("A", "2024-03-04"): 5}


def merged(rows, **ranges):
    def merge(workbook):
        for cells, value in ranges.items():
            workbook.worksheets()[0].merge_range(cells.replace("_", ":"), value)

    return xlsx(merge, Sheet=rows)


def test_a_merged_quantity_counts_once():
    book = merged([["Datum", "Artikel", "Menge", "Notiz"], [DAY, "A", 0, "x"], [DAY, "A", 0, "y"]], C2_C3=5)
    assert sales_in(book).sums == ONE_SALE


def test_a_merged_order_line_counts_once():
    rows = [["Pedido", "Producto", "Llegada", "Cantidad"], [7, "A", DAY], [7, "A", DAY], [7, "A", DAY]]
    assert [item.quantity for item in open_orders_in(merged(rows, D2_D4=12)).items] == [12]


def test_a_quantity_merged_over_two_products_is_refused_but_a_price_holds_for_both():
    with pytest.raises(InvalidInput, match="Line 3: its quantity is merged"):
        sales_in(merged([["Date", "Produit", "Qté"], [DAY, "A"], [DAY, "B"]], C2_C3=5))
    prices = products_in(merged([["Code", "Prix"], ["A"], ["B"]], B2_B3=4))
    assert fields_of(prices) == [{"product": "A", "price": 4}, {"product": "B", "price": 4}]


@pytest.mark.parametrize("saved", [b"<v>0</v>", b"<v></v>", b""])
def test_a_formula_with_no_saved_value_is_refused(saved):
    book = xlsx(Sheet=[["Fecha", "Pan", "Leche"], [DAY, "=2+3", 1]])
    with pytest.raises(InvalidInput, match="Line 2: under 'Pan', a formula has no saved value"):
        sales_in(rewritten(book, SHEET, lambda xml: xml.replace(b"<v>0</v>", saved)))


def test_formulas_that_are_saved_or_not_read_do_no_harm():
    assert (
        sales_in(xlsx(Sheet=[[*SALES[0], "check"], [*SALES[1], "=C2"], ["Total", "", "=C2"]])).sums
        == ONE_SALE
    )

    def fill(workbook):
        workbook.worksheets()[0].write_formula("B2", "=2+3", None, 5)
        workbook.worksheets()[0].write_formula("C2", "=1-1", None, 0)

    assert sales_in(xlsx(fill, Sheet=[["date", "A", "B"], [DAY]])).quantities == [5, 0]


def moved(content, folder):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(
                name.replace("xl/", folder), re.sub(rb'(?<=["/])xl/', folder.encode(), old.read(name))
            )
    return file.getvalue()


@pytest.mark.parametrize("folder", ["", "mappe/", "libro/datos/"])
def test_parts_are_found_in_any_folder(folder):
    assert sales_in(moved(xlsx(Sheet=SALES), folder)).sums == ONE_SALE


@pytest.mark.parametrize(("offset", "which"), [(10, 0), (12, 3), (10, -1)])
def test_zip_headers_whose_times_differ_are_read(offset, which):
    content = bytearray(xlsx(Sheet=SALES))
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    for member in members[which:]:
        content[member.header_offset + offset] ^= 2
    assert sales_in(bytes(content)).sums == ONE_SALE


def test_a_sparse_sheet_is_read_although_its_empty_cells_take_far_more_memory_than_the_file():
    def fill(workbook):
        sheet = workbook.worksheets()[0]
        sheet.write_row(0, 0, ["sku", *(str(DAY + timedelta(day)) for day in range(730))])
        sheet.write_column(1, 0, [f"P{row}" for row in range(10_000)])
        sheet.write_column(1, 730, [1] * 10_000)

    with tables_of(xlsx(fill, Sheet=[]), FileOptions()) as (table,):
        assert [(row[0], row[730]) for _, row in table.rows(after=10_000)] == [("P9999", "1")]


def test_large_mapped_files_do_not_count_against_the_converters_memory(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import mmap\nheld = mmap.mmap(-1, 2**30, prot=mmap.PROT_READ)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert sales_in(xlsx(Sheet=SALES)).sums == ONE_SALE


def test_a_workbook_with_a_password_says_so():
    wrapped = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(1024, b"\0") + "EncryptedPackage".encode("utf-16-le")
    locked_zip = bytearray(xlsx(Sheet=SALES))
    locked_zip[locked_zip.rindex(b"PK\x01\x02") + 8] |= 1
    locked_ods = rewritten(
        (EXPORTS / "march.ods").read_bytes(),
        "META-INF/manifest.xml",
        lambda xml: xml.replace(b"/>", b"><manifest:encryption-data/></manifest:file-entry>", 1),
    )
    for content in (wrapped, bytes(locked_zip), locked_ods):
        with pytest.raises(InvalidInput, match="has a password"):
            sales_in(content)
