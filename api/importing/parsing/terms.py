"""Reads the cells of product terms: money, shares, lengths of time, lists of pairs and weekdays."""

import math
import re
from collections.abc import Iterable, Iterator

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
_YEARS = re.compile(r"(?<![a-z])(?:y|years?|anos?|jahr|jahren?|ans?)\W*$")
_PAIR = re.compile(r"([^:=@]+?)\+? *[:=@] *([^:=@]+)")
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


def shelf_life_of(text: str, column: str, frequency: Frequency, numbers: NumberReader) -> int:
    """In the site's periods, rounded down, and at least one unless it is 0."""
    own = re.search(r"[^\W\d_]+\W*$", tidy(text)[-40:])
    label = own[0] if own else column
    if _YEARS.search(plain(label[-40:])):
        days = 365.25
    elif own and not time_unit(label):
        raise BadCell(f"{quoted(text)} is not a number of days, weeks, months or years")
    else:
        days = MEAN_DAYS[time_unit(label) or frequency]
    length = numbers.read(tidy(text).removesuffix(own[0]) if own else text)
    if length < 0:
        raise BadCell(f"the shelf life {quoted(text)} is negative")
    return max(math.floor(round(length * days / MEAN_DAYS[frequency], 9)), 1) if length else 0


def has_time_unit(column: str) -> bool:
    return bool(time_unit(column) or _YEARS.search(plain(column[-40:])))


def pairs_of(text: str, example: str) -> list[tuple[str, str]]:
    """From `100: 2.50; 500: 2.20`. A bar or a line break also ends a pair, and `=` or `@` also joins one."""
    entries = [entry.strip() for entry in re.split(r"[;|\n]|, ", tidy(text)) if entry.strip()]
    pairs = [pair for entry in entries[:100] if (pair := _PAIR.fullmatch(entry[:200]))]
    if len(pairs) < len(entries):
        raise BadCell(f"{quoted(text)} is not a list such as {example}")
    return [(pair[1], pair[2]) for pair in pairs]


def numbers_in(cells: Iterable[str]) -> Iterator[str]:
    """The cells, with those that list pairs taken apart."""
    for cell in cells:
        yield from re.split(r"[;|\n:=@]|, ", cell[:2_000])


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
