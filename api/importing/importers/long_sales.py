"""Sales with a row for each line of an order, an invoice or a stock ledger."""

from collections.abc import Callable, Iterable, Iterator

from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row
from api.importing.importers.sales_cells import SalesCells, SalesLine
from api.importing.options import SalesFileOptions
from api.importing.parsing.cells import Ambiguous, Remembered, tidy
from api.importing.parsing.numbers import number_readings
from api.importing.parsing.orders_in_rows import with_order_fields
from api.importing.parsing.reading import Reading
from api.importing.vocabulary import CANCELLED, NO, OTHER_MOVEMENT, RETURN, SALE, YES, key
from domain.errors import InvalidInput
from domain.schema import Notice

Rows = Iterable[tuple[int, Row]]


def long_lines(reading: Reading, options: SalesFileOptions, cells: SalesCells) -> Iterator[SalesLine]:
    product_at = None if options.product else reading.use("product")
    date_at, quantity_at = reading.require("date"), reading.require("quantity")
    reading.warn_of_several_locations()
    movement_at = _movement_column(reading)
    sign = _sign(reading, options, movement_at)
    in_stock = _stock_reader(reading)
    products, dates, numbers = cells.products, cells.dates, cells.numbers
    movements = Remembered(key)
    only_product = options.product or ""
    balance = 0
    for line, row in _rows_of_sales(reading, options, product_at):
        movement = "" if movement_at is None else movements[row[movement_at]]
        if movement in OTHER_MOVEMENT and not reading.is_filtered(movement_at or 0):
            reading.skip("not_a_sale", line)
            continue
        try:
            product = only_product if product_at is None else products[row[product_at]]
            day, quantity = dates[row[date_at]], sign * numbers[row[quantity_at]]
            available = in_stock is None or in_stock(row)
            if movement in RETURN:
                quantity = -abs(quantity)
            elif movement_at is not None and movement not in SALE and not reading.is_filtered(movement_at):
                raise BadCell(_unknown_movement(reading.header.names[movement_at], row[movement_at]))
            elif quantity:
                balance += 1 if quantity > 0 else -1
        except (BadCell, Ambiguous) as fault:
            if product_at is not None and _is_line_without_product(reading, row, product_at):
                reading.skip("no_product", line)
            else:
                reading.set_aside(line, row, fault)
            continue
        yield product, day, quantity + 0.0, available
    if balance < 0 and options.sales_sign is None:
        raise InvalidInput(
            "Most quantities are negative. Set `sales_sign=negative` if that is how this file writes a sale, "
            "or `sales_sign=positive` if they are returns.",
            "/query/sales_sign",
        )


def _rows_of_sales(reading: Reading, options: SalesFileOptions, product_at: int | None) -> Rows:
    """The rows with their order's fields filled in, less those that were cancelled."""
    candidates, date_at = reading.header.candidates, reading.used["date"]
    states = [c for c in candidates.get("status", []) if not reading.is_filtered(c)]
    marks = [c for c in candidates.get("cancelled", []) if not reading.is_filtered(c)]
    rows: Rows = reading.rows()
    # Shopify calls an order's number its Name. Elsewhere that is a customer's or a product's.
    is_web_shop = product_at is not None and key(reading.header.names[product_at]).startswith("lineitem")
    orders = candidates.get("web_order" if is_web_shop else "order")
    if orders and product_at is not None:
        reading.used["order"] = orders[0]
        rows = with_order_fields(rows, reading.used["order"], product_at, [date_at, *states, *marks])
    if options.empty_dates:
        rows = _with_dates_from_above(rows, date_at, product_at)
    if states or marks:
        reading.used |= {
            field: columns[0] for field, columns in (("status", states), ("cancelled", marks)) if columns
        }
        rows = _without_cancelled(reading, rows, states, marks)
    return rows


def _with_dates_from_above(rows: Rows, date_at: int, product_at: int | None) -> Rows:
    above = ""
    for line, row in rows:
        if row[date_at].strip():
            above = row[date_at]
        elif product_at is not None and row[product_at].strip():
            row[date_at] = above
        yield line, row


def _without_cancelled(reading: Reading, rows: Rows, states: list[int], marks: list[int]) -> Rows:
    def is_mark(text: str) -> bool:
        # A yes or the time of cancelling; some systems write an empty time as zeros or NULL.
        return key(text) in YES | CANCELLED or any(digit in text for digit in "123456789")

    cancelled, marked = Remembered(lambda text: key(text) in CANCELLED), Remembered(is_mark)
    tests = [(column, cancelled) for column in states] + [(column, marked) for column in marks]
    for line, row in rows:
        for column, test in tests:
            if test[row[column]]:
                reading.skip("cancelled", line)
                break
        else:
            yield line, row


def _is_line_without_product(reading: Reading, row: Row, product_at: int) -> bool:
    """An order's line for a tip, a fee or a heading."""
    return "order" in reading.used and not tidy(row[product_at]) and bool(tidy(row[reading.used["order"]]))


def _movement_column(reading: Reading) -> int | None:
    """The column that tells sales from purchases and returns. A `Type` with other words is not one."""
    for column in reading.header.candidates.get("movement", []):
        words = {key(text) for text in {row[column] for row in reading.sample()}}
        if words & (SALE | RETURN | OTHER_MOVEMENT):
            reading.used["movement"] = column
            return column
    return None


def _unknown_movement(name: str, text: str) -> str:
    return (
        f"{quoted(text)} in the column {quoted(name)} is not known as a sale or as something else; name the "
        f"sales with `where={name}:VALUE`, or take every row with `ignore={name}`"
    )


def _sign(reading: Reading, options: SalesFileOptions, movement_at: int | None) -> float:
    """A stock ledger shows itself by rows that are called sales and take stock away."""
    if options.sales_sign is not None or movement_at is None:
        return -1.0 if options.sales_sign == "negative" else 1.0
    is_sale = Remembered(lambda text: key(text) in SALE)
    value = Remembered(lambda text: next(iter(number_readings(text).values()), 0.0))
    sold = [value[row[reading.used["quantity"]]] for row in reading.sample() if is_sale[row[movement_at]]]
    if sum(quantity < 0 for quantity in sold) <= sum(quantity > 0 for quantity in sold):
        return 1.0
    detail = "The file writes sales as negative, as a stock ledger does, so the signs were turned."
    reading.warnings.append(Notice(code="signs_turned", detail=detail))
    return -1.0


def _stock_reader(reading: Reading) -> Callable[[Row], bool] | None:
    """Reads `in_stock`, or its opposite. A column of stock levels under that name is left alone."""
    field = "in_stock" if "in_stock" in reading.header.candidates else "out_of_stock"
    column = reading.header.column(field)
    if column is None:
        return None
    words = {key(text) for text in {row[column] for row in reading.sample()}}
    if any(word.isdigit() for word in words - YES - NO):
        return None

    def available(text: str) -> bool:
        if key(text) and key(text) not in YES | NO:
            raise BadCell(f"{quoted(text)} is neither yes nor no")
        return key(text) not in (NO if field == "in_stock" else YES)

    reading.used[field] = column
    flags = Remembered(available)
    return lambda row: flags[row[column]]
