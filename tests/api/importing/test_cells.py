"""Numbers, dates and codes: every spelling is read rightly or refused, never guessed."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from domain.errors import InvalidInput
from tests.api.importing.files import sales_in


def with_quantities(*cells, **options):
    return sales_in("sku;date;qty\n" + "".join(f"A;2024-03-13;{cell}\n" for cell in cells), **options)


def with_dates(*cells, **options):
    return sales_in("sku;date;qty\n" + "".join(f"A;{cell};1\n" for cell in cells), **options)


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "1250.5": 1250.5, "1250,5": 1250.5, "1,250.5": 1250.5, "1.250,5": 1250.5, "1\u202f250,5": 1250.5,
        "1'250.50": 1250.5, "1.250.000": 1_250_000, "12,34,567.5": 1_234_567.5, "0,250": 0.25,
        "1250.500": 1250.5,
        "1.2505E+03": 1250.5, ",5": 0.5, "+7": 7, " 7 ": 7, "１２": 12,
        "-3": -3, "3-": -3, "(3)": -3, "−3": -3,
    }.items(),
)  # fmt: skip
def test_a_number_is_read_however_it_is_written(cell, value):
    assert with_quantities(cell, sales_sign="positive").quantities == [value]


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "NaN",
        "inf",
        "1e999",
        "1e16",
        "n/a",
        "#DIV/0!",
        "about 5",
        "5 kg",
        "$5.50",
        "1,2,3",
        "1_0",
        "10²",
        "--5",
        "5%",
    ],
)
def test_what_is_no_number_is_refused_by_its_line(cell):
    with pytest.raises(InvalidInput, match="Line 3: "):
        with_quantities("1", cell)


@pytest.mark.parametrize("cell", ["1.250", "1,250"])
def test_a_mark_that_could_be_either_is_refused_and_the_option_named(cell):
    with pytest.raises(InvalidInput, match=r"Line 3: .*`decimal=point`.*`decimal=comma`") as refusal:
        with_quantities("7", cell)
    assert refusal.value.pointer == "/query/decimal"


def test_the_mark_is_settled_by_the_option_a_later_row_or_a_price():
    assert with_quantities("1.250", decimal="comma").quantities == [1250]
    assert with_quantities("1.250", decimal=".").quantities == [1.25]
    assert with_quantities("1.250", *["1"] * 5_000, "2,5").quantities[0] == 1250
    assert sales_in("sku;date;qty;price\nA;2024-03-13;1.250;2,10").quantities == [1250]


def test_a_file_with_both_marks_is_refused():
    with pytest.raises(InvalidInput, match=r"Line 3: '2,5' does not fit .* '1\.5'"):
        with_quantities("1.5", "2,5")


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-13", "2024/3/13", "20240313", "20240313.0", "13/03/2024", "3/13/2024",
        "13.03.2024", "13.3.24",
        "13-03-2024", "45364", "45364,75", "13 Mar 2024", "13-MAR-24", "March 13th, 2024", "13. März 2024",
        "13 de marzo de 2024", "13 de março de 2024", "mercredi 13 mars 2024", "Wed, 3/13/2024",
        "2024-03-13T23:59:59.999", "3/13/24 7:30 PM", "2024-03-13 00:30:00 +0100", "2024-03-13T23:30Z",
    ],
)  # fmt: skip
def test_a_date_is_read_however_it_is_spelt_and_with_no_zone_as_written(cell):
    assert with_dates(cell).dates == ["2024-03-13"]


def test_a_month_or_a_week_is_named_by_its_first_day():
    assert set(with_dates("2024-03", "03/2024", "Mar 2024", "Mar-24", "2024M03").dates) == {"2024-03-01"}
    assert with_dates("2024-W11", "2020-W53").dates == ["2024-03-11", "2020-12-28"]


@pytest.mark.parametrize("cell", ["03/04/2024", "03.04.2024", "24-03-13"])
def test_a_date_with_two_readings_is_refused_and_the_option_named(cell):
    with pytest.raises(InvalidInput, match=r"Line 2: .*`date_order=day_first`") as refusal:
        with_dates(cell, "05/05/2024" if "2024" in cell else cell)
    assert refusal.value.pointer == "/query/date_order"


def test_the_order_is_settled_by_the_option_or_by_any_row():
    assert with_dates("03/04/2024", date_order="month_first").dates == ["2024-03-04"]
    assert with_dates(*["03/04/2024 10:00"] * 5_000, "13/04/2024 10:00").dates[0] == "2024-04-03"
    assert with_dates("04/04/2024").dates == ["2024-04-04"]


@pytest.mark.parametrize(
    "cell",
    ["03/14/2024", "30/02/2024", "13/03/2204", "13/03", "13 Mar", "soon", "7", "2024-03-13 25:00:00", ""],
)
def test_a_wrong_date_is_refused_by_its_line(cell):
    with pytest.raises(InvalidInput, match="Line 3: "):
        with_dates("13/03/2024", cell)


def test_an_evening_sale_sent_as_utc_lands_on_the_sites_own_date():
    cells = ("2024-03-14T01:30:00Z", "3/14/2024 1:30 AM UTC", "2024-03-14 01:30:00")
    assert with_dates(*cells, zone="America/Mexico_City").dates == ["2024-03-13", "2024-03-13", "2024-03-14"]


@given(
    st.datetimes(datetime(2024, 3, 1), datetime(2024, 11, 1), timezones=st.just(UTC)),
    st.sampled_from([-360, 0, 60, 345]),
    st.sampled_from(["Europe/Madrid", "Asia/Kolkata", "America/Santiago"]),
)
def test_every_moment_lands_where_the_standard_library_puts_it(first, minutes, zone):
    written = timezone(timedelta(minutes=minutes))
    moments = [(first + timedelta(minutes=17 * step)).astimezone(written) for step in range(90)]
    expected = [moment.astimezone(ZoneInfo(zone)).date().isoformat() for moment in moments]
    assert with_dates(*(moment.isoformat() for moment in moments), zone=zone).dates == expected


@pytest.mark.parametrize(
    ("cell", "code"),
    {
        "00042": "00042", '="00042"': "00042", "'00042": "00042", "'=1+1": "=1+1", "=1+1": "=1+1",
        "1E5": "1E5",
        " A\u00a0B\x00 ": "A B", "Cafe\u0301": "Café", "NA": "NA", "Total Quartz": "Total Quartz",
        '12" pizza': '12" pizza',
    }.items(),
)  # fmt: skip
def test_a_code_stays_text(cell, code):
    assert sales_in(f"sku;date;qty\n{cell};2024-03-13;1").sums == {(code, "2024-03-13"): 1}


def test_a_barcode_that_a_spreadsheet_has_rounded_is_refused():
    with pytest.raises(InvalidInput, match=r"Line 2: .* rounded"):
        sales_in("ean;date;qty\n8,41235E+12;2024-03-13;1")
