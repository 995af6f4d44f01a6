"""A replaced product's stock is sold first, so it counts as its successor's."""

from collections.abc import Collection, Sequence

from domain.demand.lineage import Lineage, final_successors
from domain.inventory.inputs.opening import counted, opening_stock
from domain.inventory.terms import ProductTerms


def with_inherited_stock(
    products: Sequence[ProductTerms], lineage: Sequence[Lineage], with_demand: Collection[str]
) -> list[ProductTerms]:
    """Each successor with the stock, open orders and waiting customers of the products that it replaced."""
    terms = {each.product: each for each in products}
    for old, new in final_successors(lineage).items():
        if old in terms and new in terms and old not in with_demand:
            giver, heir = terms[old], terms[new]
            on_hand, owed = opening_stock(giver)
            inherited = {
                "on_hand": counted(heir) + on_hand,
                "lots": [*(heir.lots or ()), *(giver.lots or ())],
                "backlog": (heir.backlog or 0) + owed,
                "customer_orders": [*(heir.customer_orders or ()), *(giver.customer_orders or ())],
                "open_orders": [*(heir.open_orders or ()), *(giver.open_orders or ())],
            }
            terms[new] = heir.model_copy(update=inherited)
    return [terms[each.product] for each in products]
