"""Runs of consecutive days, weeks or months."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

import numpy as np

from domain.arrays import Ints
from domain.errors import InvalidInput

Frequency = Literal["day", "week", "month"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

WEEKDAYS: tuple[Weekday, ...] = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SEASON_LENGTH: dict[Frequency, int] = {"day": 7, "week": 52, "month": 12}
DEFAULT_HORIZON: dict[Frequency, int] = {"day": 14, "week": 8, "month": 6}
MEAN_DAYS: dict[Frequency, float] = {"day": 1, "week": 7, "month": 365.25 / 12}


@dataclass(frozen=True)
class Timeline:
    """Periods named by their first dates. Indices may lie outside `range(length)`."""

    frequency: Frequency
    start: date
    length: int

    def date_at(self, index: int) -> date:
        if self.frequency == "month":
            year, month = divmod(self.start.year * 12 + self.start.month - 1 + int(index), 12)
            return date(year, month + 1, 1)
        return self.start + timedelta(int(index) * int(MEAN_DAYS[self.frequency]))

    def index_of(self, day: date) -> int:
        """The period that holds `day`."""
        if self.frequency == "month":
            return (day.year - self.start.year) * 12 + day.month - self.start.month
        return (day - self.start).days // int(MEAN_DAYS[self.frequency])

    def index_starting(self, day: date, pointer: str) -> int:
        """The period that begins on `day`, which the user gave at `pointer`."""
        index = self.index_of(day)
        if self.date_at(index) != day:
            raise InvalidInput(
                f"{day} is not the first day of a {self.frequency} here. Use {self.date_at(index)}.", pointer
            )
        return index

    def window(self, first: int, length: int) -> "Timeline":
        return replace(self, start=self.date_at(first), length=length)

    def following(self, length: int) -> "Timeline":
        return self.window(self.length, length)

    @property
    def end(self) -> date:
        """The first day after the last period."""
        return self.date_at(self.length)

    @property
    def season_length(self) -> int:
        return SEASON_LENGTH[self.frequency]

    @cached_property
    def dates(self) -> list[date]:
        return [self.date_at(index) for index in range(self.length)]

    @cached_property
    def day_offsets(self) -> Ints:
        """Days from `start` to each period's first day, and then to `end`."""
        return np.array([(day - self.start).days for day in [*self.dates, self.end]], dtype=np.int64)

    @cached_property
    def season_positions(self) -> Ints:
        """Weekday (Monday is 0), week of the year (a 53rd counts as the 52nd) or month, from 0."""
        if self.frequency == "day":
            positions = [day.weekday() for day in self.dates]
        elif self.frequency == "week":
            middles = (day + timedelta(3) for day in self.dates)
            positions = [min((day.timetuple().tm_yday - 1) // 7, 51) for day in middles]
        else:
            positions = [day.month - 1 for day in self.dates]
        return np.array(positions, dtype=np.int64)


def period_start(day: date, frequency: Frequency, week_start: int = 0) -> date:
    """The first day of the period that holds `day`, where weeks begin on `week_start` (Monday is 0)."""
    if frequency == "month":
        return day.replace(day=1)
    return day - timedelta((day.weekday() - week_start) % 7) if frequency == "week" else day
