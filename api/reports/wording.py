"""Numbers, dates and names as a reader wants them."""

import math
import re
from datetime import date

from markupsafe import Markup, escape

UNDEFINED = "–"


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def _trimmed(value: float, decimals: int) -> str:
    text = _fixed(value, decimals)
    return text.rstrip("0").rstrip(".") if decimals else text


def number(value: float | None) -> str:
    """An estimate: three significant digits, or all those before the point."""
    if value is None:
        return UNDEFINED
    digits = math.floor(math.log10(abs(value))) + 1 if value else 1
    return _trimmed(value, min(max(3 - digits, 0), 6))


def units(value: float | None) -> str:
    """Expected units, where a hundredth of one is noise."""
    return UNDEFINED if value is None else number(round(value, 1 if abs(value) >= 1 else 2))


def exact(value: float | None) -> str:
    """A quantity that somebody will copy into an order."""
    return UNDEFINED if value is None else _trimmed(value, 6)


def money(value: float | None) -> str:
    return UNDEFINED if value is None else _fixed(value, 2)


def rough_money(value: float) -> str:
    return _fixed(value, 0 if abs(value) >= 100 else 2)


def compact(value: float) -> str:
    """For an axis."""
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return _trimmed(value / size, 3) + suffix
    return _trimmed(value, 6)


def percent(share: float | None, decimals: int = 0) -> str:
    """Never rounds a small chance to none, or a large one to certainty."""
    if share is None:
        return UNDEFINED
    least = 10.0**-decimals
    if 1e-9 < share < least / 200:
        return f"<{least:g}%"
    if 1e-9 < 1 - share < least / 200:
        return f">{100 - least:g}%"
    return f"{_fixed(100 * share, decimals)}%"


def level(share: float) -> str:
    """A quantile's level, with all its digits."""
    return f"{100 * share:g}%"


def p_value(value: float | None) -> str:
    return UNDEFINED if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def _as_date(value: date | str) -> date:
    return date.fromisoformat(value) if isinstance(value, str) else value


def short_date(value: date | str, frequency: str = "day") -> str:
    day = _as_date(value)
    return f"{day:%b %Y}" if frequency == "month" else f"{day.day} {day:%b}"


def period(value: date | str, frequency: str = "day") -> str:
    """A period's name, where the page has given the year already."""
    weekday = f"{_as_date(value):%a} " if frequency == "day" else ""
    return (weekday + short_date(value, frequency)).replace(" ", "\u00a0")


def long_date(value: date | str, frequency: str = "day") -> str:
    year = "" if frequency == "month" else f" {_as_date(value).year}"
    return period(value, frequency) + year


def with_short_dates(text: str, frequency: str) -> str:
    """Spells the dates in an order's reason as the rest of its row does."""
    return re.sub(r"\d{4}-\d\d-\d\d", lambda day: period(day[0], frequency), text)


def reason_lines(text: str) -> list[str]:
    """An order's reason, with its arithmetic on a line of its own."""
    return re.split(r"(?<=\.) (?=\d)", text)


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{number(count)} {noun if count == 1 else plural or noun + 's'}"


def words(name: str) -> str:
    """`fill_rate` as `Fill rate`."""
    return name[:1].upper() + name[1:].replace("_", " ")


def sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z])", text)


def prose(text: str) -> Markup:
    """A message, whose backticks mark field names."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


FILTERS = (
    number,
    units,
    exact,
    money,
    rough_money,
    percent,
    level,
    p_value,
    period,
    long_date,
    with_short_dates,
    reason_lines,
    counted,
    words,
    sentences,
    prose,
)
