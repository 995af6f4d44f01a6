"""Dates the sales of a file that writes periods otherwise than as dates."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import accumulate, pairwise

from api.importing.column_names import MEASURES
from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row
from api.importing.options import SalesFileOptions
from api.importing.parsing.cells import Remembered, tidy
from api.importing.parsing.dates import date_readings, is_written_as_date
from api.importing.parsing.guessing import unclaimed
from api.importing.parsing.header import Header
from api.importing.parsing.periods import (
    later,
    month_of,
    numbered,
    numbered_run,
    unit_named,
    unit_shown,
    written,
    year_and_number,
    year_of,
)
from api.importing.parsing.profile import Profile
from api.importing.parsing.reading import Reading, Rows
from api.importing.questions import choice, question
from api.importing.vocabulary import key, mentions
from domain.demand.periods import Frequency

AsDate = Callable[[str], str]
"""Rewrites a cell so that the reader of dates takes it."""

_MOST_PERIODS = 10_000
_STAND_IN = date(2000, 1, 3)


def period_columns(names: Sequence[str]) -> list[int]:
    """The columns that are headed by dates, by months' names or by numbered periods."""
    dated = [c for c, name in enumerate(names) if is_written_as_date(name) or year_and_number(name)]
    months = [column for column, name in enumerate(names) if month_of(name)]
    run = numbered_run(names)
    return max(dated, months, [] if run and year_of(names[run[0]]) else run, key=len)


def _number_in_year(text: str) -> int | None:
    parts = numbered(text)
    if parts and 1 <= parts[1] <= 53 and (not parts[0] or unit_named(parts[0])):
        return parts[1]
    return month_of(text)


def date_columns(header: Header, profile: Profile) -> dict[str, list[int]]:
    """The columns of a year and of the month or week beside it, or of `202401`, going by their cells."""
    free = [column for column in unclaimed(header) if profile[column].values]
    years = header.candidates.get("year") or [c for c in free if all(map(year_of, profile[c].values))]
    if any(profile[column].kind == "date" for column in free):
        return {}
    for column in (years[0] + 1, years[0] - 1) if years else ():
        is_period = column in free and all(map(_number_in_year, profile[column].values))
        if is_period and not mentions(header.names[column], MEASURES):
            return {"year": years[:1], "date": [column]}
    compact = [column for column in free if all(map(year_and_number, profile[column].values))]
    return {"date": compact[:1]} if compact else {}


def _unit(reading: Reading[SalesFileOptions], name: str, periods: list[tuple[int, int]]) -> Frequency:
    """Whether the numbers of these (year, number) pairs count weeks or months."""
    named = reading.options.period or unit_named(name)
    if named in ("week", "month"):
        return named
    shown = unit_shown(periods)
    if shown == "month" or (not shown and key(name) in ("date", "") and max(n for _, n in periods) <= 12):
        return "month"
    where = f"under {quoted(name)}" if name else f"on line {reading.header.line}"
    units: list[Frequency] = ["week", "month"] if shown else ["month", "week"]
    choices = [choice(f"they are {unit}s", period=unit) for unit in units]
    if shown or max(number for _, number in periods) <= 12:
        doubt = f"The periods {where} were read as {units[0]}s."
        reading.warn(question("period", doubt, choices, column=name or None))
        return units[0]
    doubt = f"The periods {where} go up to {max(number for _, number in periods)}, so they may be weeks."
    reading.ask(question("period", doubt, choices[::-1], column=name or None))
    return "week"


def _distinct(cells: Iterable[str]) -> list[str]:
    found: dict[str, None] = {}
    for text in cells:
        found[text[:40]] = None
        if len(found) > _MOST_PERIODS:
            break
    return list(found)


def _with_years(reading: Reading[SalesFileOptions], name: str, cells: Iterable[str]) -> AsDate:
    unit = _unit(reading, name, [period for text in cells if (period := year_and_number(text))])

    def as_date(text: str) -> str:
        period = year_and_number(text)
        return written(period[0], period[1], unit) if period else text

    return as_date


def _from_first_date(
    reading: Reading[SalesFileOptions], name: str, cells: Sequence[str], frequency: Frequency
) -> list[str]:
    """The dates of numbered periods, or of months with no year in the order in which they stand."""
    options = reading.options
    first = options.first_date or _STAND_IN
    is_month = bool(month_of(cells[0]))
    numbers = [month_of(text) or (numbered(text) or ("", 0))[1] for text in cells]
    doubt = None
    if options.first_date is None:
        doubt = f"The periods, such as {quoted(cells[0])}, have no dates. Give that of the first, as in "
        doubt += "`first_date=2024-01-01`."
    elif is_month and first.month != numbers[0]:
        doubt = f"`first_date` is {first}, but the first month is {quoted(cells[0])}. Correct it."
    elif not is_month and not name and numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        doubt = "The periods' numbers start again. Put the year in their names, as in 2024-W01."
    if doubt:
        reading.ask(question("first_date", doubt, option="first_date", column=name or None))
    if is_month:
        steps = accumulate(((after - before) % 12 for before, after in pairwise(numbers)), initial=0)
        return [later(first, step, "month") for step in steps]
    unit = options.period or unit_named((numbered(cells[0]) or ("", 0))[0]) or unit_named(name)
    if unit is None:
        unit = frequency
        choices = [choice(f"they are {each}s", period=each) for each in ("day", "week", "month")]
        reading.warn(
            question("period", f"The numbered periods were read as {unit}s, as the site's.", choices)
        )
    lowest = min(numbers)
    return [later(first, number - lowest, unit) for number in numbers]


def dates_in_column(reading: Reading[SalesFileOptions], frequency: Frequency) -> AsDate:
    """For a long file or one with dates down. A year in a column of its own is joined to its period."""
    header, column = reading.header, reading.require("date")
    name, values = header.label(column), reading.profile[column].values[:100]

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for text in values) > len(values)

    if mostly(year_and_number):
        return _with_years(reading, name, _distinct(reading.cells([column])))
    if mostly(date_readings) or not mostly(lambda text: numbered(text) or month_of(text)):
        return str
    years = header.candidates.get("year") or date_columns(header, reading.profile).get("year")
    years = years or [c for c in unclaimed(header) if all(map(year_of, reading.profile[c].values or [""]))]
    if years and mostly(_number_in_year) and not reading.options.first_date:
        _join_with_year(reading, years[0], column)
        return str
    if not reading.options.first_date and not unit_named(name):
        return str
    periods = [text for text in _distinct(reading.cells([column])) if numbered(text) or month_of(text)]
    if not periods:
        return str
    periods = [text for text in periods if bool(month_of(text)) == bool(month_of(periods[0]))]
    dates = dict(zip(periods, _from_first_date(reading, name, periods, frequency), strict=True))
    return lambda text: dates.get(text, text)


def _join_with_year(reading: Reading[SalesFileOptions], year_at: int, column: int) -> None:
    names, profile = reading.header.names, reading.profile
    reading.used["year"] = year_at
    months = [c for c, name in enumerate(names) if c != column and unit_named(name) == "month"]
    month_at = months[0] if months and unit_named(names[column]) == "day" else None
    if month_at is not None:
        reading.used["month"] = month_at
        unit: Frequency = "day"
    elif unit_named(names[column]) == "day":
        return
    else:
        first = profile[column].values[0]
        pairs = zip(
            map(year_of, profile[year_at].cells), map(_number_in_year, profile[column].cells), strict=True
        )
        periods = [(year, number) for year, number in pairs if year and number]
        named = "month" if month_of(first) else unit_named((numbered(first) or ("", 0))[0])
        unit = named or _unit(reading, reading.header.label(column), periods or [(0, 1)])
    years, numbers = Remembered(year_of), Remembered(_number_in_year)
    width = max(year_at, column, month_at or 0)

    def joined(rows: Rows) -> Rows:
        for line, row in rows:
            if len(row) > width and (year := years[row[year_at]]) and (number := numbers[row[column]]):
                if month_at is None:
                    row[column] = written(year, number, unit)
                elif month := numbers[row[month_at]]:
                    row[column] = f"{year}-{month:02}-{number:02}"
            yield line, row

    reading.reshape(joined)


def dates_in_header(
    reading: Reading[SalesFileOptions], columns: list[int], frequency: Frequency
) -> Callable[[Row], list[str]]:
    """For a file with dates across: the dates of the `columns`, which may depend on a row's year or month."""
    names = [reading.header.names[column] for column in columns]
    if not names or (date_readings(names[0]) and not year_and_number(names[0])):
        return lambda row: names
    if (month_at := reading.use("month")) is not None:
        return lambda row: _in_each_year(row[month_at], names)
    if year_and_number(names[0]):
        texts = list(map(_with_years(reading, "", names), names))
        return lambda row: texts
    year_at, numbers = reading.use("year"), [_number_in_year(name) or 0 for name in names]
    above = _years_above(reading, columns)
    if (year_at is None and not above) or reading.options.first_date or not all(numbers):
        texts = _from_first_date(reading, "", names, frequency)
        return lambda row: texts
    named = "month" if month_of(names[0]) else unit_named((numbered(names[0]) or ("", 0))[0])
    is_whole_year = numbers == list(range(1, 13))
    unit = named or ("month" if is_whole_year else _unit(reading, "", [(0, number) for number in numbers]))

    def dates(row: Row) -> list[str]:
        year = None if year_at is None else year_of(row[year_at])
        if year_at is not None and year is None:
            raise BadCell(f"{quoted(row[year_at])} is not a year")
        years = above if year is None else [year] * len(numbers)
        return [written(each, number, unit) for each, number in zip(years, numbers, strict=True)]

    return dates


def _in_each_year(month: str, years: list[str]) -> list[str]:
    if not (number := month_of(month)):
        raise BadCell(f"{quoted(month)} is not a month")
    return [written(year_of(year) or 0, number, "month") for year in years]


def _years_above(reading: Reading[SalesFileOptions], columns: list[int]) -> list[int]:
    """Each column's year, where the line above the header names it over its first month."""
    row = reading.table.top(max(reading.header.line - 2, 0)).get(reading.header.line - 1, [])
    stated = {column: year for column, cell in enumerate(row) if (year := year_of(tidy(cell)))}
    if columns[0] not in stated:
        return []
    years = [stated[columns[0]]]
    for column in columns[1:]:
        years.append(stated.get(column, years[-1]))
    return years
