"""A program that writes a workbook's sheets as CSV files beside it. See `workbook` for why it is one.

It takes its task as JSON on standard input and answers in JSON. It imports nothing from Restock, so that
it starts in a few hundredths of a second.
"""

import csv
import errno
import json
import re
import resource
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

# Ends a cell that was a number, whose point is a decimal mark whatever the text cells use. It is invisible.
EXACT_NUMBER = "\u2063"
_ERROR = "#ERROR"


def text_of(value: Any) -> str:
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


def _sheet_member(archive: zipfile.ZipFile, name: str) -> str:
    sheet = next(
        dict(s.attrib) for s in _elements(archive, "xl/workbook.xml", "sheet") if s.get("name") == name
    )
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    relations = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    target = next(relation.attrib["Target"] for relation in relations if relation.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _padded_styles(archive: zipfile.ZipFile) -> dict[str, int]:
    """The digits shown by each style whose number format is 00000 or the like."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    digits = {
        entry.get("numFmtId"): len(entry.attrib["formatCode"])
        for entry in _elements(archive, "xl/styles.xml", "numFmt")
        if re.fullmatch("0{2,30}", entry.get("formatCode", ""))
    }
    formats = [xf.get("numFmtId") for xfs in _elements(archive, "xl/styles.xml", "cellXfs") for xf in xfs]
    return {str(style): digits[number] for style, number in enumerate(formats) if number in digits}


def _has_errors(archive: zipfile.ZipFile, member: str) -> bool:
    with archive.open(member) as file:
        tail = b""
        while chunk := file.read(2**20):
            if b' t="e"' in tail + chunk:
                return True
            tail = chunk[-8:]
    return False


def shown_otherwise(path: Path, name: str) -> dict[int, dict[int, str]]:
    """Cells of an xlsx sheet whose look the parser drops: 42 shown as 00042, and errors such as #N/A."""
    cells: dict[int, dict[int, str]] = {}
    with zipfile.ZipFile(path) as archive:
        member, padded = _sheet_member(archive, name), _padded_styles(archive)
        if not padded and not _has_errors(archive, member):
            return cells
        for row in _elements(archive, member, "row"):
            for cell in row:
                value, kind = cell.findtext("{*}v") or "", cell.get("t", "n")
                if kind == "n" and cell.get("s") in padded and value.isdigit():
                    value = value.zfill(padded[cell.attrib["s"]])
                elif kind != "e":
                    continue
                if place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "")):
                    column = sum(26**i * (ord(letter) - 64) for i, letter in enumerate(place[1][::-1]))
                    cells.setdefault(int(place[2]) - 1, {})[column - 1] = value or _ERROR
    return cells


def write_sheet(sheet: Any, shown: dict[int, dict[int, str]], target: Path, most_bytes: int) -> None:
    """Write one line for each row, so that a line's number is the row's. Merged cells are filled down."""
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
            most_bytes -= writer.writerow(row if any(row) else [])
            if most_bytes < 0:
                raise MemoryError


def convert(task: dict[str, Any]) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    path = Path(task["path"])
    workbook = CalamineWorkbook.from_path(path)
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if task["sheet"] is None:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        names = [s.name for s in sheets if s.name.strip().casefold() == task["sheet"].strip().casefold()]
        if not names:
            return {"outcome": "no_such_sheet", "sheets": [sheet.name for sheet in sheets]}
    if len(names) > task["most_sheets"]:
        raise MemoryError
    for index, name in enumerate(names):
        sheet = workbook.get_sheet_by_name(name)
        if sheet.end and (sheet.end[0] + 1) * sheet.width > task["most_cells"]:
            raise MemoryError
        shown = shown_otherwise(path, name) if path.suffix == ".xlsx" else {}
        write_sheet(sheet, shown, path.with_name(f"{index}.csv"), task["most_bytes"] // len(names))
    return {"outcome": "converted", "sheets": names}


def main() -> None:
    from python_calamine import PasswordError

    task = json.load(sys.stdin)
    limits = {
        resource.RLIMIT_AS: task["memory"],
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
