"""The readers of a sales file's cells."""

from collections.abc import Callable, Iterable
from datetime import date, tzinfo

from api.importing.importers.sales.dates import dates_in_column
from api.importing.options import SalesFileOptions
from api.importing.parsing.cells import Remembered, code_of
from api.importing.parsing.dates import DateReader
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.reading import Reading
from domain.demand.periods import Frequency
from domain.limits import MOST_PRODUCTS

# Product, ISO date, quantity, in stock. A plain tuple, because the database's bulk load takes millions.
SalesLine = tuple[str, str, float, bool]


class SalesCells:
    """`quantity_columns` is set once they are known. `frequency` is the site's."""

    def __init__(
        self,
        reading: Reading[SalesFileOptions],
        zone: tzinfo | None,
        check_date: Callable[[date], None],
        frequency: Frequency,
    ) -> None:
        header, options = reading.header, reading.options
        self.quantity_columns: list[int] = []
        self.frequency = frequency

        def all_dates() -> Iterable[str]:
            if header.layout == "dates_across":
                return (header.names[column] for column in self.quantity_columns)
            return reading.cells([reading.require("date")])

        def all_numbers() -> Iterable[str]:
            # A price of 2,10 tells what a quantity of 1.250 means.
            return reading.cells(self.quantity_columns + header.candidates.get("price", []))

        self.date_reader = DateReader(options.date_order, zone, all_dates, reading.settle, check_date)
        self.number_reader = NumberReader(options.decimal, all_numbers, reading.settle)
        as_date = str if header.layout == "dates_across" else dates_in_column(reading, frequency)
        read_date = self.date_reader.read
        self.products = Remembered(code_of, MOST_PRODUCTS)
        self.dates = Remembered(read_date if as_date is str else lambda text: read_date(as_date(text)))
        self.numbers = Remembered(self.number_reader.read)
