"""What the readers of codes, numbers and dates share."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from api.importing.faults import BadCell, quoted
from api.importing.formats.sheets_to_text import UNSAVED_FORMULA
from api.importing.vocabulary import is_total

Value = TypeVar("Value")

_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u200b\u200e\u200f\u2063\ufeff")) | {0xA0: " ", 0x202F: " "}
# How programs keep a spreadsheet from dropping zeros or running a formula: ="00042", '00042 and '=1+1.
_PROTECTED = re.compile(r"""="(.*)"|'([=+\-@].*|\d+)""")
_PROTECTED_WITHIN = re.compile(r"""(?<=[,;\t\r\n])'(?=[ "]*[=+\-@])""")  # a;'=1+1
_FROM_FIRST_DIGIT = re.compile(r"\d.*", re.DOTALL)
_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d\d")


def tidy(text: str) -> str:
    """The text as a person sees it in a spreadsheet."""
    text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    if "'" in text:
        text = _PROTECTED_WITHIN.sub("", text)
    protected = _PROTECTED.fullmatch(text)
    return (protected[1] or protected[2] or "").strip() if protected else text


def series_of(text: str) -> str:
    """`SO-*` for `SO-1041`."""
    return _FROM_FIRST_DIGIT.sub("*", text, count=1)


class Remembered(dict[str, Value]):
    """`cells[text]` reads a cell. Files repeat their cells, so most are one look-up; memory is bounded."""

    __slots__ = ("_most", "_read")

    def __init__(self, read: Callable[[str], Value], most: int = 20_000) -> None:
        self._read, self._most = read, most

    def __missing__(self, text: str) -> Value:
        value = self._read(text)
        if len(self) >= self._most:
            self.clear()
        if len(text) <= 200:
            self[text] = value
        return value


def check_saved(text: str) -> None:
    if text == UNSAVED_FORMULA:
        raise BadCell("a formula has no saved value; open the workbook in a spreadsheet and save it again")


def code_of(text: str) -> str:
    check_saved(text)
    code = tidy(text)
    if not code:
        raise BadCell("the product is empty")
    if len(code) > 200:
        raise BadCell(f"the product {quoted(code)} is longer than 200 characters")
    if is_total(code):
        raise BadCell(f"{quoted(code)} is a total, not a product")
    if _ROUNDED_CODE.fullmatch(code):
        raise BadCell(f"the product {quoted(code)} is a long code that a spreadsheet has rounded")
    return code


Settle = Callable[[str, str, Mapping[str, Any]], str]


class Convention(Generic[Value]):
    """One way of writing that holds for a whole file, such as its decimal mark.

    `readings` gives a cell's value under each style that can read it. A cell with one reading settles the
    style; at the first cell with several, the `evidence` is searched for one that does. If none does,
    `settle` is given the option, the cell and its readings, and returns the style to go on with.
    """

    def __init__(
        self,
        option: str,
        styles: Iterable[str],
        readings: Callable[[str], Mapping[str, Value]],
        evidence: Callable[[], Iterable[str]],
        settle: Settle,
    ) -> None:
        self._settle = settle
        self._option, self._styles = option, list(styles)
        self._readings, self._evidence = Remembered(readings), evidence
        self._settled_by = f"`{option}`"
        self._searched = False

    @property
    def style(self) -> str | None:
        return self._styles[0] if len(self._styles) == 1 else None

    def read(self, text: str) -> Value | None:
        """The value, or None if no style can read it."""
        readings = self._readings[text]
        if not readings:
            check_saved(text)
            return None
        if not self._narrow(text):
            raise BadCell(
                f"{quoted(text)} does not fit `{self._option}={self._styles[0]}`, which follows from "
                f"{self._settled_by}"
            )
        if len({readings[style] for style in self._styles}) > 1:
            self._search()
        if len({readings[style] for style in self._styles}) > 1:
            open_readings = {style: readings[style] for style in self._styles}
            self._styles = [self._settle(self._option, text, open_readings)]
        return readings[self._styles[0]]

    def _narrow(self, text: str) -> bool:
        fitting = [style for style in self._styles if style in self._readings[text]]
        if fitting and fitting != self._styles:
            self._styles, self._settled_by = fitting, f"{quoted(text)} elsewhere in the file"
        return bool(fitting)

    def _search(self) -> None:
        if not self._searched:
            self._searched = True
            for text in self._evidence():
                if self._narrow(text) and self.style:
                    return
