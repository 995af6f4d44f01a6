"""What a user can say about a file. Each option is needed only where the file leaves it open."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from domain.demand.periods import Frequency
from domain.schema import Code, Day, Frozen, Positive

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
_MARK_NAMES = {character: name for name, character in SEPARATORS.items()} | {".": "point"}
_NOT_FOR_FILES = {"idna", "punycode", "undefined", "unicode-escape", "raw-unicode-escape", "utf-7"}


def _text_encoding(name: str) -> str:
    try:
        known = codecs.lookup(name).name
        "a".encode(known)
    except (LookupError, ValueError):
        known = "undefined"
    if known in _NOT_FOR_FILES:
        raise ValueError(f"{name!r} is not a text encoding. Use one such as utf-8, cp1252, cp1251 or gbk.")
    return known


def _pair(text: str) -> str:
    if not text.partition(":")[0].strip() or ":" not in text:
        raise ValueError("Write two parts with a colon between them, such as Store:Madrid or price:PVP.")
    return text


_ByName = BeforeValidator(lambda value: _MARK_NAMES.get(value, value) if isinstance(value, str) else value)
Encoding = Annotated[str, StringConstraints(max_length=40), AfterValidator(_text_encoding)]
Pair = Annotated[Code, AfterValidator(_pair)]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day_first", "month_first", "year_first"]
Layout = Literal["long", "dates_down", "dates_across"]


class FileOptions(Frozen):
    """How to read a file."""

    date_order: DateOrder | None = None
    """Whether 03/04/2024 is 3 April (`day_first`) or March 4 (`month_first`)."""
    decimal: Annotated[DecimalMark, _ByName] | None = None
    """The decimal mark: with `comma`, 1.250 is 1250; with `point`, it is 1.25."""
    sheet: Code | None = None
    """The name of the sheet to read in a workbook."""
    encoding: Encoding | None = None
    """The encoding of a text file, such as `cp1251` or `gbk`."""
    separator: Annotated[Literal["comma", "semicolon", "tab", "pipe"], _ByName] | None = None
    """What stands between the cells of a text file."""
    header_row: int | None = Field(None, ge=1, le=1_000_000)
    """The line that holds the column names, counted from 1."""
    column: list[Pair] = Field(default_factory=list, max_length=50)
    """Which column holds a field, as `field:Column name`; for example `product:Ref` or `quantity:Boxes`."""
    ignore: list[Code] = Field(default_factory=list, max_length=200)
    """Names of columns to leave out."""
    where: list[Pair] = Field(default_factory=list, max_length=200)
    """Read only the rows with this value, as `Column name:value`; for example `Store:Madrid`. Several
    values for one column are alternatives. `Document:SO-*` stands for `SO-` and any number."""
    exclude: list[Pair] = Field(default_factory=list, max_length=200)
    """Leave out the rows with this value, as `Column name:value`; for example `Void:yes`."""
    fill_down: list[Code] = Field(default_factory=list, max_length=50)
    """Names of columns in which an empty cell means the value above it."""
    keep: list[Code] = Field(default_factory=list, max_length=200)
    """Names of columns or products that look like a total or a remark, and are products."""
    bad_rows: Literal["refuse", "skip"] = "refuse"
    """Whether a row that cannot be read refuses the whole file, or is left out and reported."""
    remember: bool = True
    """The site remembers the options for files with these column names. `false` makes it forget them."""


class SalesFileOptions(FileOptions):
    """How to read a file of sales."""

    layout: Layout | None = None
    """`long` has a row for each sale, `dates_down` a column for each product, and `dates_across` a column
    for each date."""
    product: Code | None = None
    """The product's code, for a file of one product that has no product column."""
    quantity: Positive | None = None
    """The units that each row stands for, for a file with no quantity column."""
    sales_sign: Literal["positive", "negative"] | None = None
    """The sign with which a sale is written. A stock ledger writes sales as `negative`."""
    opposite_sign: Literal["net", "skip"] | None = None
    """Whether rows with the other sign are returns, which are netted, or deliveries, which are left out."""
    empty_dates: Literal["as_above"] | None = None
    """Set to `as_above` where a date is written once for the rows below it."""
    returns: list[Pair] = Field(default_factory=list, max_length=200)
    """Rows with this value are returns and are taken off, as `Column name:value`; for example `Type:R`."""
    first_date: Day | None = None
    """The date of the first period, where periods are numbered (`d_1`, `Week 1`) or are months with no
    year."""
    period: Frequency | None = None
    """What a period's number counts, as in `2024-09`, `202409` or a column `1`."""


class ProductFileOptions(FileOptions):
    """How to read a file of product terms or stock."""

    repeated_products: Literal["refuse", "add_stock", "latest"] = "refuse"
    """Set to `add_stock` where a product's stock stands in several rows, one for each lot or bin, or to
    `latest` where its rows are counts on different dates."""


class OrderFileOptions(FileOptions):
    """How to read a file of open orders."""

    closed: list[Pair] = Field(default_factory=list, max_length=200)
    """Lines with this value have nothing to come, as `Column name:value`; for example `Stage:Archived`."""


REPEATABLE = ("column", "ignore", "where", "exclude", "fill_down", "keep", "returns", "closed")
BY_VALUE = ("where", "exclude", "returns", "closed")
"""The options that are written as `Column name:value`."""
