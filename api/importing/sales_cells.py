"""The readers of a sales file's cells."""

from collections.abc import Callable, Iterable
from datetime import date, tzinfo

from api.importing.cells import Remembered, code_of
from api.importing.dates import DateReader
from api.importing.faults import BadCell
from api.importing.numbers import NumberReader
from api.importing.options import FileOptions

# Product, ISO date, quantity, in stock. A plain tuple, because the database's bulk load takes millions.
SalesLine = tuple[str, str, float, bool]
Evidence = Callable[[], Iterable[str]]


class SalesCells:
    def __init__(
        self,
        options: FileOptions,
        zone: tzinfo | None,
        check_date: Callable[[date], None],
        dates: Evidence,
        numbers: Evidence,
    ) -> None:
        self.date_reader = DateReader(options.date_order, zone, dates)
        self.number_reader = NumberReader(options.decimal, numbers)
        self._check_date = check_date
        checked = Remembered(self._checked)
        self.products = Remembered(code_of)
        self.dates = Remembered(lambda text: checked[self.date_reader.read(text)])
        self.numbers = Remembered(self.number_reader.read)

    def _checked(self, day: str) -> str:
        try:
            self._check_date(date.fromisoformat(day))
        except ValueError as error:
            raise BadCell(str(error)) from None
        return day
