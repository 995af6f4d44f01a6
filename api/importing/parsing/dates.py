"""Dates in any common spelling. A time with an offset lands on the site's own date."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo
from typing import get_args

from api.importing.faults import BadCell, quoted
from api.importing.options import DateOrder
from api.importing.parsing.cells import Convention, Remembered, Settle, tidy
from api.importing.vocabulary import MONTHS, WEEKDAY_NAMES, plain
from domain.limits import EARLIEST_DATE, LATEST_DATE

_ORDERS: tuple[str, ...] = get_args(DateOrder)
_TIME = re.compile(
    r"(?:T|,? +(?:at +)?)([01]?\d|2[0-3]):([0-5]\d)(?::[0-6]\d(?:[.,]\d+)?)?"
    r" *(?:([AP])\.? ?M\.?)? *(Z|UTC|GMT)? *(?:([-+])([01]?\d)(?::?([0-5]\d))?)?$",
    re.IGNORECASE | re.ASCII,
)
_ISO_HOUR = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d):[0-5]\d:[0-5]\d(?:\.\d+)?([-+Z ][-+:\w]{0,8}|)", re.ASCII)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)(?:[.,]0+)?", re.ASCII)
_MONTH = re.compile(r"(?P<year>\d{4})(?:[-/]|-?m)(?P<month>\d\d?)|(?P<m>\d\d?)[-/.](?P<y>\d{4})", re.ASCII)
_NUMBERED_WEEK = r"(?:w|wk|week|[kc]w|sem|semana|semaine|s(?=\d\d))\.? ?(\d\d?)"
_WEEK = re.compile(rf"(\d{{4}})[-/ ]?{_NUMBERED_WEEK}|{_NUMBERED_WEEK}[-/., ] ?(\d{{4}})", re.ASCII)
_SERIAL = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30)
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th", "er", "o", "feira"}


def _dates(**parts: tuple[str | int, str | int, str | int]) -> dict[str, date]:
    """The real dates among (year, month, day) triples."""
    found = {}
    for order, (year, month, day) in parts.items():
        if len(str(year)) in (2, 4) and len(str(day)) <= 2:
            century = 0 if len(str(year)) == 4 else 2000 if int(year) < 70 else 1900
            with suppress(ValueError):
                found[order] = date(century + int(year), int(month), int(day))
    return found


def _in_any_order(year: str | int, month: str | int, day: str | int) -> dict[str, date]:
    return _dates(**dict.fromkeys(_ORDERS, (year, month, day)))


def _with_month_name(text: str) -> dict[str, date]:
    tokens = [token for token in re.findall(r"[a-z]+|[0-9]+|[^\s,./'-]", text) if token not in _FILLERS]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers]
    if len(words) == 2 and words[0] in WEEKDAY_NAMES:
        del words[0]
    if len(words) != 1 or words[0] not in MONTHS:
        return {}
    month = MONTHS[words[0]]
    if len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _in_any_order(year, month, day)
    # Mar-24 is how spreadsheets write a month; Mar 24 and 24-Mar are days with no year.
    if len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"[a-z]+\.?(-| ?')\d\d", text)):
        return _in_any_order(numbers[0], month, 1)
    return {}


def date_readings(cell: str) -> dict[str, date]:
    """The day under each order of day, month and year that can read it. Any time of day is left aside."""
    if len(cell) > 100:
        return {}
    text = plain(_TIME.sub("", tidy(cell)))
    if (named := re.match(r"([a-z]+)\.?,? +(?=\d+[-/.]\d)", text)) and named[1] in WEEKDAY_NAMES:
        text = text[named.end() :]
    if parts := _THREE_NUMBERS.fullmatch(text):
        first, mark, second, third = parts.groups()
        if len(first) == 4:
            return _in_any_order(first, second, third)
        readings = _dates(day_first=(third, second, first), month_first=(third, first, second))
        year_first = _dates(year_first=(first, second, third))
        # 13/03/24 has its year last unless nothing else fits, but 24-03-13 is as often ISO cut short.
        return readings | year_first if mark == "-" or not readings else readings
    if parts := _COMPACT.fullmatch(text):
        return _in_any_order(*parts.groups())
    if parts := _MONTH.fullmatch(text):
        return _in_any_order(parts["year"] or parts["y"], parts["month"] or parts["m"], 1)
    if parts := _WEEK.fullmatch(text):
        with suppress(ValueError):
            monday = date.fromisocalendar(int(parts[1] or parts[4]), int(parts[2] or parts[3]), 1)
            return dict.fromkeys(_ORDERS, monday)
    if parts := _SERIAL.fullmatch(text):
        return dict.fromkeys(_ORDERS, _SERIAL_ZERO + timedelta(int(parts[1])))
    return _with_month_name(text)


def is_written_as_date(cell: str) -> bool:
    """A spreadsheet's day number does not count: out of a date column it is more likely a code."""
    return bool(date_readings(cell)) and not _SERIAL.fullmatch(tidy(cell))


class DateReader:
    """`check` raises ValueError for a date that the caller cannot use."""

    def __init__(
        self,
        given: DateOrder | None,
        zone: tzinfo | None,
        evidence: Callable[[], Iterable[str]],
        settle: Settle,
        check: Callable[[date], None] = lambda day: None,
    ) -> None:
        def days() -> Iterable[str]:
            return (_TIME.sub("", text) if len(text) <= 100 else "" for text in evidence())

        self.convention = Convention("date_order", [given] if given else _ORDERS, date_readings, days, settle)
        self._zone, self._check = zone, check
        self._days, self._hours = Remembered(self._day), Remembered(self._day_of_whole_hour)
        self._checked: dict[date, str] = {}

    def read(self, text: str) -> str:
        """The date at the site, as YYYY-MM-DD."""
        # Times seldom repeat but hours do, and few hours straddle midnight.
        if (hour := _ISO_HOUR.fullmatch(text)) and (found := self._hours[f"{hour[1]}|{hour[2]}"]):
            return found
        day = self._local_day(text.strip())
        if day not in self._checked:
            if not EARLIEST_DATE <= day <= LATEST_DATE:
                raise BadCell(f"the date {quoted(text)} is not between {EARLIEST_DATE} and {LATEST_DATE}")
            try:
                self._check(day)
            except ValueError as error:
                raise BadCell(str(error)) from None
            self._checked[day] = day.isoformat()
        return self._checked[day]

    def _day_of_whole_hour(self, hour_and_offset: str) -> str | None:
        hour, _, offset = hour_and_offset.partition("|")
        try:
            first, last = (self.read(f"{hour}:{minute}{offset}") for minute in ("00", "59"))
        except BadCell:
            return None
        return first if first == last else None

    def _local_day(self, text: str) -> date:
        time = _TIME.search(text) if ":" in text and len(text) <= 100 else None
        if time is None:
            return self._days[text]
        day = self._days[text[: time.start()]]
        hour, minute, half, utc, sign, offset_hours, offset_minutes = time.groups()
        if self._zone is None or not (utc or sign) or not 1 < day.year < 9999:  # No shift past the calendar.
            return day
        hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
        offset = timedelta(hours=int(offset_hours or 0), minutes=int(offset_minutes or 0))
        zone = timezone(-offset if sign == "-" else offset)
        return (
            datetime(day.year, day.month, day.day, hours, int(minute), tzinfo=zone)
            .astimezone(self._zone)
            .date()
        )

    def _day(self, text: str) -> date:
        day = self.convention.read(text)
        if day is None:
            raise BadCell(
                f"{quoted(text)} is not a date such as 2024-03-13" if tidy(text) else "the date is empty"
            )
        return day
