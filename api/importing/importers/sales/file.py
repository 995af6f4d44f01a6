"""A file of sales as a stream of lines."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, tzinfo
from itertools import chain, islice
from typing import Any

from api.importing.column_names import SALES_SHEETS
from api.importing.faults import listed, quoted
from api.importing.formats.table import Table
from api.importing.importers.sales.cells import SalesCells, SalesLine
from api.importing.importers.sales.layout import header_by_data, header_by_names
from api.importing.importers.sales.long import long_lines
from api.importing.importers.sales.products import choose_products
from api.importing.importers.sales.quantity import quantity_column
from api.importing.importers.sales.terms import read_terms, term_columns
from api.importing.importers.sales.wide import lines_across, lines_down
from api.importing.limits import MOST_SALES_LINES
from api.importing.memory import answers_after, recall
from api.importing.options import SalesFileOptions
from api.importing.questions import choice, question
from api.importing.source import choose_table
from api.importing.summary import FileSummary
from api.importing.vocabulary import mentions_total
from domain.demand.periods import Frequency
from domain.errors import InvalidInput, TooLarge
from domain.limits import MOST_PRODUCTS
from domain.schema import Notice
from models.import_answers import Answers

_LINES = {"long": long_lines, "dates_down": lines_down, "dates_across": lines_across}
_TOO_LARGE_FOR_CHANCE = 1_000


class SalesFile:
    """Read `lines()` once and to its end, where doubts and bad rows are raised; then the rest is ready.

    `zone`, `frequency` and the `known` answers are the site's. `check_date` raises ValueError for a date
    that the caller cannot store.
    """

    def __init__(
        self,
        tables: list[Table],
        options: SalesFileOptions,
        zone: tzinfo | None = None,
        check_date: Callable[[date], None] = lambda day: None,
        frequency: Frequency = "day",
        known: Sequence[Answers] = (),
    ) -> None:
        self._recalled = recall(tables, options, known)
        reading = self._reading = choose_table(
            self._recalled, [header_by_names, header_by_data], SALES_SHEETS
        )
        self._cells = SalesCells(reading, zone, check_date, frequency)
        if reading.header.layout == "long":
            self._cells.quantity_columns = [quantity_column(reading)]
            choose_products(reading)
        self._products: dict[str, float] = {}
        self._days: set[str] = set()
        self._first_lines: list[SalesLine] = []

    def lines(self) -> Iterator[SalesLine]:
        reading, products, days = self._reading, self._products, self._days
        lines = _LINES[reading.header.layout](reading, self._cells)
        self._first_lines = list(islice(lines, 5))
        for line in islice(chain(self._first_lines, lines), MOST_SALES_LINES):
            try:
                products[line[0]] += line[2]
            except KeyError:
                products[line[0]] = line[2]
                if len(products) > MOST_PRODUCTS:
                    raise TooLarge(
                        f"The file has over {MOST_PRODUCTS:,} products, the limit for a site."
                    ) from None
            days.add(line[1])
            yield line
        if next(lines, None):
            raise TooLarge(f"The file has over {MOST_SALES_LINES:,} sales, the limit. Split it by date.")
        self._question_grand_total()
        self._question_named_totals()
        self.answers = answers_after(reading, self._recalled)
        reading.finish()
        reading.require_rows()
        if not products:
            raise InvalidInput("The file has no quantities: every cell below its header is empty.")

    def _question_grand_total(self) -> None:
        """The first rows show most totals, but not one that follows all other products of a large file."""
        reading, sums = self._reading, self._products
        if len(sums) < 4 or "product" not in reading.used or reading.used["product"] in reading.header.added:
            return
        largest = max(sums, key=sums.__getitem__)
        is_sum = abs(sum(sums.values()) - 2 * sums[largest]) < 1e-9 * sums[largest]
        if is_sum and sums[largest] > _TOO_LARGE_FOR_CHANCE and largest not in reading.options.keep:
            name = reading.header.label(reading.used["product"])
            choices = [
                choice("it is a total", exclude=f"{name}:{largest}"),
                choice("it is a product", keep=largest),
            ]
            doubt = f"{quoted(largest)} sold exactly as much as all other products together."
            reading.ask(question("total_as_product", doubt, choices, column=name))

    def _question_named_totals(self) -> None:
        """A subtotal is not found as a sum if some of its rows are hidden or rounded."""
        reading = self._reading
        if reading.header.layout != "dates_across" or "product" not in reading.used:
            return
        if names := [
            code for code in self._products if mentions_total(code) and code not in reading.options.keep
        ]:
            column = reading.header.label(reading.used["product"])
            choices = [choice("it is a total", exclude=f"{column}:{name}") for name in names]
            choices += [choice("it is a product", keep=name) for name in names]
            doubt = f"Stored as products, although they are named as totals: {listed(names)}."
            in_words = choices[:: len(names)]
            reading.warn(
                question("total_as_product", doubt, choices, column=column, in_words=in_words, several=True)
            )

    def terms(self, named: Sequence[str]) -> dict[str, dict[str, Any]]:
        """What the file says of its products besides. The summary then names those columns too."""
        columns = term_columns(self._reading, named)
        found = read_terms(self._reading, self._cells, columns, self._products.__contains__)
        self._reading.used |= columns
        return found

    def summary(self) -> FileSummary:
        fields = ("product", "date", "quantity", "in_stock")
        return self._reading.summary(
            self._cells.quantity_columns,
            decimal=self._cells.number_reader.convention.style,
            date_order=self._cells.date_reader.convention.style,
            products=len(self._products),
            first_date=min(self._days),
            last_date=max(self._days),
            total_quantity=round(sum(self._products.values()), 6),
            preview=[dict(zip(fields, line, strict=True)) for line in self._first_lines],
        )

    def warnings(self) -> list[Notice]:
        return self._reading.notices()
