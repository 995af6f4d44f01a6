"""A file with a row for each product: its terms, its stock, or both."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

from api.importing.column_names import DATE, PRODUCT_SHEETS, TYPE_WORDS
from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Table
from api.importing.importers.product_column import remedy_for_empty_products
from api.importing.importers.products.cells import ProductCells, ProductReading
from api.importing.importers.products.header import header_by_data, header_by_main_names, header_by_names
from api.importing.importers.products.terms import STRICT
from api.importing.importers.products.variants import with_shared_terms
from api.importing.importers.records import Records, preview_of, validated
from api.importing.importers.unused_columns import tally_for, unanswered, warn_of_locations, which_count
from api.importing.memory import answers_after, recall
from api.importing.options import ProductFileOptions
from api.importing.parsing.cells import tidy
from api.importing.parsing.orders_in_rows import counted_once
from api.importing.parsing.tally import Breakdown
from api.importing.questions import choice, question
from api.importing.source import choose_table
from api.importing.vocabulary import key, keys, mentions, mentions_total
from domain.demand.periods import Frequency
from domain.errors import TooLarge
from domain.limits import MOST_PRODUCTS
from domain.schema import Notice
from models.import_answers import Answers
from models.products import StoredProduct

_STOCK_WORDS = keys("stock, inventory, estoque, bestand")


class _Products:
    """The products so far, with the rows of each combined as `repeated_products` says."""

    def __init__(self, reading: ProductReading, cells: ProductCells) -> None:
        self._reading, self._cells = reading, cells
        self.items: dict[str, StoredProduct] = {}
        self.lines: dict[str, int] = {}
        self.repeat: str | None = None
        self._differing: set[str] = set()

    def add(self, line: int, item: StoredProduct) -> None:
        if first := self.items.get(item.product):
            repeat = f"{quoted(item.product)} is also on line {self.lines[item.product]}"
            options, is_lot = self._reading.options, _is_another_lot(first, item)
            self.repeat = self.repeat or (None if is_lot else f"Line {line}: {repeat}.")
            if options.repeated_products != "refuse" or is_lot:
                item = self._combined(line, first, item, repeat)
            elif options.bad_rows == "skip":
                raise BadCell(repeat)
        self.items[item.product] = item
        self.lines.setdefault(item.product, line)
        if len(self.items) > MOST_PRODUCTS:
            raise TooLarge(f"The file has over {MOST_PRODUCTS:,} products, the limit for a site.")

    def _combined(self, line: int, first: StoredProduct, again: StoredProduct, repeat: str) -> StoredProduct:
        old, new = (item.model_dump(mode="json", exclude_unset=True) for item in (first, again))
        if self._reading.options.repeated_products == "latest" and not _is_another_lot(first, again):
            if first.on_hand_date == again.on_hand_date:
                raise BadCell(f"{repeat}, with no other date")
            return max(first, again, key=lambda item: str(item.on_hand_date or ""))
        differing = {field for field in old.keys() & new.keys() if old[field] != new[field]}
        values = new | old
        counts = [item.on_hand for item in (first, again) if item.on_hand is not None]
        if counts:
            values["on_hand"] = round(sum(counts), 9)
        if lots := [*(old.get("lots") or ()), *(new.get("lots") or ())]:
            values["lots"] = _by_last_date(lots)
        for field in sorted(differing - {"on_hand", "lots", "name"}):
            if field not in STRICT:
                self._cells.leave_out(field, line, f"{repeat}, whose value was kept")
            elif field == "on_hand_date":
                values[field] = max(old[field] or "", new[field] or "")
            elif (
                field == "unit_cost"
                and len(counts) == 2
                and min(counts) >= 0 < sum(counts)
                and None not in (old[field], new[field])
            ):
                values[field] = round((old[field] * counts[0] + new[field] * counts[1]) / sum(counts), 9)
            else:
                raise BadCell(f"{repeat}, with another `{field}`")
            self._differing.add(field)
        return validated(StoredProduct, values)

    def settle_lots(self) -> None:
        """Says what became of lots with costs or dates of their own."""
        reading, details = self._reading, []
        if "unit_cost" in self._differing:
            details.append("Lots have different costs, so each product's is their mean, weighted by stock.")
        if "on_hand_date" in self._differing:
            name = reading.header.names[reading.used["on_hand_date"]]
            if key(name) in keys(DATE):
                details.append(f"Lots differ in {quoted(name)}, so it is not the day of the count; today is.")
                del reading.used["on_hand_date"]
                for code, item in self.items.items():
                    values = item.model_dump(mode="json", exclude_unset=True, exclude={"on_hand_date"})
                    self.items[code] = validated(StoredProduct, values)
            else:
                details.append(f"Lots differ in {quoted(name)}, so each product's latest was taken.")
        reading.warnings += [Notice(code="lots_differ", detail=detail) for detail in details]

    def drop_total(self) -> None:
        """A last row whose stock is that of all others, and that lacks a term which they all have."""
        if len(self.items) < 3:
            return
        *others, last = self.items.values()
        if not last.on_hand or last.product in self._reading.options.keep:
            return
        lacks = set.intersection(*(item.model_fields_set for item in others)) - last.model_fields_set
        is_plain = last.model_fields_set == {"product", "on_hand"} and len(others) > 2 and last.on_hand > 20
        is_sum = math.isclose(last.on_hand, sum(item.on_hand or 0 for item in others))
        if is_sum and (lacks or is_plain or mentions_total(last.product)):
            del self.items[last.product]
            self._reading.skip("total", self.lines.pop(last.product))
            doubt = f"{quoted(last.product)} was left out as a total: its stock is that of all other rows."
            self._reading.warn(
                question("total_left_out", doubt, [choice("it is a product", keep=last.product)])
            )


def _is_another_lot(first: StoredProduct, again: StoredProduct) -> bool:
    """Rows of one count with different last dates are plainly lots."""
    if not (first.lots and again.lots) or first.on_hand_date != again.on_hand_date:
        return False
    return all(lot.last_date != again.lots[0].last_date for lot in first.lots)


def _by_last_date(lots: list[dict[str, Any]]) -> list[dict[str, Any]]:
    units: defaultdict[str, float] = defaultdict(float)
    for lot in lots:
        units[lot["last_date"]] += lot["quantity"]
    return [{"quantity": round(units[day], 9), "last_date": day} for day in sorted(units)]


def read_products(
    tables: list[Table],
    options: ProductFileOptions,
    frequency: Frequency = "day",
    zone: tzinfo | None = None,
    known: Sequence[Answers] = (),
) -> Records[StoredProduct]:
    """An empty cell leaves the stored term as it is, and `null` clears it."""
    recalled = recall(tables, options, known)
    reading = choose_table(recalled, [header_by_main_names, header_by_names, header_by_data], PRODUCT_SHEETS)
    cells = ProductCells(reading, frequency, zone)
    products = _Products(reading, cells)
    stock = [column for field, column in cells.columns.items() if field == "on_hand"]
    rows = counted_once(reading, reading.rows(), stock, [cells.product_at])
    tally, remedy = tally_for(reading, reading.used.values()), remedy_for_empty_products(reading)
    for line, row in with_shared_terms(reading, rows, cells.columns):
        try:
            if not cells.has_terms(row) or (item := cells.product(line, row)) is None:
                reason = reading.holds_no_data(line, row)
                reading.skip(reason if reason and reason != "note" else "no_terms", line)
                continue
            products.add(line, item)
        except BadCell as fault:
            reading.set_aside(line, row, fault, None if tidy(row[cells.product_at]) else remedy)
            continue
        tally.add(row, item.product, item.on_hand or 0)
    _question_repeats(reading, products.repeat, unanswered(reading, tally))
    answers = answers_after(reading, recalled)
    reading.finish()
    products.settle_lots()
    products.drop_total()
    reading.warnings += cells.notices()
    reading.require_rows()
    found = list(products.items.values())
    summary = reading.summary(
        decimal=cells.numbers.convention.style,
        date_order=cells.dates.convention.style,
        products=len(found),
        preview=preview_of(found),
    )
    return Records(found, list(products.lines.values()), summary, reading.notices(), answers)


def _question_repeats(reading: ProductReading, repeat: str | None, breakdowns: dict[int, Breakdown]) -> None:
    """A product's rows may be lots, counts on several days, stores, or stock that cannot be sold."""
    options = reading.options
    splitting = {c: each for c, each in breakdowns.items() if each.varies and each.is_whole}
    if repeat and options.repeated_products == "refuse" and options.bad_rows == "refuse":
        choices = [choice("add up its stock", repeated_products="add_stock")]
        if "on_hand_date" in reading.used:
            choices.append(choice("take its latest count", repeated_products="latest"))
        reading.ask(
            question("repeated_products", f"{repeat} List it once, or say what its rows mean.", choices)
        )
    for column, breakdown in breakdowns.items():
        is_repeated = column in splitting and breakdown.rows > len(breakdown.counts)
        is_few = (
            column in splitting
            and len(breakdown.counts) <= 3
            and not any(map(str.isdigit, "".join(breakdown.counts)))
        )
        name = reading.header.names[column]
        is_stock_kind = mentions(name, _STOCK_WORDS) and mentions(name, TYPE_WORDS)
        is_named = is_stock_kind and "on_hand" in reading.used and len(breakdown.counts) > 1
        if not warn_of_locations(reading, column, breakdown) and (is_repeated or is_few or is_named):
            doubt = "All were taken as stock. If only some are this site's stock for sale, say which."
            reading.warn(which_count(reading, column, breakdown, doubt))
