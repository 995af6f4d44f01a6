"""Turns a row of a product file into a product."""

from collections import Counter
from collections.abc import Mapping
from datetime import tzinfo
from itertools import chain
from typing import Any

from api.importing.faults import BadCell, quoted
from api.importing.formats.table import Row
from api.importing.importers.product_column import product_column
from api.importing.importers.products.compound import assemble
from api.importing.importers.products.header import term_columns
from api.importing.importers.products.terms import STRICT, TERMS, Readers, stated_in
from api.importing.importers.records import validated
from api.importing.options import ProductFileOptions
from api.importing.parsing.cells import Settle, code_of, tidy
from api.importing.parsing.dates import DateReader
from api.importing.parsing.numbers import NumberReader
from api.importing.parsing.reading import Reading
from api.importing.parsing.terms import has_time_unit, numbers_in
from domain.demand.periods import Frequency
from domain.schema import Notice
from models.products import StoredProduct

ProductReading = Reading[ProductFileOptions]


class ProductCells:
    def __init__(self, reading: ProductReading, frequency: Frequency, zone: tzinfo | None) -> None:
        self._reading, self._zone = reading, zone
        self.product_at = product_column(reading)
        self.columns = term_columns(reading)
        self.numbers, self.dates = self._conventions(True, reading.settle)
        # With readers of their own, the other columns cannot contradict the strict ones.
        lenient, names = self._conventions(False, self._settled_elsewhere), reading.header.names
        self._readers = {
            field: Readers(*((self.numbers, self.dates) if field in STRICT else lenient), frequency, names[c])
            for field, c in self.columns.items()
        }
        self._is_plain = self.columns.keys() <= STRICT
        self._pack_column = names[self.columns["pack_size"]] if "pack_size" in self.columns else ""
        self._left_out: Counter[str] = Counter()
        self._first_cause: dict[str, str] = {}
        self._warn_of_units(frequency)

    def _conventions(self, strict: bool, settle: Settle) -> tuple[NumberReader, DateReader]:
        """Any column can settle a convention, and those that it is for are asked first."""
        reading = self._reading
        own = {field: column for field, column in self.columns.items() if (field in STRICT) == strict}
        groups = [own, {field: column for field, column in self.columns.items() if field not in own}]
        numeric = [[column for field, column in each.items() if TERMS[field].is_number] for each in groups]
        dated = [[column for field, column in each.items() if TERMS[field].is_date] for each in groups]
        numbers = NumberReader(
            reading.options.decimal, lambda: numbers_in(chain(*map(reading.cells, numeric))), settle
        )
        dates = DateReader(
            reading.options.date_order, self._zone, lambda: chain(*map(reading.cells, dated)), settle
        )
        return numbers, dates

    def _settled_elsewhere(self, option: str, text: str, readings: Mapping[str, Any]) -> str:
        if (style := self._reading.remembered.get(option)) in readings:
            return str(style)
        choices = " or ".join(f"`{option}={style}`" for style in readings)
        raise BadCell(f"{quoted(text)} can be read in more than one way; set {choices}")

    def _warn_of_units(self, frequency: Frequency) -> None:
        reading, names = self._reading, self._reading.header.names
        for field, what in (("lead_time", "Lead time"), ("shelf_life", "Shelf life")):
            if field in self.columns and frequency != "day" and not has_time_unit(names[self.columns[field]]):
                detail = (
                    f"A {what.lower()} with no unit was read in {frequency}s, the site's period. If it is in "
                    f"days, name the column `{what} (days)`."
                )
                reading.warnings.append(Notice(code=f"{field}_unit", detail=detail))
        if (at := self.columns.get("holding_cost")) is not None and any(
            "%" in text for text in (names[at], *reading.profile[at].cells)
        ):
            detail = (
                f"Percentages under {quoted(names[at])} were stored as `holding_rate`, which is for a year. "
                "Name the column `Holding rate` to confirm that."
            )
            reading.warnings.append(Notice(code="term_may_differ", detail=detail))

    def has_terms(self, row: Row) -> bool:
        """A name alone may head a group, unless names are all that the file gives."""
        terms = [column for field, column in self.columns.items() if field != "name"] or self.columns.values()
        return any(tidy(row[column]).strip("-–") for column in terms)

    def product(self, line: int, row: Row) -> StoredProduct | None:
        """None if the row states no term."""
        values: dict[str, Any] = {"product": code_of(row[self.product_at])}
        faults: dict[str, str] = {}
        for field, column in self.columns.items():
            try:
                values = stated_in(row[column], field, TERMS[field], self._readers[field], values)
            except BadCell as fault:
                if field in STRICT:
                    raise
                faults[field] = str(fault)
        if "on_hand" not in values:
            values.pop("on_hand_date", None)
        if not self._is_plain:
            assemble(values, self._pack_column, faults.__setitem__)
        item = _with_valid_terms(values, faults)
        if faults and not self._reading.holds_no_data(line, row):
            for field, cause in faults.items():
                self.leave_out(field, line, cause)
        return item if len(item.model_fields_set) > 1 else None

    def leave_out(self, field: str, line: int, cause: str) -> None:
        self._left_out[field] += 1
        self._first_cause.setdefault(field, f"Line {line}: {cause.removesuffix('.')}.")

    def notices(self) -> list[Notice]:
        return [
            Notice(
                code="term_left_out",
                detail=f"`{field}` was not stored from {count:,} row{'s' * (count > 1)}. "
                + self._first_cause[field],
            )
            for field, count in self._left_out.items()
        ]


def _with_valid_terms(values: dict[str, Any], faults: dict[str, str]) -> StoredProduct:
    """Terms that are neither strict nor valid go into `faults`."""
    try:
        return validated(StoredProduct, values)
    except BadCell:
        kept = {field: value for field, value in values.items() if field in STRICT}
    item = validated(StoredProduct, kept)
    for field in (field for field in values if field not in STRICT):
        try:
            item = validated(StoredProduct, {**kept, field: values[field]})
            kept[field] = values[field]
        except BadCell as fault:
            faults[field] = str(fault)
    return item
