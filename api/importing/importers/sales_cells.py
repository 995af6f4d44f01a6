"""The readers of a sales file's cells."""

from collections.abc import Callable, Iterable
from datetime import date, tzinfo

from api.importing.parsing.cells import Remembered, code_of
from api.importing.parsing.dates import DateReader
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.reading import Reading
from domain.limits import MOST_PRODUCTS

# Product, ISO date, quantity, in stock. A plain tuple, because the database's bulk load takes millions.
SalesLine = tuple[str, str, float, bool]


class SalesCells:
    def __init__(
        self,
        reading: Reading,
        quantity_columns: list[int],
        zone: tzinfo | None,
        check_date: Callable[[date], None],
    ) -> None:
        header, options = reading.header, reading.options
        self.quantity_columns = quantity_columns

        def all_dates() -> Iterable[str]:
            if header.layout == "dates_across":
                return (header.names[column] for column in quantity_columns)
            return reading.cells([reading.require("date")])

        # A price of 2,10 tells what a quantity of 1.250 means.
        numeric = quantity_columns + header.candidates.get("price", [])
        self.date_reader = DateReader(options.date_order, zone, all_dates, check_date)
        self.number_reader = NumberReader(options.decimal, lambda: reading.cells(numeric))
        self.products = Remembered(code_of, MOST_PRODUCTS)
        self.dates = Remembered(self.date_reader.read)
        self.numbers = Remembered(self.number_reader.read)
