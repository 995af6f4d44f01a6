"""Keys that match a day with the same day of other years: by holiday, feast, date or weekday of the month."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from dateutil.easter import easter  # type: ignore[import-untyped]

from domain.arrays import Floats, Ints
from domain.demand.countries import holidays_in
from domain.demand.periods import Timeline

HOLIDAY, EVE = 0.8, 0.5
"""The prior chance that holidays as a kind, or their eves, sell unlike other days."""
MAJOR_DAY, MINOR_DAY = 0.6, 0.3
"""The same for one holiday or day at the year's end, and for one eve or day around Easter."""
ANY_DATE, ANY_PLACE = 0.008, 0.006
"""The same for any other date, and for any place such as the fourth Thursday of November."""
AROUND_EASTER = (-48, -47, -3, -2, -1, 0, 1, 2, 38, 39, 48, 49, 50, 60)
"""Carnival, Holy Week, Ascension, Whitsun and Corpus Christi, in days from Easter Sunday."""
YEAR_END = {(12, 23), (12, 24), (12, 25), (12, 26), (12, 31), (1, 1)}


@dataclass(frozen=True, eq=False)
class DayKeys:
    keys: Ints
    """Equal for days of one name."""
    chance: Floats
    """The chance that each day is special, before any sales are seen."""


def public_holidays(line: Timeline, country: str | None) -> dict[date, str]:
    years = range(line.start.year, line.end.year + 1)
    return (
        {day: name for year in years for day, name in holidays_in(country, year).items()} if country else {}
    )


def day_keys(line: Timeline, country: str | None) -> list[DayKeys]:
    """By kind (a holiday or its eve), by feast or date, and by place such as the fourth Thursday."""
    years = range(line.start.year, line.end.year + 1)
    feasts = {easter(year) + timedelta(offset): offset for year in years for offset in AROUND_EASTER}
    holidays = public_holidays(line, country)
    eves = {day - timedelta(1): name for day, name in holidays.items()}

    def kind(day: date) -> tuple[str, float]:
        if day in holidays:
            return ("holiday", HOLIDAY) if day.weekday() < 6 else ("", 0)
        return ("eve", EVE) if day in eves else ("", 0)

    def occasion(day: date) -> tuple[str, float]:
        if day in feasts:
            return f"Easter {feasts[day]}", MINOR_DAY
        if (day.month, day.day) in YEAR_END:
            return f"{day.month}-{day.day}", MAJOR_DAY
        if day in holidays:
            return holidays[day], MAJOR_DAY
        return (f"before {eves[day]}", MINOR_DAY) if day in eves else (f"{day.month}-{day.day}", ANY_DATE)

    def place(day: date) -> tuple[str, float]:
        last_monday = day.weekday() == 0 and (day + timedelta(7)).month != day.month
        return f"{day.month}-{'last' if last_monday else (day.day - 1) // 7}-{day.weekday()}", ANY_PLACE

    result = []
    for rule in [kind, occasion, place] if country else [occasion, place]:
        names, chances = zip(*map(rule, line.dates), strict=True)
        result.append(DayKeys(np.unique(names, return_inverse=True)[1], np.array(chances, dtype=float)))
    return result
