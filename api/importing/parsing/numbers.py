"""Numbers with either decimal mark, thousands marks, currency signs and accountants' minus signs."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import get_args

from api.importing.faults import BadCell, quoted
from api.importing.formats.sheets_to_text import EXACT_NUMBER
from api.importing.options import DecimalMark
from api.importing.parsing.cells import Convention, Settle, tidy
from domain.limits import LARGEST_NUMBER

_CURRENCY = r"(?:R\$|US\$|[$€£¥₹]|EUR|USD|GBP|CHF|BRL|MXN|COP|CAD|AUD)"
_CURRENCY_SIGN = re.compile(rf"^([-+(]?) ?{_CURRENCY} ?| ?{_CURRENCY}(?=[-)]?$)")
MONEY = re.compile(rf"(?<![A-Za-z]){_CURRENCY}(?![A-Za-z])", re.IGNORECASE)
_NEGATIVE = re.compile(r"- ?(.+)|(.+?) ?-|\((.+)\)")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Thousands come in threes, or as in India: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    if decimal == ",":
        grouped = grouped.partition("|")[0]
    return re.compile(rf"\+?(?=.?\d)({grouped}|\d*)(?:[{decimal}](\d*))?([eE][-+]?\d{{1,3}})?", re.ASCII)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = {
    mark: re.compile(rf"-?\d{{1,14}}{fraction}", re.ASCII)
    for mark, fraction in ((None, ""), ("point", r"(?:\.\d+)?"), ("comma", r"(?:,\d+)?"))
}


def number_readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if len(cell) > 100:
        return {}
    if cell.endswith(EXACT_NUMBER):
        try:
            return dict.fromkeys(_PATTERNS, float(cell[:-1]))
        except ValueError:
            return {}
    text = tidy(cell)
    if not text.isascii():
        # Full-width digits become plain ones, but 10² must not become 102.
        text = "".join(unicodedata.normalize("NFKC", c) if c > "\uff00" else c for c in text).replace(
            "−", "-"
        )
    text = _CURRENCY_SIGN.sub(r"\1", text)
    sign = ""
    if negative := _NEGATIVE.fullmatch(text):
        sign, text = "-", negative[negative.lastindex or 0]
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if parts := pattern.fullmatch(text):
            whole = re.sub(r"\D", "", parts[1])
            if parts[3] and whole != parts[1]:  # 2.005E+02 has no thousands.
                continue
            readings[mark] = float(f"{sign}0{whole}.{parts[2] or 0}{parts[3] or ''}")
    return readings


class NumberReader:
    def __init__(
        self, given: DecimalMark | None, evidence: Callable[[], Iterable[str]], settle: Settle
    ) -> None:
        marks = [given] if given else get_args(DecimalMark)
        self.convention = Convention("decimal", marks, number_readings, evidence, settle)
        self._is_plain = _PLAIN[given].fullmatch

    def read(self, text: str) -> float:
        """A number of units."""
        # Weights seldom repeat, so the plain forms skip the search for others.
        if self._is_plain(text):
            return float(text.replace(",", "."))
        value = self.read_money(text)
        if MONEY.search(text):
            raise BadCell(f"{quoted(text)} is money, not a quantity")
        return value

    def read_money(self, text: str) -> float:
        value = self.convention.read(text)
        self._is_plain = _PLAIN[self.convention.style].fullmatch
        if value is None:
            raise BadCell(f"{quoted(text)} is not a number" if tidy(text) else "the quantity is empty")
        if not abs(value) <= LARGEST_NUMBER:
            raise BadCell(f"{quoted(text)} is not between -{LARGEST_NUMBER:g} and {LARGEST_NUMBER:g}")
        return value
