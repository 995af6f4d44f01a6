"""What the answer to an import says about the file."""

from typing import Any

from pydantic import Field

from api.importing.formats.table import FileFormat
from api.importing.options import Layout
from domain.schema import Frozen
from worker.questions import Question


class SkippedRows(Frozen):
    """Rows of the file that were left out for one reason."""

    reason: str
    """`title`, `empty`, `total`, `note`, `repeated_header`, `cancelled`, `not_a_sale`, `no_product`,
    `no_terms`, `filtered`, `merged` or `bad_row`."""
    count: int
    """How many rows."""
    lines: list[int]
    """The lines of the first ten, counted from 1."""


class FileSummary(Frozen):
    """How a file was read."""

    format: FileFormat
    """The kind of file."""
    sheet: str | None = None
    """The workbook's sheet that was read."""
    encoding: str | None = None
    """A text file's encoding."""
    separator: str | None = None
    """What stands between a text file's cells."""
    header_row: int
    """The line with the column names, counted from 1."""
    layout: Layout
    """Whether it has a row for each record, a column for each product or a column for each date."""
    columns: dict[str, str]
    """The name of the column from which each field was read."""
    unused_columns: list[str]
    """The first 50 columns that were not read."""
    decimal: str | None = None
    """The decimal mark, if any number had one."""
    date_order: str | None = None
    """The order of day and month, if any date depended on it."""
    rows: int
    """How many of the file's rows were read."""
    skipped: list[SkippedRows]
    """The rows that were left out."""
    products: int
    """How many different products it holds."""
    first_date: str | None = None
    """The earliest date of a sale."""
    last_date: str | None = None
    """The latest date of a sale."""
    total_quantity: float | None = None
    """Units sold net of returns, or units on order, to check against the file's own total."""
    preview: list[dict[str, Any]] = Field(default_factory=list)
    """The first five records as they were understood."""
    questions: list[Question] = Field(default_factory=list)
    """Slight doubts, with the answers to pick from. Each is also a warning."""
    remembered: dict[str, Any] = Field(default_factory=dict)
    """The options that the site remembered from an earlier file with these column names."""
