"""Periods that are not written as dates: `202409`, a year beside a month or a week, `d_1`, `January`."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise

from api.importing.parsing.cells import tidy
from api.importing.vocabulary import MONTHS, keys, mentions, plain
from domain.demand.periods import Frequency

_UNITS: dict[Frequency, frozenset[str]] = {
    "week": keys(
        "w, wk, week, weeks, yearweek, yyyyww, cw, kw, woche, kalenderwoche, sem, semana, semaine, settimana"
    ),
    "month": keys("m, month, months, yearmonth, yyyymm, mes, monat, mois, mese, maand"),
    "day": keys("d, day, days, día, tag, jour"),
}
_YEAR = re.compile(r"((?:19|20)\d\d)(?:[.,]0+)?", re.ASCII)
_YEAR_AND_NUMBER = re.compile(r"((?:19|20)\d\d)(?:[-/](\d\d?)|\.?(\d\d))", re.ASCII)
_NUMBER_AND_YEAR = re.compile(r"(\d\d?)[-/.]((?:19|20)\d\d)", re.ASCII)
_NUMBERED = re.compile(r"([^\W\d_]{0,15})[ _.-]{0,2}([0-9]{1,5})(?:[.,]0)?")


def unit_named(text: str) -> Frequency | None:
    return next((unit for unit, names in _UNITS.items() if mentions(text, names)), None)


def year_of(text: str) -> int | None:
    found = _YEAR.fullmatch(tidy(text))
    return int(found[1]) if found else None


def month_of(text: str) -> int | None:
    return MONTHS.get(plain(tidy(text[:20])).rstrip("."))


def numbered(text: str) -> tuple[str, int] | None:
    """The prefix and the number of `d_7`, `Week 7` or `7`."""
    found = _NUMBERED.fullmatch(tidy(text))
    return (found[1], int(found[2])) if found else None


def year_and_number(text: str) -> tuple[int, int] | None:
    """Of `2024-09`, `202409` or `09/2024`, where the number may count months or weeks."""
    text = tidy(text)
    if found := _YEAR_AND_NUMBER.fullmatch(text):
        year, number = int(found[1]), int(found[2] or found[3])
    elif found := _NUMBER_AND_YEAR.fullmatch(text):
        year, number = int(found[2]), int(found[1])
    else:
        return None
    return (year, number) if 1 <= number <= 53 else None


def unit_shown(periods: Iterable[tuple[int, int]]) -> Frequency | None:
    """What the numbers of (year, number) pairs count, if they show it.

    A 13 alone does not: it may be a typing mistake, or the last period of an accounting year.
    """
    ordered = sorted(set(periods))
    if len({number for _, number in ordered if number > 12}) > 1 or all(n > 13 for _, n in ordered):
        return "week"
    turns_the_year = any(a[1] == 12 and b == (a[0] + 1, 1) for a, b in pairwise(ordered))
    return "month" if turns_the_year and all(number <= 12 for _, number in ordered) else None


def written(year: int, number: int, unit: Frequency) -> str:
    """As the reader of dates takes a month or an ISO week."""
    return f"{year}-W{number:02}" if unit == "week" else f"{year}-{number:02}"


def later(first: date, periods: int, unit: Frequency) -> str:
    """The date that many periods after `first`."""
    if unit == "month":
        year, month = divmod(12 * first.year + first.month - 1 + periods, 12)
        return written(year, month + 1, unit)
    day = first.toordinal() + periods * (7 if unit == "week" else 1)
    return date.fromordinal(min(day, date.max.toordinal())).isoformat()


def numbered_run(names: Sequence[str]) -> list[int]:
    """The longest run of columns with one prefix whose numbers rise by one, such as `d_1, d_2, d_3`.

    A prefix that names a period wins over any other.
    """
    parts = [numbered(name) for name in names]
    runs: list[list[int]] = []
    for column, part in enumerate(parts):
        if part and column and parts[column - 1] == (part[0], part[1] - 1):
            runs[-1].append(column)
        elif part:
            runs.append([column])
    best = max(
        (run for run in runs if len(run) > 1),
        key=lambda run: (unit_named(names[run[0]].rstrip("0123456789")) is not None, len(run)),
        default=[],
    )
    prefix = parts[best[0]] if best else None
    # A gap in the numbers must not cut off the columns beyond it.
    return [column for column, part in enumerate(parts) if part and prefix and part[0] == prefix[0]]
