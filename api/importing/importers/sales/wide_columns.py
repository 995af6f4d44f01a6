"""Which columns of a file with dates down hold products, and which hold totals, stores or the calendar."""

from collections.abc import Callable
from datetime import date

import numpy as np

from api.importing.column_names import MONEY_WORDS, QUANTITY_WORDS, REMARKS, SALES_WORDS, is_measure
from api.importing.faults import BadCell, listed, quoted
from api.importing.formats.sheets_to_text import UNSAVED_FORMULA
from api.importing.importers.sales.cells import SalesCells
from api.importing.importers.sales.products import left_out_as_totals
from api.importing.options import SalesFileOptions
from api.importing.parsing.cells import Remembered
from api.importing.parsing.numbers import MONEY, number_readings
from api.importing.parsing.reading import Reading
from api.importing.parsing.totals import totals_among
from api.importing.questions import MOST_CHOICES, choice, question
from api.importing.vocabulary import is_total, key, keys, mentions_total, words

SalesReading = Reading[SalesFileOptions]

_FEW_COLUMNS, _MANY_COLUMNS = 12, 100
_ROWS_AS_EVIDENCE = 5
_TOTAL_OF = MONEY_WORDS | QUANTITY_WORDS | SALES_WORDS | REMARKS | keys("sold, daily, items")
_CALENDAR: list[Callable[[date], int]] = [
    lambda day: day.month,
    lambda day: day.day,
    lambda day: (day.month + 2) // 3,
    lambda day: day.isocalendar().week,
    lambda day: day.timetuple().tm_yday,
    date.weekday,
    date.isoweekday,
    lambda day: day.isoweekday() % 7,
    lambda day: day.isoweekday() % 7 + 1,
    lambda day: day.weekday() > 4,
]
# No product sells these by chance.
_WITH_YEAR: list[Callable[[date], int]] = [
    lambda day: day.year,
    lambda day: day.isocalendar().year,
    lambda day: 100 * day.year + day.month,
    lambda day: 100 * day.isocalendar().year + day.isocalendar().week,
    lambda day: 10_000 * day.year + 100 * day.month + day.day,
]


def is_dated(cells: SalesCells) -> Remembered[str | None]:
    """Reads a date, or gives None. The main pass reports what is wrong."""

    def read(text: str) -> str | None:
        try:
            return cells.dates[text]
        except BadCell:
            return None

    return Remembered(read)


def _is_named_total(name: str) -> bool:
    """Such as `Total revenue`, but not the product `Total Quartz`."""
    own = [word for word in words(name) if not is_total(word)]
    return is_total(name) or (mentions_total(name) and set(own) <= _TOTAL_OF)


def product_columns(reading: SalesReading, cells: SalesCells) -> list[int]:
    header, dates = reading.header, is_dated(cells)
    names, kept = header.names, {c for name in reading.options.keep for c in header.named(name)}
    columns = [
        column
        for column, name in enumerate(names)
        if name and column not in reading.used.values() and not reading.is_answered(column)
    ]
    columns = [c for c in columns if c in kept or not (_is_named_total(names[c]) or key(names[c]) in REMARKS)]
    remarks = _columns_of_words(reading, columns, dates)
    columns = [column for column in columns if column not in remarks]
    profile, date_at = reading.profile, reading.used["date"]
    rows = [row for row in profile.rows if dates[row[date_at]]]
    days = [date.fromisoformat(dates[row[date_at]] or "") for row in rows]
    if not rows or len(columns) < 2:
        return columns
    figures = np.array([[profile.number[row[column]] for row in rows] for column in columns], float)
    series = dict(zip(columns, figures, strict=True))
    others = _calendar_columns(reading, series, days) | _store_columns(reading, series, days)
    others |= {column for column in columns if is_measure(names[column])}
    others |= _constants_apart(reading, series, others)
    if (others := others - kept) and len(others) < len(columns):
        first = sorted(others)[:MOST_CHOICES]
        shown = [names[column] for column in first]
        doubt = f"Left out, since they follow from the date or are not products: {listed(shown)}."
        choices = [choice("it is a product", keep=header.label(column)) for column in first]
        reading.warn(question("not_a_product", doubt, choices, in_words=choices[:1], several=True))
        columns = [column for column in columns if column not in others]
    sums = totals_among([names[column] for column in columns], np.array([series[c] for c in columns]))
    unsaved = [c for c in columns if mentions_total(names[c]) and rows[0][c] == UNSAVED_FORMULA]
    totals = set(
        left_out_as_totals(reading, [names[c] for c in (*(columns[i] for i in sorted(sums)), *unsaved)])
    )
    columns = [column for column in columns if names[column] not in totals]
    series = {column: series[column] for column in columns}
    _question_near_total(reading, series, kept)
    _question_odd_columns(reading, series, kept)
    return columns


def _columns_of_words(reading: SalesReading, columns: list[int], dates: Remembered[str | None]) -> set[int]:
    """Columns with words or dates and not one figure from top to bottom, such as remarks."""
    date_at, undecided, worded = reading.used["date"], set(columns), set[int]()
    for row in reading.admitted():
        if dates[row[date_at]]:
            filled = [column for column in undecided if row[column]]
            undecided.difference_update(
                c for c in filled if number_readings(row[c]) or row[c] == UNSAVED_FORMULA
            )
            worded.update(c for c in filled if any(map(str.isalpha, row[c])) or ":" in row[c])
        if not undecided:
            break
    return undecided & worded


def _calendar_columns(reading: SalesReading, series: dict[int, np.ndarray], days: list[date]) -> set[int]:
    """A few small numbers can match by chance, so they need many rows or a column of years."""

    def matching(parts: list[Callable[[date], int]]) -> set[int]:
        expected = {np.array([part(day) for day in days], float).tobytes() for part in parts}
        return {column for column, figures in series.items() if figures.tobytes() in expected}

    found = matching(_WITH_YEAR)
    has_year = bool(found) or "year" in reading.header.candidates
    for column in matching(_CALENDAR):
        changes = np.count_nonzero(np.diff(series[column]))
        is_long = changes >= _ROWS_AS_EVIDENCE or (changes > 0 and len(days) >= 2 * _ROWS_AS_EVIDENCE)
        is_likely = len(series) <= _MANY_COLUMNS and (is_long or (has_year and series[column].all()))
        if is_likely or changes >= 2 * _ROWS_AS_EVIDENCE:
            found.add(column)
    return found


def _store_columns(reading: SalesReading, series: dict[int, np.ndarray], days: list[date]) -> set[int]:
    """Those that are named as the store and never change, or that repeat one list of numbers each day."""
    named = [column for column in reading.header.candidates.get("location", ()) if column in series]
    if len(set(days)) == len(days):
        return {column for column in named if len(days) > 1 and len(set(series[column])) == 1}
    found = set(named)
    for column, figures in list(series.items())[:_FEW_COLUMNS]:
        pairs, stores = set(zip(days, figures.tolist(), strict=True)), len(set(figures.tolist()))
        if len(pairs) == len(days) >= 2 * stores and len(days) > stores * (len(set(days)) - 1):
            found.add(column)
    return found


def _constants_apart(reading: SalesReading, series: dict[int, np.ndarray], others: set[int]) -> set[int]:
    """Columns that never change and stand apart from the products: before the date, or amid the calendar."""
    products = series.keys() - others
    return {
        column
        for column, figures in series.items()
        if len(figures) > 1
        and figures[0]
        and (figures == figures[0]).all()
        and not products & {column - 1, column + 1}
        and (
            column < reading.used["date"] or (column - 1 in others and min(products, default=column) < column)
        )
    }


def _question_near_total(reading: SalesReading, series: dict[int, np.ndarray], kept: set[int]) -> None:
    """A total that was typed or rounded by hand is the sum of all other columns on most rows only."""
    if len(series) < 3:
        return
    figures = np.nan_to_num(list(series.values()))
    largest = int(figures.sum(axis=1).argmax())
    own, column = figures[largest], list(series)[largest]
    is_sum = np.isclose(2 * own, figures.sum(axis=0), rtol=0.002) & (np.count_nonzero(figures, axis=0) > 2)
    if column not in kept and len(set(own[is_sum & (own > 10)])) > 1 and 3 * is_sum.sum() >= 2 * len(own):
        name = reading.header.label(column)
        doubt = f"{quoted(name)} is the sum of the other columns on most rows, so it may be a total."
        choices = [reading.header.leave_out(column), choice("it is a product", keep=name)]
        reading.ask(question("total_as_product", doubt, choices, column=name))


def _question_odd_columns(reading: SalesReading, series: dict[int, np.ndarray], kept: set[int]) -> None:
    """A temperature, a flag or a store's number under an unknown name stands out among a few products."""
    filled = {c: figures[~np.isnan(figures)] for c, figures in series.items() if not np.isnan(figures).all()}
    if not 1 < len(filled) <= _FEW_COLUMNS:
        return
    broken = {column for column, figures in filled.items() if np.mean(figures % 1 != 0) >= 0.5}
    negative = {column for column, figures in filled.items() if np.mean(figures < 0) >= 0.2}
    small = {column for column, figures in filled.items() if set(figures) == {0, 1}}
    level = {
        c
        for c, figures in filled.items()
        if len(figures) >= _ROWS_AS_EVIDENCE and len(set(figures)) == 1 and figures[0]
    }
    has_large = all(np.median(figures) > 5 for column, figures in filled.items() if column not in small)
    names = reading.header.names
    named = {
        column for column in filled if mentions_total(names[column]) or MONEY.search(names[column][:200])
    }
    oddities = (
        (negative, "is often negative"),
        (broken, "has decimals"),
        (small if has_large else set(), "holds only 0 and 1"),
        (level, "never changes"),
        (named, "is named as a total or as money"),
    )
    for column in sorted(filled.keys() - kept):
        name = reading.header.label(column)
        reasons = [reason for odd, reason in oddities if column in odd and 2 * len(odd) <= len(filled)]
        is_code = any(map(str.isdigit, name))
        if reasons and not is_code:
            doubt = f"{quoted(name)} {' and '.join(reasons)}, unlike the other columns. It may be no product."
            choices = [reading.header.leave_out(column), choice("it is a product", keep=name)]
            is_grave = column in negative & broken
            (reading.ask if is_grave else reading.warn)(question("odd_column", doubt, choices, column=name))
