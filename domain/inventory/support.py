"""Which terms a request states, and whether a method or a policy supports them."""

from collections.abc import Collection, Mapping
from typing import ClassVar

from domain.errors import InvalidInput
from domain.inventory.terms import Trade
from domain.schema import Frozen

BASIC_TERMS = frozenset(
    {
        *("product", "name", "supplier", "on_hand", "open_orders", "unmet", "fill_rate", "final_stock"),
        *("price", "unit_cost", "holding_cost", "shortage_cost", "order_cost", "stock_value"),
        *("lead_time", "order_days", "delivery_days", "capacity", "min_order", "max_order", "pack_size"),
        *("like", "replaces"),
        *("holding_rate", "backlog", "launch_date", "end_date", "customer_orders", "lead_time_days"),
        *("budget", "deliver_on_holidays", "suppliers.lead_time_days"),
        *("suppliers.name", "suppliers.lead_time", "suppliers.order_days", "suppliers.delivery_days"),
        *("vehicle.cost", "vehicle.capacity", "vehicle.max_per_period"),
        *("vehicle.compartments", "vehicle.compartment_capacity"),
        *("purchase_unit", "suppliers.closed_dates", "suppliers.working_days"),
        # These have no effect without a term that is not basic.
        *("waste_cost", "oldest_first", "weight", "volume", "suppliers.free_from"),
    }
)
"""The terms that every method and policy supports. Add one here only if it asks nothing new of them, as when
`inputs/` turns it into existing arrays. Otherwise each declares it: `BASIC_TERMS | {"min_stock"}`."""

SHELF_LIFE_TERMS = frozenset({"shelf_life", "lots"})
DELIVERY_TERMS = frozenset({"delays", "short_deliveries", "suppliers.delays", "suppliers.short_deliveries"})
BUYING_TERMS = frozenset(
    {
        *("price_breaks", "sources", "suppliers.min_value", "suppliers.order_cost"),
        *("vehicle.max_weight", "vehicle.max_volume"),
    }
)


def stated_terms(trade: Trade, only: Collection[str] | None = None) -> dict[str, str]:
    """Each term with a value other than 0, named as in `BASIC_TERMS`, with a JSON pointer to its first
    use."""
    owners: list[tuple[str, str, Frozen | None]] = [("vehicle.", "/vehicle", trade.vehicle)]
    wanted = set(only or (each.product for each in trade.products))
    for index, each in enumerate(trade.products):
        if each.product in wanted:
            owners.append(("", f"/products/{index}", each))
            sources = enumerate(each.sources or ())
            owners += [("", f"/products/{index}/sources/{place}", source) for place, source in sources]
    for index, supplier in enumerate(trade.suppliers):
        owners.append(("suppliers.", f"/suppliers/{index}", supplier))
        owners.append(("vehicle.", f"/suppliers/{index}/vehicle", supplier.vehicle))
    shared = Trade.model_fields.keys() - {"products", "suppliers", "vehicle"}
    stated = {name: f"/{name}" for name in shared if getattr(trade, name) is not None}
    for prefix, pointer, owner in owners:
        for name, value in vars(owner).items() if owner else ():
            if value and name != "vehicle" and prefix + name not in stated:
                stated[prefix + name] = f"{pointer}/{name}"
    return stated


class SupportsTerms(Frozen):
    """A planning method or a standing policy, with the terms that it obeys."""

    supported_terms: ClassVar[frozenset[str]] = BASIC_TERMS

    name: str

    def refuse_unsupported(
        self, stated: Mapping[str, str], others: Mapping[str, type["SupportsTerms"]] | None = None
    ) -> None:
        """`stated` comes from `stated_terms`. The refusal names those of `others` that would do."""
        if unsupported := [term for term in stated if term not in self.supported_terms]:
            able = [
                f"`{name}`"
                for name, other in (others or {}).items()
                if stated.keys() <= other.supported_terms
            ]
            raise InvalidInput(
                f"`{self.name}` does not support {' or '.join(f'`{term}`' for term in unsupported)}. "
                f"Leave that out{', or use ' + ' or '.join(able) if able else ''}.",
                stated[unsupported[0]],
            )
