"""Weighted sums of products' histories: categories, and what is stocked to make what is sold."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from domain.demand.panel import Panel
from domain.errors import InvalidInput
from domain.limits import LARGEST_NUMBER
from domain.schema import Code, Frozen, Positive

Recipe = Mapping[int, float]
"""The weight of each row in a sum."""
ENDED_AFTER = {"day": 14, "week": 4, "month": 3}


class Conversion(Frozen):
    """How much stock the sale of one unit uses."""

    product: Code
    """The product as it is sold."""
    factor: Positive
    """Stocked units for each unit sold, such as 0.048 kg of zinc for each kg galvanised."""
    stocked_as: Code | None = None
    """The product that is stocked, by default the same code. Several conversions into one add up, and
    one into a product that is itself converted goes on from there."""


def summed(panel: Panel, recipes: Mapping[str, Recipe]) -> Panel:
    """One row for each recipe.

    A product counts as 0 before its first known period. After that, an unknown period counts as its mean
    so far, or as what it sold if that is more. If such guesses would make up half of the usual sum, the sum
    is unknown too. A product that is unknown, and not sold out, for the last `ENDED_AFTER` periods or more
    has ended and adds nothing.
    """
    heard = panel.known if panel.lower_bounds is None else panel.known | np.isfinite(panel.lower_bounds)
    silent = ~np.logical_or.accumulate(heard[:, ::-1], axis=1)[:, ::-1]
    # Periods for which no product has reported yet are late, not a sign of an end.
    since = (silent & ~silent.all(axis=0)).sum(axis=1, keepdims=True)
    ended = silent & (since >= ENDED_AFTER[panel.timeline.frequency])
    values, bounds = np.full((2, len(recipes), panel.timeline.length), np.nan)
    for index, recipe in enumerate(recipes.values()):
        rows, weights = list(recipe), np.array(list(recipe.values()))
        known, sold = panel.known[rows], np.nan_to_num(panel.values[rows])
        usual = sold.cumsum(axis=1) / np.maximum(known.cumsum(axis=1), 1)
        usual[ended[rows]] = 0
        guessed = weights @ (usual * ~known)
        trusted = known.any(axis=0) & ((guessed == 0) | (2 * guessed < weights @ usual))
        least = sold if panel.lower_bounds is None else np.fmax(sold, panel.lower_bounds[rows])
        values[index, trusted] = (weights @ np.maximum(least, usual * ~known))[trusted]
        at_least = weights @ least
        bounded = (at_least > 0) | (heard[rows] & ~known).any(axis=0)
        bounds[index] = np.where(~trusted & bounded, at_least, np.nan)
    return Panel(tuple(recipes), panel.timeline, values, bounds if np.isfinite(bounds).any() else None)


def in_stocked_units(sales: Panel, conversions: Sequence[Conversion]) -> Panel:
    return summed(sales, stock_recipes(sales.products, conversions)) if conversions else sales


def applicable(conversions: Sequence[Conversion], sold: Collection[str]) -> list[Conversion]:
    """The conversions of products that have sold, and of those that they convert into, and so on."""
    reached = set(sold)
    while (
        more := {each.stocked_as for each in conversions if each.product in reached and each.stocked_as}
        - reached
    ):
        reached |= more
    return [each for each in conversions if each.product in reached]


def stock_recipes(products: Sequence[str], conversions: Sequence[Conversion]) -> Mapping[str, Recipe]:
    """Each converted product gives way to what it uses up, down the chain. The others stay as they are."""
    known = {*products, *(each.stocked_as for each in applicable(conversions, products))}
    uses: dict[str, dict[str, float]] = defaultdict(dict)
    for index, each in enumerate(conversions):
        if each.product not in known:
            raise InvalidInput(
                f"{each.product!r} has no sales to convert. Check the code.", f"/conversions/{index}/product"
            )
        if (stocked := each.stocked_as or each.product) in uses[each.product]:
            raise InvalidInput("This conversion is listed twice. List it once.", f"/conversions/{index}")
        uses[each.product][stocked] = each.factor

    demand = defaultdict(dict, {product: {row: 1.0} for row, product in enumerate(products)})
    recipes = {product: demand[product] for product in products if product not in uses}
    for product in _kits_first(uses):
        for stocked, factor in uses[product].items():
            # A conversion into the same code only changes the unit, so the chain ends there.
            goes_on = stocked != product and stocked in uses and stocked not in uses[stocked]
            recipe = demand[stocked] if goes_on else recipes.setdefault(stocked, {})
            for row, weight in demand[product].items():
                recipe[row] = recipe.get(row, 0) + weight * factor
    if any(weight > LARGEST_NUMBER for recipe in recipes.values() for weight in recipe.values()):
        raise InvalidInput(
            f"A chain of factors comes to over {LARGEST_NUMBER:g}. Check them.", "/conversions"
        )
    return recipes


def _kits_first(uses: Mapping[str, Mapping[str, float]]) -> list[str]:
    """The converted products, each before those that it is made of."""
    order: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(uses, ()))
    for product, parts in uses.items():
        for part in parts:
            if part != product and part in uses and part not in uses[part]:
                order.add(part, product)
    try:
        return list(order.static_order())
    except CycleError as error:
        circle = " → ".join(map(repr, error.args[1][:10]))
        raise InvalidInput(f"These conversions go round in a circle: {circle}.", "/conversions") from None
