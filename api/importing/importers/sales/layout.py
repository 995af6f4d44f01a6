"""Tells a long table of sales from a wide one, and finds its header: by names first, then by the data."""

from collections.abc import Callable
from dataclasses import replace

from api.importing import column_names as known
from api.importing.faults import NoTable, listed, quoted
from api.importing.formats.sheets_to_text import UNSAVED_FORMULA
from api.importing.formats.table import Row
from api.importing.importers.sales.dates import date_columns, period_columns
from api.importing.importers.sales.products import has_group_headings
from api.importing.options import SalesFileOptions
from api.importing.parsing.dates import date_readings, is_written_as_date
from api.importing.parsing.guessing import (
    MOST_COLUMNS_GUESSED,
    full_rows,
    is_money,
    likeliest_header,
    profile_below,
    unclaimed,
    with_guesses,
)
from api.importing.parsing.header import Header, missing_columns, possible_headers
from api.importing.parsing.numbers import number_readings
from api.importing.parsing.periods import month_of, numbered, year_of
from api.importing.parsing.profile import Profile, follows_from
from api.importing.questions import choice, question, with_choice
from api.importing.vocabulary import MONTHS, WEEKDAY_NAMES, is_total, key, mentions, plain
from worker.questions import Choice, Question

_ONE_PRODUCT = "For a file of one product, set `product`; for a column for each product, `layout=dates_down`."


def _required(options: SalesFileOptions) -> tuple[str, ...]:
    return ("date", *(() if options.product else ["product"]), *(() if options.quantity else ["quantity"]))


def header_by_names(top: dict[int, Row], options: SalesFileOptions) -> Header:
    headers = possible_headers(top, known.SALES, options)
    for header in headers:
        if options.layout in (None, "long") and all(f in header.candidates for f in _required(options)):
            return header
    wide = []
    for header in headers:
        below = [row for line, row in top.items() if line > header.line][:5]
        if options.layout in (None, "dates_down") and (down := _dates_down(header, below, options)):
            wide.append(down)
        elif options.layout in (None, "dates_across") and (across := _dates_across(header, options)):
            wide.append(across)
    if not wide:
        raise NoTable("No header was recognised.")
    # A title such as `Period;2024-03-01;2024-03-31` passes too, but the real header names its columns.
    best = max(wide, key=lambda header: (_is_named(header), len(header.names)))
    if best.layout == "dates_down" and _may_be_long(best, profile_below(best, top, options), options):
        raise NoTable("The table may be long.")
    return best


def _is_named(header: Header) -> bool:
    field = "date" if header.layout == "dates_down" else "product"
    name = key(header.names[header.candidates[field][0]])
    return any(name in rank for rank in known.SALES[field] if isinstance(rank, frozenset))


def _as_dates_down(header: Header, dates: list[int]) -> Header:
    kept = {field: columns for field, columns in header.candidates.items() if field in ("year", "location")}
    return replace(header, candidates=kept | {"date": dates}, layout="dates_down")


def _dates_down(header: Header, below: list[Row], options: SalesFileOptions) -> Header | None:
    if options.layout is None and ("product" in header.candidates or "quantity" in header.candidates):
        return None
    is_date = date_readings if "date" in header.candidates else is_written_as_date
    columns = header.candidates.get("date", [0])
    if len(header.names) < 2 or date_readings(header.names[columns[0]]):
        return None
    if not below and "date" in header.candidates:
        return _as_dates_down(header, columns)
    dated = [row for row in below if columns[0] < len(row) and is_date(row[columns[0]])]
    if not dated or ("date" not in header.candidates and dated[0] is not below[0]):
        return None
    if options.layout is None and not any(
        number_readings(cell) for row in dated for column, cell in enumerate(row) if column != columns[0]
    ):
        return None
    return _as_dates_down(header, columns)


def _dates_across(header: Header, options: SalesFileOptions) -> Header | None:
    is_date = date_readings if options.layout else is_written_as_date
    if is_date(header.names[0]):
        return None
    dated = [bool(is_date(name)) for name in header.names]
    if not any(dated):
        return None
    if "product" not in header.candidates:
        rest = zip(header.names[1:], dated[1:], strict=True)
        if sum(dated) < 2 or not all(is_dated or is_total(name) for name, is_dated in rest):
            return None
    candidates = {"product": [0]} | header.candidates
    return replace(header, candidates=candidates, layout="dates_across")


def _may_be_long(header: Header, profile: Profile, options: SalesFileOptions) -> bool:
    """A column of words may hold the products, if dates repeat or only one column has figures."""
    if options.layout or len(header.names) > MOST_COLUMNS_GUESSED:
        return False
    free = [c for c in unclaimed(header) if not known.is_measure(header.names[c])]
    days = profile[header.candidates["date"][0]].cells
    dates_repeat = len(set(days)) < len(days)
    figures = [c for c in free if profile[c].kind == "number"]

    def may_hold_products(column: int) -> bool:
        cells = profile[column]
        is_calendar = all(plain(value).rstrip(".") in WEEKDAY_NAMES | MONTHS for value in cells.values)
        has_figures = 2 * len(cells.figures) >= len(cells.cells) or UNSAVED_FORMULA in cells.values
        if cells.kind != "text" or cells.filled < 0.9 or is_calendar or has_figures:
            return False
        return not follows_from(cells.cells, days) if dates_repeat else len(figures) == 1

    return any(map(may_hold_products, free))


def header_by_data(top: dict[int, Row], options: SalesFileOptions) -> Header:
    headers = possible_headers(top, known.SALES, options)
    if options.layout in (None, "dates_across"):
        for place, header in enumerate(full_rows(headers)[:3]):
            if across := _periods_across(header, top, options, is_first=place == 0):
                return across
    likeliest = likeliest_header(headers, _required(options))
    if likeliest and options.layout != "dates_across" and (found := _completed(likeliest, top, options)):
        return found
    if options.layout in ("dates_down", "dates_across"):
        where = "a column of dates" if options.layout == "dates_down" else "a row of dates"
        raise NoTable(
            f"No header with {where} was found. Check `layout`, or set `header_row`.", "/query/layout"
        )
    refusal = missing_columns(headers, _required(options))
    if not any("product" in header.candidates for header in headers):
        raise NoTable(f"{refusal.detail} {_ONE_PRODUCT}", refusal.pointer, refusal.questions)
    raise refusal


def _periods_across(
    header: Header, top: dict[int, Row], options: SalesFileOptions, is_first: bool
) -> Header | None:
    """Dates after unnamed columns, months with their year elsewhere, or numbered periods."""
    periods = period_columns(header.names)
    profile = profile_below(header, top, options)
    if across := _years_across(header, profile):
        return across if options.product or "product" in across.candidates else _without_products(across)
    if len(periods) < 2 or not profile.rows or header.candidates.keys() >= {"date", "quantity"}:
        return None
    # A row of data may hold 1, 2, 3 too.
    if header.names[periods[0]].isdigit() and len(header.names[periods[0]]) < 6 and not is_first:
        return None
    labels = [
        column for column in range(min(periods[0], MOST_COLUMNS_GUESSED)) if column not in header.ignored
    ]
    if any(profile[column].kind == "date" for column in labels):
        return None
    header = replace(header, layout="dates_across")
    years = [c for c in labels if profile[c].values and all(map(year_of, profile[c].values))]
    if years and not is_written_as_date(header.names[periods[0]]) and not options.first_date:
        header = replace(header, candidates={"year": years[:1]} | header.candidates)
    if options.product or "product" in header.candidates:
        return header
    free = [column for column in labels if column not in header.claimed and profile[column].values]
    if not free:
        return _without_products(header)
    # A code is preferred to a name, and both to a group, whose values repeat.
    free.sort(key=lambda column: -len(profile[column].values))
    doubt = f"The column {quoted(header.label(free[0]))} was taken as the product, going by its cells."
    guess = question("column_guessed", doubt, [header.read_as("product", c) for c in free])
    return replace(header, candidates=header.candidates | {"product": free[:1]}, slight_doubts=(guess,))


def _years_across(header: Header, profile: Profile) -> Header | None:
    """Months down and years across."""
    years = [column for column, name in enumerate(header.names[:MOST_COLUMNS_GUESSED]) if year_of(name)]
    for column in range(years[0] if years else 0):
        months = [value for value in profile[column].values if month_of(value)]
        if 2 * len(months) > len(profile[column].values):
            return replace(header, layout="dates_across", candidates=header.candidates | {"month": [column]})
    return None


def _without_products(header: Header) -> Header:
    doubt = f"No column was recognised as the product. Line {header.line} has {listed(header.names)}."
    choices = [header.read_as("product", column) for column in unclaimed(header)]
    if header.layout == "long":
        choices.append(choice("it has a column for each product", layout="dates_down"))
    doubt += f" Name it, as in `column=product:NAME`. {_ONE_PRODUCT}"
    asked = question("missing_product", doubt, choices, option="product", in_words=())
    return replace(header, doubts=(*header.doubts, asked))


def _offering_one_unit(header: Header) -> Header:
    """A till may write a row for each unit sold, and no quantity."""
    one_unit = choice("each row is one unit", quantity="1")
    if "quantity" not in header.candidates:
        doubt = f"No column was recognised as the quantity. Line {header.line} has {listed(header.names)}."
        doubt += " Name it, as in `column=quantity:NAME`, or say what a row stands for."
        return replace(header, doubts=(*header.doubts, question("missing_column", doubt, [one_unit])))
    guessed = header.read_as("quantity", header.candidates["quantity"][0])
    return _offering(header, one_unit, lambda doubt: guessed in doubt.choices)


def _offering(header: Header, further: Choice, fits: Callable[[Question], bool]) -> Header:
    return replace(header, doubts=tuple(with_choice(d, further) if fits(d) else d for d in header.doubts))


def _completed(header: Header, top: dict[int, Row], options: SalesFileOptions) -> Header | None:
    """The header with the columns that its data suggest, if it can be a table of sales."""
    profile = profile_below(header, top, options)
    dated = date_columns(header, profile)
    if not dated and options.first_date and profile[0].values and all(map(numbered, profile[0].values)):
        dated = {"date": [0]}
    header = replace(header, candidates=dated | header.candidates)

    def is_clear(field: str, columns: list[int]) -> bool:
        name = header.names[columns[0]]
        others = [c for c in columns[1:] if not is_money(header, profile, c)]
        if field == "date":
            return len(columns) == 1
        if field == "product":
            rivals = [c for c in others if not mentions(header.names[c], known.DESCRIPTIVE_WORDS)]
            # With one row a day and no quantity by name, it may be a remark beside one product's sales.
            days = profile[header.candidates["date"][0]]
            is_long = "quantity" in header.candidates or len(days.values) < len(days.cells)
            is_named_otherwise = mentions(name, known.DESCRIPTIVE_WORDS - {"product"})
            is_text = profile[columns[0]].kind == "text"
            spare = len(rivals) - ("quantity" not in header.candidates)
            return is_long and is_text and spare <= 0 and not is_named_otherwise
        is_numbering = profile[columns[0]].is_numbering or mentions(name, known.NUMBERING_WORDS)
        is_count = profile[columns[0]].is_whole and not is_numbering and columns[0] > 0
        if mentions(name, known.QUANTITY_WORDS):
            return not any(mentions(header.names[c], known.QUANTITY_WORDS) for c in others)
        return is_count and not others and not is_money(header, profile, columns[0])

    header = with_guesses(header, profile, ["date"], is_clear)
    if "date" not in header.candidates:
        return None
    is_wide = not (
        {"product", "quantity"} & header.candidates.keys()
        or options.product
        or options.quantity
        or options.layout
    )
    if options.layout == "dates_down" or (is_wide and not _may_be_long(header, profile, options)):
        has_figures = any(profile[column].kind == "number" for column in unclaimed(header))
        return _as_dates_down(header, header.candidates["date"]) if has_figures else None
    below = [row for line, row in top.items() if line > header.line]
    needs_product = not options.product and not has_group_headings(below, header.candidates["date"][0])
    if needs_product and any(profile[column].kind == "text" for column in unclaimed(header)):
        header = with_guesses(header, profile, ["product"], is_clear)
    if not options.quantity:
        header = _offering_one_unit(with_guesses(header, profile, ["quantity"], is_clear))
    if needs_product and "product" not in header.candidates:
        return _without_products(header)
    wide = choice("it has a column for each product", layout="dates_down")
    return _offering(header, wide, lambda doubt: is_wide and doubt is header.doubts[0])
