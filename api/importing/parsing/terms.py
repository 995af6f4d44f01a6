"""Reads the cells of product terms: money, shares, lead times and weekdays."""

import math
import re

from api.importing.faults import BadCell, quoted
from api.importing.parsing.cells import tidy
from api.importing.parsing.numbers import NumberReader
from api.importing.vocabulary import WEEKDAY_NAMES, plain
from domain.demand.periods import MEAN_DAYS, WEEKDAYS, Frequency

_UNITS: dict[Frequency, str] = {
    "day": "d|days?|dias?|tag|tagen?|jours?",
    "week": "w|weeks?|semanas?|wochen?|semaines?",
    "month": "months?|mes|meses|monat|monaten?|mois",
}
_EVERY_DAY = {"all", "daily", "todos", "diario", "taglich", "alle", "tous"}
_AND = r"\b(?:and|y|e|und|et)\b"


def time_unit(text: str) -> Frequency | None:
    """The unit that ends a cell or a column's name, as in `7 days` or `Lead time (weeks)`."""
    words = plain(text[-40:])
    return next(
        (unit for unit, names in _UNITS.items() if re.search(rf"(?<![a-z])({names})\W*$", words)), None
    )


def lead_time_of(text: str, unit: Frequency, frequency: Frequency, numbers: NumberReader) -> dict[str, int]:
    """As `lead_time` if it is in the site's own periods and whole, else as `lead_time_days`. Part of a day is
    rounded up, since stock that comes late costs more than stock that comes early."""
    if stated := time_unit(text):
        text, unit = re.sub(r"[^\W\d_]+\W*$", "", text[-40:]), stated
    length = numbers.read(text)
    if length < 0:
        raise BadCell(f"the lead time {quoted(text)} is negative")
    if unit == frequency and length == int(length):
        return {"lead_time": int(length)}
    days = math.ceil(round(length * MEAN_DAYS[unit], 9))
    return {"lead_time" if frequency == "day" else "lead_time_days": days}


def share_of(text: str, numbers: NumberReader) -> float:
    if text.rstrip().endswith("%"):
        return round(numbers.read(text.rstrip()[:-1]) / 100, 12)
    share = numbers.read(text)
    if share > 1:
        raise BadCell(f"{quoted(text)} is above 1; write a share as 0.95 or 95%")
    return share


def weekdays_of(text: str) -> list[str]:
    """From `Mon, Thu`, `lunes y jueves` or `Mo-Fr`."""
    words = re.sub(_AND, " ", plain(tidy(text[:200])).replace("-feira", "").replace("–", "-"))
    if words in _EVERY_DAY:
        return list(WEEKDAYS)
    chosen: set[int] = set()
    for first, last in re.findall(r"(\w+)\.?(?: *(?:-|\b(?:to|a|bis|au)\b) *(\w+))?", words) or [("", "")]:
        if first not in WEEKDAY_NAMES or (last and last not in WEEKDAY_NAMES):
            raise BadCell(f"{quoted(text)} is not a list of weekdays such as Mon, Thu or Mon-Fri")
        begin, end = (WEEKDAYS.index(WEEKDAY_NAMES[name]) for name in (first, last or first))
        chosen |= {(begin + step) % 7 for step in range((end - begin) % 7 + 1)}
    return [WEEKDAYS[index] for index in sorted(chosen)]
