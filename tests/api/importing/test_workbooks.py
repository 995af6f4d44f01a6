import io
import zipfile
from datetime import date, datetime

import pytest

from domain.errors import InvalidInput, TooLarge
from tests.api.importing.files import EXPORTS, fields_of, products_in, sales_in, xlsx

HEADER = ["product", "date", "quantity"]
DAY = date(2024, 3, 4)
SALES = [HEADER, ["A", DAY, 5]]


def rewritten(content, member, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return file.getvalue()


def test_typed_cells_are_never_ambiguous():
    rows = [
        HEADER,
        ["00042", DAY, 1.125],
        [8412345678905, datetime(2024, 3, 4, 23, 30), 0.1 + 0.2],
        ["B", DAY, "2,5"],
    ]
    sums = {product: quantity for (product, _), quantity in sales_in(xlsx(Sheet=rows)).sums.items()}
    assert sums == {"00042": 1.125, "8412345678905": 0.3, "B": 2.5}
    assert sales_in(xlsx(Sheet=[["sku", DAY], ["A", 5]])).sums == {("A", "2024-03-04"): 5}


def test_a_table_away_from_the_corner_keeps_padded_codes_merged_dates_and_its_row_numbers():
    def fill(workbook, last):
        sheet, padded = workbook.worksheets()[0], workbook.add_format({"num_format": "00000"})
        sheet.write_row("C3", HEADER)
        sheet.write_column("C4", [42, 7], padded)
        sheet.merge_range("D4:D5", "2024-03-04")
        sheet.write_column("E4", [5, last])

    read = sales_in(xlsx(lambda workbook: fill(workbook, 6), Sheet=[]))
    assert read.sums == {("00042", "2024-03-04"): 5, ("00007", "2024-03-04"): 6}
    with pytest.raises(InvalidInput, match="Line 5: 'six'"):
        sales_in(xlsx(lambda workbook: fill(workbook, "six"), Sheet=[]))


def test_a_formulas_error_is_not_read_as_an_empty_cell():
    def fail(workbook):
        workbook.worksheets()[0].write_formula("B3", "=1/0", None, "#DIV/0!")

    with pytest.raises(InvalidInput, match="Line 3: under 'A', '#DIV/0!'"):
        sales_in(xlsx(fail, Sheet=[["date", "A"], [DAY, 5], [date(2024, 3, 5)]]))


def test_the_sheet_is_found_by_its_columns_or_its_name_or_else_asked_for():
    book = xlsx(Cover=[["Report"]], Empty=[], Ventas=SALES, Stock=[["sku", "qty"], ["A", 9]])
    assert sales_in(book).summary.sheet == "Ventas"
    assert fields_of(products_in(book)) == [{"product": "A", "on_hand": 9}]
    years = xlsx(Old=SALES, New=[HEADER, ["B", DAY, 7]])
    with pytest.raises(InvalidInput, match="`sheet` to one of 'Old', 'New'"):
        sales_in(years)
    assert sales_in(years, sheet="new").quantities == [7]
    with pytest.raises(InvalidInput, match="no sheet 'Other'"):
        sales_in(years, sheet="Other")


@pytest.mark.parametrize("corner", ["XFD1048576", "Z1000000"])
def test_one_stray_cell_far_away_is_refused_and_does_not_end_the_process(corner):
    with pytest.raises(TooLarge, match="used range"):
        sales_in(xlsx(lambda workbook: workbook.worksheets()[0].write(corner, 1), Sheet=SALES))


def test_an_ods_cell_repeated_a_billion_times_is_refused():
    repeated = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
        b'office:value="1" table:number-columns-repeated="1000"/></table:table-row></table:table>'
    )
    content = (EXPORTS / "march.ods").read_bytes()
    with pytest.raises(TooLarge, match="used range"):
        sales_in(rewritten(content, "content.xml", lambda xml: xml.replace(b"</table:table>", repeated)))


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unopened(monkeypatch):
    monkeypatch.setattr("api.importing.formats.workbook.MOST_UNPACKED_BYTES", 2**20)
    padded = rewritten(xlsx(Sheet=SALES), "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 2**21)
    with pytest.raises(TooLarge, match="unpacks to 2 MB; the limit is 1 MB"):
        sales_in(padded)


@pytest.mark.parametrize(
    "content",
    [
        xlsx(Sheet=SALES)[:900],
        (EXPORTS / "march.xls").read_bytes()[:900],
        rewritten(xlsx(Sheet=SALES), "xl/worksheets/sheet1.xml", lambda xml: xml[:-200]),
    ],
    ids=["xlsx", "xls", "sheet"],
)
def test_a_workbook_cut_short_is_refused(content):
    with pytest.raises(InvalidInput, match="damaged"):
        sales_in(content)
