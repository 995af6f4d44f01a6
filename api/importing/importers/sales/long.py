"""Sales with a row for each line of an order, an invoice or a stock ledger."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row
from api.importing.importers.product_column import remedy_for_empty_products
from api.importing.importers.sales.cells import SalesCells, SalesLine
from api.importing.importers.sales.ledgers import question_ledger
from api.importing.importers.sales.products import totals_as_products
from api.importing.importers.sales.quantity import Signs, question_quantity, question_signs
from api.importing.importers.sales.row_kinds import question_sales, which_are_sales
from api.importing.importers.statuses import is_marked, mark_columns, status_columns
from api.importing.importers.unused_columns import tally_for, unanswered
from api.importing.options import SalesFileOptions
from api.importing.parsing.cells import Remembered, tidy
from api.importing.parsing.numbers import number_readings
from api.importing.parsing.orders_in_rows import counted_once, with_order_fields
from api.importing.parsing.reading import Reading, Rows
from api.importing.parsing.tally import MOST_VALUES, Breakdown
from api.importing.parsing.totals import RunningTotal
from api.importing.questions import choice, question
from api.importing.vocabulary import CANCELLED, NO, OTHER_MOVEMENT, RETURN, SALE, YES, key
from domain.schema import Notice

SalesReading = Reading[SalesFileOptions]


def long_lines(reading: SalesReading, cells: SalesCells) -> Iterator[SalesLine]:
    options, used = reading.options, reading.used
    product_at, date_at, quantity_at = used.get("product"), used["date"], used["quantity"]
    question_quantity(reading)
    movements, in_stock = _Movements(reading, cells), _stock_reader(reading)
    rows = _rows_of_sales(reading, product_at)
    totals = set() if product_at is None else totals_as_products(reading, product_at)
    tally = tally_for(reading, [c for field, c in used.items() if field not in ("status", "movement")])
    count = tally.add if tally.columns else None
    products, dates, numbers = cells.products, cells.dates, cells.numbers
    sign, kind_of = movements.sign, movements.kind_of if movements.are_told else None
    skips_opposite, only_product = options.opposite_sign == "skip", options.product or "?"
    unread = _Unread(reading, cells)
    kind, positive_rows, positive, negative_rows, negative = "sale", 0, 0.0, 0, 0.0
    for line, row in rows:
        if kind_of and (kind := kind_of(row)) == "other":
            reading.skip("not_a_sale", line)
            continue
        try:
            product = only_product if product_at is None else products[row[product_at]]
            day, figure = dates[row[date_at]], numbers[row[quantity_at]]
            available = in_stock is None or in_stock(row)
        except BadCell as fault:
            unread.handle(line, row, fault, positive_rows + negative_rows, positive + negative)
            continue
        if totals and product in totals:
            reading.skip("total", line)
            continue
        quantity = sign * figure
        if kind == "return":
            quantity = -abs(figure)
        elif kind == "unknown" and options.bad_rows == "skip":
            reading.refuse(line, movements.unknown(row))
            continue
        elif skips_opposite and quantity < 0:
            reading.skip("not_a_sale", line)
            continue
        elif figure > 0:
            positive_rows += 1
            positive += figure
        elif figure < 0:
            negative_rows += 1
            negative += figure
        if count:
            count(row, product, figure)
        yield product, day, quantity + 0.0, available
    breakdowns = unanswered(reading, tally)
    if movements.column in breakdowns:
        movements.question(breakdowns.pop(movements.column))
    questioned = question_ledger(reading)
    question_sales(reading, {c: each for c, each in breakdowns.items() if c not in questioned}, sign)
    question_signs(reading, Signs(positive_rows, positive, negative_rows, negative), sign)


class _Unread:
    """Deals with the rows that could not be read as sales."""

    def __init__(self, reading: SalesReading, cells: SalesCells) -> None:
        self._reading, self._cells, self._running = reading, cells, RunningTotal()
        self._for_products = remedy_for_empty_products(reading)
        above = choice("an empty date means the one above", empty_dates="as_above")
        is_common = reading.profile[reading.used["date"]].filled < 0.9
        self._for_dates = question("empty_dates", "Dates are often empty.", [above]) if is_common else None

    def handle(self, line: int, row: Row, fault: BadCell, rows: int, total: float) -> None:
        """`rows` and `total` count the sales above it."""
        reading, used = self._reading, self._reading.used
        has_product = "product" not in used or bool(tidy(row[used["product"]]))
        day = tidy(row[used["date"]])
        if not has_product and "order" in used and tidy(row[used["order"]]):
            reading.skip("no_product", line)  # An order's line for a tip, a fee or a heading.
        elif reason := reading.holds_no_data(line, row):
            reading.skip(reason, line)
            if reason == "total":
                self._running.mark(rows, total)
        elif self._is_sum(row, has_product, day, rows, total):
            reading.skip_as_sum(line)
            self._running.mark(rows, total)
        else:
            remedy = self._for_products if not has_product else None if day else self._for_dates
            reading.refuse(line, str(fault), remedy)

    def _is_sum(self, row: Row, has_product: bool, day: str, rows: int, total: float) -> bool:
        used, profile = self._reading.used, self._reading.profile
        if (day and has_product and "product" in used) or profile.kinds[day] == "date":
            return False
        if (
            has_product
            and "product" in used
            and profile[used["product"]].cells.count(tidy(row[used["product"]])) > 1
        ):
            return False
        return self._running.matches(profile.number[row[used["quantity"]]] or 0, rows, total)


class _Movements:
    """Tells sales from returns and other movements, by a column of known types and by `returns`."""

    def __init__(self, reading: SalesReading, cells: SalesCells) -> None:
        self._reading, self._numbers = reading, cells.numbers
        self._keys, self._others = Remembered(key), Breakdown()
        self._returns = reading.values_of("returns")
        self.column = self._column()
        self._is_answered = self.column is not None and reading.is_answered(self.column)
        self._is_filtered = self.column is not None and reading.is_filtered(self.column)
        self.are_told = self.column is not None or bool(self._returns)
        self.sign = self._sign()

    def _column(self) -> int | None:
        """A `Type` with other words is not one."""
        reading = self._reading
        for column in reading.header.candidates.get("movement", []):
            if {key(text) for text in {row[column] for row in reading.sample()}} & (
                SALE | RETURN | OTHER_MOVEMENT
            ):
                reading.used["movement"] = column
                return column
        return None

    def _sign(self) -> float:
        """A stock ledger shows itself by rows that are called sales and take stock away."""
        reading, column = self._reading, self.column
        if reading.options.sales_sign is not None or column is None:
            return -1.0 if reading.options.sales_sign == "negative" else 1.0
        value = Remembered(lambda text: next(iter(number_readings(text).values()), 0.0))
        quantity_at = reading.used["quantity"]
        sold = [value[row[quantity_at]] for row in reading.sample() if self._keys[row[column]] in SALE]
        if sum(quantity < 0 for quantity in sold) <= sum(quantity > 0 for quantity in sold):
            return 1.0
        detail = "The file writes sales as negative, as a stock ledger does, so the signs were turned."
        reading.warnings.append(Notice(code="signs_turned", detail=detail))
        return -1.0

    def kind_of(self, row: Row) -> str:
        """`sale`, `return`, `other` or `unknown`."""
        for column, values in self._returns.items():
            if self._reading.folded[row[column]] in values:
                return "return"
        if self.column is None or (word := self._keys[row[self.column]]) in SALE:
            return "sale"
        if word in RETURN:
            return "return"
        if word not in OTHER_MOVEMENT or self._is_filtered:
            return "sale" if self._is_answered else "unknown"
        if len(self._others.counts) < MOST_VALUES:
            with suppress(BadCell):
                figure = self._numbers[row[self._reading.used["quantity"]]]
                self._others.count_of(row[self.column]).add(1, figure, figure > 0, figure < 0)
        return "other"

    def unknown(self, row: Row) -> str:
        return f"{quoted(row[self.column or 0])} is not known as a sale or as something else"

    def question(self, breakdown: Breakdown) -> None:
        if unknown := [value for value in breakdown.counts if key(value) not in SALE | RETURN]:
            breakdown.counts |= self._others.counts
            doubt = f"{quoted(unknown[0])} is not known as a sale or as something else. Which are sales?"
            self._reading.ask(which_are_sales(self._reading, self.column or 0, breakdown, doubt))


def _rows_of_sales(reading: SalesReading, product_at: int | None) -> Rows:
    """The rows with their order's fields filled in, less those that were cancelled."""
    candidates, date_at = reading.header.candidates, reading.used["date"]
    states, marks = status_columns(reading), mark_columns(reading)
    labels = [date_at] if product_at is None else [date_at, product_at]
    rows = counted_once(reading, reading.rows(), [reading.used["quantity"]], labels)
    # Shopify calls an order's number its Name. Elsewhere that is a customer's or a product's.
    is_web_shop = product_at is not None and key(reading.header.names[product_at]).startswith("lineitem")
    orders = candidates.get("web_order" if is_web_shop else "order")
    if orders and product_at is not None:
        reading.used["order"] = orders[0]
        rows = with_order_fields(rows, reading.used["order"], product_at, [date_at, *states, *marks])
    if reading.options.empty_dates:
        rows = _with_dates_from_above(rows, date_at, product_at)
    return _without_cancelled(reading, rows, states, marks) if states or marks else rows


def _with_dates_from_above(rows: Rows, date_at: int, product_at: int | None) -> Rows:
    above = ""
    for line, row in rows:
        if row[date_at].strip():
            above = row[date_at]
        elif product_at is not None and row[product_at].strip():
            row[date_at] = above
        yield line, row


def _without_cancelled(reading: SalesReading, rows: Rows, states: list[int], marks: list[int]) -> Rows:
    cancelled, marked = Remembered(lambda text: key(text) in CANCELLED), Remembered(is_marked)
    tests = [(column, cancelled) for column in states] + [(column, marked) for column in marks]
    for line, row in rows:
        for column, test in tests:
            if test[row[column]]:
                reading.skip("cancelled", line)
                break
        else:
            yield line, row


def _stock_reader(reading: SalesReading) -> Callable[[Row], bool] | None:
    """Reads `in_stock`, or its opposite. A column of stock levels under that name is left alone."""
    field = "in_stock" if "in_stock" in reading.header.candidates else "out_of_stock"
    columns = reading.header.candidates.get(field)
    if not columns:
        return None
    words = {key(text) for text in {row[columns[0]] for row in reading.sample()}}
    if any(word.isdigit() for word in words - YES - NO):
        return None

    def available(text: str) -> bool:
        if key(text) and key(text) not in YES | NO:
            raise BadCell(f"{quoted(text)} is neither yes nor no")
        return key(text) not in (NO if field == "in_stock" else YES)

    column, flags = reading.require(field), Remembered(available)
    return lambda row: flags[row[column]]
