"""A file of sales as a stream of lines."""

from collections.abc import Callable, Iterator
from datetime import date, tzinfo

from api.importing.column_names import SALES_SHEETS
from api.importing.formats.table import Table
from api.importing.importers.long_sales import long_lines
from api.importing.importers.sales_cells import SalesCells, SalesLine
from api.importing.importers.sales_layout import find_sales_header
from api.importing.importers.wide_sales import data_columns, lines_across, lines_down
from api.importing.limits import MOST_SALES_LINES
from api.importing.options import SalesFileOptions
from api.importing.source import choose_table
from api.importing.summary import FileSummary
from domain.errors import InvalidInput, TooLarge
from domain.limits import MOST_PRODUCTS
from domain.schema import Notice

_LINES = {"long": long_lines, "dates_down": lines_down, "dates_across": lines_across}


class SalesFile:
    """Read `lines()` once and to its end, where bad rows are raised; then `summary()` is ready.

    `zone` is the site's. `check_date` raises ValueError for a date that the caller cannot store.
    """

    def __init__(
        self,
        tables: list[Table],
        options: SalesFileOptions,
        zone: tzinfo | None = None,
        check_date: Callable[[date], None] = lambda day: None,
    ) -> None:
        reading = choose_table(tables, options, lambda top: find_sales_header(top, options), SALES_SHEETS)
        self._reading, self._options = reading, options
        columns = [reading.require("quantity")] if reading.header.layout == "long" else data_columns(reading)
        self._cells = SalesCells(reading, columns, zone, check_date)
        self._products: set[str] = set()
        self._days: set[str] = set()
        self._total = 0.0
        self._first_lines: list[SalesLine] = []

    def lines(self) -> Iterator[SalesLine]:
        products, days, total = self._products, self._days, 0.0
        lines = _LINES[self._reading.header.layout](self._reading, self._options, self._cells)
        for count, line in enumerate(lines):
            if count < 5:
                self._first_lines.append(line)
            elif count >= MOST_SALES_LINES:
                raise TooLarge(f"The file has over {MOST_SALES_LINES:,} sales, the limit. Split it by date.")
            if line[0] not in products:
                products.add(line[0])
                if len(products) > MOST_PRODUCTS:
                    raise TooLarge(f"The file has over {MOST_PRODUCTS:,} products, the limit for a site.")
            days.add(line[1])
            total += line[2]
            yield line
        self._total = total
        self._reading.require_rows()
        if not products:
            raise InvalidInput("The file has no quantities: every cell below its header is empty.")

    def summary(self) -> FileSummary:
        fields = ("product", "date", "quantity", "in_stock")
        return self._reading.summary(
            self._cells.quantity_columns,
            decimal=self._cells.number_reader.convention.style,
            date_order=self._cells.date_reader.convention.style,
            products=len(self._products),
            first_date=min(self._days),
            last_date=max(self._days),
            total_quantity=round(self._total, 6),
            preview=[dict(zip(fields, line, strict=True)) for line in self._first_lines],
        )

    def warnings(self) -> list[Notice]:
        return self._reading.notices()
