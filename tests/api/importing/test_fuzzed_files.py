"""Whatever a file holds, it gives valid records or a refusal."""

from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.errors import InvalidInput, TooLarge
from domain.limits import EARLIEST_DATE, LARGEST_NUMBER, LATEST_DATE
from tests.api.importing.files import EXPORT_NAMES, EXPORTS, open_orders_in, products_in, sales_in, xlsx
from tests.api.importing.test_awkward_files import AWKWARD, OTHER_WORDS, outcome_of

TEXTS = [(EXPORTS / name).read_bytes() for name in EXPORT_NAMES if not name.startswith("march")]
WORKBOOKS = [
    (EXPORTS / "march.xls").read_bytes(),
    (EXPORTS / "march.ods").read_bytes(),
    xlsx(Sheet=[["sku", "date", "qty"], ["A", date(2024, 3, 13), 5]]),
    *(path.read_bytes() for path in sorted(AWKWARD.glob("*.xlsx"))),
]
NAMES = [
    "sku",
    "date",
    "qty",
    "type",
    "status",
    "order",
    "in stock",
    "price",
    "lead time",
    "order days",
    "eta",
    "2024-03",
    *("202401", "week", "year", "month", "Jan", "Feb", "d_1", "d_2", "T[x]", "store", "void", "name", "x:y"),
    "",
]
CELLS = [
    "", "A", "Total", "Sale", "null", "-", "1", "-1", "1.250", "2,5", "1e308", "1e-999",
    "9" * 400, "٣", "²", "5%", "7 d",
    "Mo-Fr", "2024-03-13", "03/04/2024", "0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-12:00",
    "1800-01-01 00:00 +19",
    "2024-W54", "0000-00-00", "1 Mar " + "9" * 50, "\x00", "\u2063", "nan\u2063", '"', '=""',
    "2024", "2024-13", "202453", "W9", "Feb", "0", "OUT", "Refunded", "yes", "#UNSAVED FORMULA",
]  # fmt: skip
OPTIONS = [{}, {"bad_rows": "skip"}, {"header_row": 2}, {"where": ["sku:A"]}, {"column": ["product:date"]}]
OPTIONS += [{"exclude": ["#2:1"]}, {"fill_down": ["#1"]}, {"keep": ["A"]}, {"ignore": ["#2"]}]


def read_or_refuse(content, **options):
    with suppress(InvalidInput, TooLarge):
        read = sales_in(content, "Asia/Kolkata", **options)
        read.summary.model_dump_json()
        for product, day, quantity, _ in read.lines:
            assert 0 < len(product.replace("\x00", "")) == len(product) <= 200
            assert EARLIEST_DATE <= date.fromisoformat(day) <= LATEST_DATE
            assert abs(quantity) <= LARGEST_NUMBER


@st.composite
def damaged(draw, originals):
    content = bytearray(draw(st.sampled_from(originals)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content[at : at + draw(st.integers(0, 3))] = draw(st.binary(max_size=3))
    return bytes(content)


@settings(max_examples=200)
@given(damaged(TEXTS))
def test_a_damaged_text_file(content):
    read_or_refuse(content)


@settings(max_examples=15)
@given(damaged(WORKBOOKS))
def test_a_damaged_workbook(content):
    read_or_refuse(content)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(NAMES), max_size=4),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=4),
    st.sampled_from(OPTIONS),
)
def test_odd_cells_under_known_names(names, rows, options):
    for known in (["date"], ["sku"], ["sku", "date", "qty"], ["sku", "eta", "qty"]):
        content = "\n".join(";".join(row) for row in [[*known, *names], *rows])
        read_or_refuse(content, **options)
        for read in (products_in, open_orders_in):
            with suppress(InvalidInput, TooLarge):
                read(content, **options).summary.model_dump_json()


@st.composite
def rearranged(draw):
    """An awkward file with some cells replaced, and some rows or columns repeated or dropped."""
    case = OTHER_WORDS[draw(st.sampled_from(sorted(OTHER_WORDS)))]
    separator = ";" if ";" in case["text"] else ","
    rows = [line.split(separator) for line in case["text"].split(" // ")]
    for _ in range(draw(st.integers(0, 3))):
        row, column = draw(st.integers(0, len(rows) - 1)), draw(st.integers(0, 6))
        change = draw(st.sampled_from(["cell", "cell", "repeat", "drop row", "drop column"]))
        if change == "cell":
            rows[row][column : column + 1] = [draw(st.sampled_from(CELLS + NAMES))]
        elif change == "drop column":
            rows = [cells[:column] + cells[column + 1 :] for cells in rows]
        else:
            rows[row : row + 1] = [rows[row], list(rows[row])] if change == "repeat" else [[]]
    return case, "\n".join(map(separator.join, rows)).encode(case.get("encoding", "utf-8"), "replace")


@settings(max_examples=250)
@given(rearranged(), st.data())
def test_any_offered_answer_is_a_valid_option_and_leads_on(file, data):
    case, content = file
    options = dict(case.get("query", {}))
    for _ in range(3):
        try:
            outcome = outcome_of(content, case.get("route", "sales"), case.get("field"), options)
        except (InvalidInput, TooLarge) as refusal:
            outcome = refusal
        if isinstance(outcome, Exception):
            assert "names the column" not in outcome.detail or options.keys() & {
                "encoding",
                "layout",
                "column",
            }
            return
        offered = [each.options for asked in outcome.questions for each in asked.choices]
        if not offered:
            return
        options |= data.draw(st.sampled_from(offered))


def test_short_rows_under_a_vast_header_count_toward_the_limit(monkeypatch):
    monkeypatch.setattr("api.importing.parsing.reading.MOST_CELLS", 10_000)
    header = "sku,date,qty" + ",x" * 997 + "\n"
    assert len(sales_in(header + "A,2024-03-13,1\n" * 10).lines) == 10
    with pytest.raises(TooLarge, match="10,000 cells"):
        sales_in(header + "A,2024-03-13,1\n" * 11)


@pytest.mark.parametrize(
    "cell", ["1800-01-01 00:00 +19", "0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-12:00"]
)
def test_an_offset_cannot_carry_a_date_out_of_range(cell):
    with pytest.raises(InvalidInput, match=r"Line 2: .* not between"):
        sales_in(f"sku,date,qty\nA,{cell},1", "Asia/Kolkata")
