"""Turns a workbook's sheets into tables.

The parser lays a sheet out in full in memory and aborts its process when that fails, so one stray cell at
XFD1048576 would end the API. It therefore runs in a process of its own, with memory and time in
proportion to the size of the file.
"""

import json
import mmap
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from api.importing.faults import listed, quoted
from api.importing.formats.table import FileFormat, Table
from api.importing.limits import MEGABYTE, MOST_SHEET_CELLS, MOST_SHEETS, MOST_UNPACKED_BYTES
from domain.errors import InvalidInput, TooLarge

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "The workbook is damaged or cut short. Open it, save it again as xlsx or CSV, and send that."
_PASSWORD = "The workbook has a password. Save it without one."
_ENCRYPTED_STREAM = "EncryptedPackage".encode("utf-16-le")
# The parser holds a sheet's empty cells too. A sparse table has far fewer of them for its size than this.
_BYTES_A_CELL, _MOST_CELLS_A_BYTE = 40, 50
_CONVERTER = Path(__file__).with_name("sheets_to_text.py")


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _COMPOUND_FILE)


def sheet_tables(path: Path, sheet: str | None, folder: Path) -> list[Table]:
    """The named sheet, or every visible one, written into `folder`."""
    file_format, size = _format_and_size(path)
    if size > MOST_UNPACKED_BYTES:
        raise TooLarge(
            f"The workbook unpacks to {size // MEGABYTE:,} MB; the limit is "
            f"{MOST_UNPACKED_BYTES // MEGABYTE} MB. Save it as CSV, or split it."
        )
    # The parser goes by the ending of the name.
    link = folder / f"workbook.{file_format}"
    link.symlink_to(path.resolve())
    cells = min(MOST_SHEET_CELLS, _MOST_CELLS_A_BYTE * size)
    seconds = 10 + (size + 2 * cells) // MEGABYTE
    task = {
        "path": str(link),
        "sheet": sheet,
        "memory": 160 * MEGABYTE + (24 if file_format == "xls" else 8) * size + _BYTES_A_CELL * cells,
        "seconds": seconds,
        "most_cells": MOST_SHEET_CELLS,
        "most_sheets": MOST_SHEETS,
        "most_bytes": MOST_UNPACKED_BYTES,
    }
    answer = _convert(task, timeout=10 * seconds)
    if answer["outcome"] == "too_large":
        raise TooLarge(
            f"A sheet's used range is far larger than its content, or over the limit of {MOST_SHEET_CELLS:,} "
            f"cells or {MOST_SHEETS} sheets, or the workbook is damaged. Delete stray cells below and beside "
            "the table, name its `sheet`, or save it as CSV."
        )
    if answer["outcome"] == "password":
        raise InvalidInput(_PASSWORD)
    if answer["outcome"] == "no_such_sheet":
        raise InvalidInput(
            f"There is no sheet {quoted(sheet or '')}. Set `sheet` to one of {listed(answer['sheets'])}.",
            "/query/sheet",
        )
    if answer["outcome"] != "converted":
        raise InvalidInput(_DAMAGED)
    return [
        Table(
            folder / f"{index}.csv",
            file_format,
            sheet=name,
            sheets=tuple(answer["visible"]),
            merged=tuple((column, range(first, last + 1)) for column, first, last in answer["merged"][index]),
        )
        for index, name in enumerate(answer["sheets"])
    ]


def _format_and_size(path: Path) -> tuple[FileFormat, int]:
    with path.open("rb") as file:
        if file.read(4) == _COMPOUND_FILE:
            # An xlsx file with a password is wrapped in the container that xls files use.
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                if content.find(_ENCRYPTED_STREAM) >= 0:
                    raise InvalidInput(_PASSWORD)
            return "xls", path.stat().st_size
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename.lower(): member.file_size for member in archive.infolist()}
            is_encrypted = any(member.flag_bits & 1 for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InvalidInput(_DAMAGED) from None
    if is_encrypted or "encrypted-package" in sizes:
        raise InvalidInput(_PASSWORD)
    if "content.xml" in sizes:
        return "ods", sum(sizes.values())
    if any(re.search(r"(workbook\d*|sheet\d+)\.xml$", name) for name in sizes):
        return "xlsx", sum(sizes.values())
    raise InvalidInput("The file is a zip archive, but not an xlsx or ods workbook. Send the table itself.")


def _convert(task: dict, timeout: float) -> dict:
    try:
        # -P keeps this folder's modules from shadowing those of the standard library.
        done = subprocess.run(
            [sys.executable, "-P", str(_CONVERTER)],
            input=json.dumps(task).encode(),
            capture_output=True,
            timeout=timeout,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return {"outcome": "too_large"}
    if done.returncode < 0:  # Ended by a signal: it ran out of memory or time.
        return {"outcome": "too_large"}
    if done.returncode:
        raise OSError(f"The workbook converter failed: {done.stderr.decode(errors='replace')[-500:]}")
    return json.loads(done.stdout)
