"""A program that writes a workbook's sheets as CSV files beside it. See `workbook` for why it is one.

It takes its task as JSON on standard input and answers in JSON. It imports nothing from Restock, so that
it starts in a few hundredths of a second.
"""

import csv
import errno
import json
import posixpath
import re
import resource
import shutil
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

# Ends a cell that was a number, whose point is a decimal mark whatever the text cells use. It is invisible.
EXACT_NUMBER = "\u2063"
UNSAVED_FORMULA = "#UNSAVED FORMULA"
_ERROR = "#ERROR"
_ERROR_OR_UNSAVED = re.compile(
    rb' t="e"|(?:[/:]f>|<(?:\w+:)?f [^<>]{0,80}/>)\s*<(?:/(?:\w+:)?c>|(?:\w+:)?v(?: ?/>|></))'
)
_ERROR_OR_FORMULA = re.compile(rb' t="e"|[/:]f>')


def text_of(value: Any) -> str:
    if value == "":
        return ""
    if isinstance(value, float):
        # Fifteen digits are what a spreadsheet shows: 0.1 + 0.2 reads 0.3.
        return str(int(value)) if value.is_integer() else f"{value:.15g}{EXACT_NUMBER}"
    return str(value).replace("\r", " ").replace("\n", " ")


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> Iterator[ElementTree.Element]:
    with archive.open(member) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] == tag:
                yield element
                element.clear()


def _related(archive: zipfile.ZipFile, part: str) -> list[tuple[dict[str, str], str]]:
    """Each relationship of a part, with the member that it leads to. The package itself is the part ""."""
    folder, name = posixpath.split(part)
    members = {member.lower().replace("\\", "/"): member for member in archive.namelist()}
    listing = members[posixpath.join(folder, "_rels", f"{name}.rels").lower()]
    found = []
    for relation in _elements(archive, listing, "Relationship"):
        target = posixpath.normpath(posixpath.join("/", folder, relation.attrib["Target"])).lstrip("/")
        if target.lower() in members:
            found.append((dict(relation.attrib), members[target.lower()]))
    return found


def _part_of_type(archive: zipfile.ZipFile, part: str, kind: str) -> str | None:
    return next(
        (member for link, member in _related(archive, part) if link["Type"].endswith(f"/{kind}")), None
    )


def _sheet_member(archive: zipfile.ZipFile, book: str, name: str) -> str:
    sheet = next(dict(s.attrib) for s in _elements(archive, book, "sheet") if s.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    return next(member for relation, member in _related(archive, book) if relation.get("Id") == link)


def _padded_styles(archive: zipfile.ZipFile, styles: str | None) -> dict[str, int]:
    """The digits shown by each style whose number format is 00000 or the like."""
    if styles is None:
        return {}
    digits = {
        entry.get("numFmtId"): len(entry.attrib["formatCode"])
        for entry in _elements(archive, styles, "numFmt")
        if re.fullmatch("0{2,30}", entry.get("formatCode", ""))
    }
    formats = [xf.get("numFmtId") for xfs in _elements(archive, styles, "cellXfs") for xf in xfs]
    return {str(style): digits[number] for style, number in enumerate(formats) if number in digits}


def _holds(archive: zipfile.ZipFile, member: str, pattern: re.Pattern[bytes]) -> bool:
    with archive.open(member) as file:
        tail = b""
        while chunk := file.read(2**20):
            if pattern.search(tail + chunk):
                return True
            tail = chunk[-128:]
    return False


def shown_otherwise(path: Path, name: str) -> dict[int, dict[int, str]]:
    """Cells of an xlsx sheet whose look the parser drops, by row and column.

    They are 42 shown as 00042, errors such as #N/A, and formulas that were never worked out. A program that
    writes formulas leaves their values out, or writes 0 for all and asks for a full calculation on loading.
    """
    cells: dict[int, dict[int, str]] = {}
    zeros: list[tuple[int, int]] | None = None
    with zipfile.ZipFile(path) as archive:
        book = _part_of_type(archive, "", "officeDocument") or "xl/workbook.xml"
        member = _sheet_member(archive, book, name)
        padded = _padded_styles(archive, _part_of_type(archive, book, "styles"))
        if any(each.get("fullCalcOnLoad") in ("1", "true") for each in _elements(archive, book, "calcPr")):
            zeros = []
        if not padded and not _holds(
            archive, member, _ERROR_OR_UNSAVED if zeros is None else _ERROR_OR_FORMULA
        ):
            return cells
        for row in _elements(archive, member, "row"):
            for cell in row:
                value, kind = cell.findtext("{*}v") or "", cell.get("t", "n")
                is_formula = cell.find("{*}f") is not None
                if is_formula and value not in ("", "0"):
                    zeros = None
                if is_formula and not value and kind == "n":
                    shown = UNSAVED_FORMULA
                elif kind == "n" and cell.get("s") in padded and value.isdigit():
                    shown = value.zfill(padded[cell.attrib["s"]])
                elif kind == "e":
                    shown = value or _ERROR
                else:
                    if is_formula and value and zeros is not None and (place := _place(cell)):
                        zeros.append(place)
                    continue
                if place := _place(cell):
                    cells.setdefault(place[0], {})[place[1]] = shown
    for index, column in zeros or ():
        cells.setdefault(index, {})[column] = UNSAVED_FORMULA
    return cells


def _place(cell: ElementTree.Element) -> tuple[int, int] | None:
    """The row and the column, counted from 0."""
    if place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "")):
        column = sum(26**i * (ord(letter) - 64) for i, letter in enumerate(place[1][::-1]))
        return int(place[2]) - 1, column - 1
    return None


def _repacked(path: Path) -> Path:
    """A copy with fresh zip headers. The parser refuses headers that disagree, and spreadsheets do not."""
    copy = path.with_stem("repacked")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for member in dict.fromkeys(old.namelist()):
            with old.open(member) as source, new.open(member, "w") as target:
                shutil.copyfileobj(source, target)
    return copy


def write_sheet(
    sheet: Any, shown: dict[int, dict[int, str]], target: Path, most_bytes: int
) -> list[list[int]]:
    """Write one line for each row, so that a line's number is the row's. Merged cells are filled down.

    Returns the column, the first line and the last line of each of those.
    """
    merged = []
    merged_below: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
        merged_below.setdefault(top, []).append((column, bottom))
    filling: dict[int, tuple[int, str]] = {}
    left = sheet.start[1] if sheet.start else 0
    with target.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        for index, values in enumerate(sheet.iter_rows() if sheet.start else []):
            row = [text_of(value) for value in values]
            above = {column: text for column, (bottom, text) in filling.items() if index <= bottom}
            for column, text in (above | shown.get(index, {})).items():
                if 0 <= column - left < len(row):
                    row[column - left] = text
            for column, bottom in merged_below.get(index, []):
                if 0 <= column - left < len(row):
                    filling[column] = (bottom, row[column - left])
                    if bottom > index and any(map(str.isdigit, row[column - left])):
                        merged.append([column - left, index + 1, bottom + 1])
            most_bytes -= writer.writerow(row if any(row) else [])
            if most_bytes < 0:
                raise MemoryError
    return merged


def convert(task: dict[str, Any]) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum, ZipError

    path = Path(task["path"])
    try:
        workbook = CalamineWorkbook.from_path(path)
    except ZipError:
        path = _repacked(path)
        workbook = CalamineWorkbook.from_path(path)
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if task["sheet"] is not None:
        names = [s.name for s in sheets if s.name.strip().casefold() == task["sheet"].strip().casefold()]
        if not names:
            return {"outcome": "no_such_sheet", "sheets": [sheet.name for sheet in sheets]}
    if len(names) > task["most_sheets"]:
        raise MemoryError
    merged = []
    for index, name in enumerate(names):
        sheet = workbook.get_sheet_by_name(name)
        if sheet.end and (sheet.end[0] + 1) * sheet.width > task["most_cells"]:
            raise MemoryError
        shown = shown_otherwise(path, name) if path.suffix == ".xlsx" else {}
        merged.append(
            write_sheet(sheet, shown, path.with_name(f"{index}.csv"), task["most_bytes"] // len(names))
        )
    return {"outcome": "converted", "sheets": names, "visible": visible, "merged": merged}


def _mapped_bytes() -> int:
    """The address space in use, which counts mapped files such as a locale archive of any size."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    except OSError:
        return 0


def main() -> None:
    from python_calamine import PasswordError

    task = json.load(sys.stdin)
    limits = {
        resource.RLIMIT_AS: _mapped_bytes() + task["memory"],
        resource.RLIMIT_CPU: task["seconds"],
        resource.RLIMIT_CORE: 0,
    }
    for kind, limit in limits.items():
        with suppress(ValueError):  # macOS has no limit on address space.
            resource.setrlimit(kind, (limit, limit))
    try:
        answer = convert(task)
    except MemoryError:
        answer = {"outcome": "too_large"}
    except PasswordError:
        answer = {"outcome": "password"}
    except BaseException as error:  # A panic in the parser is not an Exception.
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:  # A full disk is not the file's fault.
            raise
        answer = {"outcome": "too_large" if "limit exceeded" in str(error).lower() else "damaged"}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
