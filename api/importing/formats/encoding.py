"""Finds a text file's encoding, and checks that the whole file is written in it."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from api.importing.faults import quoted
from api.importing.limits import LONGEST_LINE, MEGABYTE
from api.importing.questions import choice, question
from domain.errors import InvalidInput, TooLarge
from worker.questions import Choice, Question

# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CHUNK = MEGABYTE // 4
_ACCENTED = "À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ"
# What other code pages look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_ACCENTED}\xa0¡¿«»€£¥¢§©®™°ºª²³µ¼½¾×±·´–—‘’“”„…•]"
    rf"|[{_ACCENTED}]{{4}}|[{_ACCENTED}¡¿»¥¢§©®°²³µ¼½¾×±·´]{{5}}"
    r"|[A-Za-z][£¥¢§©²³¼½¾„…•¿¡][a-z]|Ã[©®°ºª²³µ¼§¡±]"
    # A word with no plain letter in it.
    rf"|(?<![A-Za-z\x80-\uffff])(?=[\x80-\uffff]*[{_ACCENTED}])[^\x00-\x7f\xa0«»‘’“”„]{{2,}}(?![A-Za-z\x80-\uffff])"
)
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "gbk", "big5", "cp932", "cp949", "cp1253", "cp1254", "cp1255", "cp1256",
    "cp1257", "cp874", "cp850", "mac_roman",
)  # fmt: skip


class _Undecodable(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def encoding_of(path: Path, given: str | None) -> tuple[str, Question | None]:
    """The marked or given encoding; else UTF-8; else a guess, with the question that would settle it.

    The question is not `required` if the text reads as Western European in Windows-1252.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    stated = marked or given or _unmarked_utf16(start)
    try:
        _check(path, stated or "utf-8")
    except _Undecodable as error:
        if stated:
            remedy = "Save the file again as CSV UTF-8." if marked else "Set `encoding` to the right one."
            raise InvalidInput(
                f"Line {error.line} is not valid {stated}. {remedy}", "/query/encoding"
            ) from None
        return _legacy_encoding(path, error.line)
    return stated or "utf-8", None


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check(path: Path, encoding: str) -> None:
    """Decode the whole file in pieces, and refuse a line too long to hold in memory."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line, unbroken = 1, 0
    with path.open("rb") as file:
        while True:
            chunk = file.read(_CHUNK)
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                raise _Undecodable(line + chunk.count(b"\n", 0, getattr(error, "start", 0))) from None
            if not chunk:
                return
            line += text.count("\n")
            last_break = max(text.rfind("\n"), text.rfind("\r"))
            unbroken = unbroken + len(text) if last_break < 0 else len(text) - last_break
            if unbroken > LONGEST_LINE:
                raise TooLarge(f"Line {line} is longer than the limit of {LONGEST_LINE // MEGABYTE} MB.")


def _legacy_encoding(path: Path, line: int) -> tuple[str, Question]:
    with suppress(_Undecodable):
        _check(path, "latin-1")  # Any byte is Latin-1, so this checks only the length of the lines.
    with path.open(encoding="latin-1") as file:
        accented = (text[:2000].encode("latin-1") for text in file if not text.isascii())
        sample = b"".join(islice(accented, 500))
    with suppress(_Undecodable):
        _check(path, "cp1252")
        if not _NOT_WESTERN.search(sample.decode("cp1252")):
            doubt = "The file does not say which encoding it has, and was read as Windows-1252."
            # Central European text passes for Western, with wrong accents.
            differs = sample.decode("cp1250", "replace") != sample.decode("cp1252")
            choices = _readings(sample, _CODE_PAGES[:2]) if differs else []
            return "cp1252", question("encoding", doubt, choices, option="encoding")
    lines = sample.splitlines()
    if 2 * sum("\ufffd" not in text.decode(errors="replace") for text in lines) >= len(lines):
        raise InvalidInput(
            f"Line {line} is not UTF-8, although other lines are: the file mixes encodings. Type the "
            "accented letters of that line again, and save it as CSV UTF-8.",
            f"/lines/{line}",
        )
    from charset_normalizer import from_bytes

    likely = from_bytes(sample).best()
    choices = _readings(sample, [*([likely.encoding] if likely else []), *_CODE_PAGES])
    doubt = (
        f"Line {line} is not UTF-8, and the file does not say which encoding it has. Save it as CSV UTF-8, "
        "or pick the `encoding` that gives the right text."
    )
    asked = question("encoding", doubt, choices, option="encoding")
    return "latin-1", asked.model_copy(update={"required": True})


def _readings(sample: bytes, encodings: Iterable[str]) -> list[Choice]:
    """Each encoding that fits, with the first cells that it would change."""
    choices = []
    for encoding in dict.fromkeys(encodings):
        with suppress(UnicodeError):
            cells = (cell for cell in re.split(r"[,;|\t\n]", sample.decode(encoding)) if not cell.isascii())
            shown = ", ".join(islice(dict.fromkeys(cells), 3))
            choices.append(choice(f"it reads {quoted(shown)}", encoding=encoding))
    return choices
