"""Who supplies each product and on what terms: one row for each way to buy it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from domain.demand.periods import MEAN_DAYS, WEEKDAYS, Frequency, Weekday
from domain.inventory.terms import IncomingOrder, ProductTerms, Source, Step, Supplier, Trade

# A source takes these from its supplier before it takes them from the product. Each group counts as one.
_FROM_THE_SUPPLIER = (
    ("lead_time", "lead_time_days"),
    *((name,) for name in ("order_days", "delivery_days", "delays", "short_deliveries")),
)
_ONLY_IN_THE_FIRST_ROW = ("on_hand", "backlog", "lots", "final_stock", "min_stock", "fill_rate")


class Row(NamedTuple):
    """A product as bought from one source."""

    terms: ProductTerms
    supplier: Supplier | None
    rank: int = 0

    def term(self, name: str) -> Any:
        """The product's own, else its supplier's."""
        own = getattr(self.terms, name)
        return getattr(self.supplier, name, None) if own is None else own

    def weekdays(self, name: str) -> tuple[Weekday, ...]:
        return tuple(self.term(name) or WEEKDAYS)

    @property
    def working_days(self) -> tuple[Weekday, ...] | None:
        return tuple(self.supplier.working_days) if self.supplier and self.supplier.working_days else None

    def lead_time(self, frequency: Frequency) -> tuple[int, int]:
        """The whole periods in it, and its days if those make no whole number of periods, else 0."""
        owners: list[ProductTerms | Supplier | None] = [self.terms, self.supplier]
        for owner in filter(None, owners):
            if owner.lead_time is not None:
                return owner.lead_time, 0
            if (days := owner.lead_time_days) is not None:
                if self.working_days and frequency != "day":
                    days = round(days * len(WEEKDAYS) / len(set(self.working_days)))
                periods, rest = divmod(days, MEAN_DAYS[frequency])
                if rest and self.terms.sources:
                    return int(periods) + 1, 0
                return int(periods), days if rest else 0
        return 0, 0


class Suppliers:
    """Finds a supplier's entry. A name matches in any case, unless another matches exactly."""

    def __init__(self, suppliers: Sequence[Supplier]) -> None:
        self._named = {folded(supplier.name): supplier for supplier in suppliers}
        self._named |= {supplier.name: supplier for supplier in suppliers}

    def get(self, name: str | None) -> Supplier | None:
        return self._named.get(name or "") or self._named.get(folded(name))


def folded(name: str | None) -> str:
    return (name or "").strip().casefold()


def rows_of(trade: Trade, frequency: Frequency) -> list[Row]:
    """Each product's rows, the quickest source first."""
    suppliers, rows = Suppliers(trade.suppliers), []
    for terms in trade.products:
        if terms.sources:
            rows += _source_rows(terms, suppliers, frequency)
        else:
            rows.append(Row(terms, suppliers.get(terms.supplier)))
    return rows


def with_source(terms: ProductTerms, source: Source, supplier: Supplier | None = None) -> ProductTerms:
    """The product's terms as they are for this source."""
    update = {name: value for name, value in source if value is not None}
    for group in _FROM_THE_SUPPLIER:
        if any(getattr(owner, name, None) is not None for owner in (source, supplier) for name in group):
            update |= {name: getattr(source, name) for name in group}
    if source.unit_cost is not None:
        update["price_breaks"] = source.price_breaks
    if source.pack_size or source.purchase_unit:
        update |= {"pack_size": source.pack_size, "purchase_unit": source.purchase_unit}
    if len(terms.sources or ()) == 1:
        update["sources"] = None
    return terms.model_copy(update=update)


def _source_rows(terms: ProductTerms, suppliers: Suppliers, frequency: Frequency) -> list[Row]:
    entries = [(source, suppliers.get(source.supplier)) for source in terms.sources or ()]
    rows = [Row(with_source(terms, source, supplier), supplier) for source, supplier in entries]
    rows.sort(key=lambda row: (row.lead_time(frequency), _usual_cost(row.terms)))
    open_orders: list[list[IncomingOrder]] = [[] for _ in rows]
    for order in terms.open_orders or ():
        open_orders[_source_of(order, rows, frequency)].append(order)
    return [
        Row(
            row.terms.model_copy(
                update={"open_orders": own, **dict.fromkeys(_ONLY_IN_THE_FIRST_ROW if rank else ())}
            ),
            row.supplier,
            rank,
        )
        for rank, (row, own) in enumerate(zip(rows, open_orders, strict=True))
    ]


def _usual_cost(terms: ProductTerms) -> float:
    cost = terms.unit_cost[0] if isinstance(terms.unit_cost, list) else terms.unit_cost
    return cost.value if isinstance(cost, Step) else cost or 0


def _source_of(order: IncomingOrder, rows: Sequence[Row], frequency: Frequency) -> int:
    """The source that the order names, else the one with the nearest lead time, else the slowest."""
    for rank, row in enumerate(rows):
        if folded(row.terms.supplier) == folded(order.supplier):
            return rank
    if order.order_date is None:
        return len(rows) - 1
    periods = (order.arrival_date - order.order_date).days / MEAN_DAYS[frequency]
    return min(range(len(rows)), key=lambda rank: abs(rows[rank].lead_time(frequency)[0] - periods))


def pack_of(terms: ProductTerms) -> float:
    """The step between orders; 0 for none. `checks.py` refuses a pack and a purchase unit that clash."""
    return max(terms.pack_size or 0, terms.purchase_unit.size if terms.purchase_unit else 0)


def is_multiple(quantity: float, step: float) -> bool:
    return math.isclose(quantity / step, round(quantity / step), rel_tol=1e-9)
