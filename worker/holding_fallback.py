"""A `holding_rate` for products that have no `unit_cost`, which would otherwise be free to keep."""

from typing import Any

from domain.demand.periods import MEAN_DAYS, Frequency
from domain.inventory.inputs.assemble import DAYS_A_YEAR
from domain.schema import Notice

Json = dict[str, Any]


def with_holding_costs(products: list[Json], frequency: Frequency) -> tuple[list[Json], list[Notice]]:
    """The rate is applied to such a product's price, or else to 1."""
    lacking = []

    def completed(terms: Json) -> Json:
        if not terms.get("holding_rate") or terms.get("unit_cost") is not None or terms.get("sources"):
            return terms
        lacking.append(terms["product"])
        price = terms.get("price")
        worth = price if isinstance(price, int | float) and price > 0 else 1
        cost = terms["holding_rate"] * worth * MEAN_DAYS[frequency] / DAYS_A_YEAR
        return {
            **{name: value for name, value in terms.items() if name != "holding_rate"},
            "holding_cost": cost,
        }

    products = [completed(each) for each in products]
    if not lacking:
        return products, []
    others = f" and {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
    detail = (
        f"There is no `unit_cost` for {lacking[0]!r}{others}. Such orders show no value, and `holding_rate` "
        "is applied to the `price`, or to 1 where there is none."
    )
    return products, [Notice(code="no_unit_cost", detail=detail)]
