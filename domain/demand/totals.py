"""Weighted sums of products' histories: categories, and what is stocked to make what is sold."""

from collections.abc import Mapping, Sequence

import numpy as np

from domain.demand.panel import Panel
from domain.errors import InvalidInput
from domain.schema import Code, Frozen, Positive

Recipe = Mapping[int, float]
"""The weight of each row in a sum."""


class Conversion(Frozen):
    """How much stock the sale of one unit uses."""

    product: Code
    """The product as it is sold."""
    factor: Positive
    """Stocked units for each unit sold, such as 0.048 kg of zinc for each kg galvanised."""
    stocked_as: Code | None = None
    """The product that is stocked, by default the same code. Several conversions into one add up."""


def summed(panel: Panel, recipes: Mapping[str, Recipe]) -> Panel:
    """One row for each recipe.

    A product counts as 0 before its first known period. After that, an unknown period counts as its mean
    so far, unless such guesses would make up half of the usual sum: then the sum is unknown too. So no
    period's sum depends on a later one.
    """
    values, bounds = np.full((2, len(recipes), panel.timeline.length), np.nan)
    for index, recipe in enumerate(recipes.values()):
        rows, weights = list(recipe), np.array(list(recipe.values()))
        known, sold = panel.known[rows], np.nan_to_num(panel.values[rows])
        usual = sold.cumsum(axis=1) / np.maximum(known.cumsum(axis=1), 1)
        guessed = weights @ (usual * ~known)
        trusted = known.any(axis=0) & ((guessed == 0) | (2 * guessed < weights @ usual))
        values[index, trusted] = (weights @ sold + guessed)[trusted]
        at_least = weights @ (sold if panel.lower_bounds is None else np.fmax(sold, panel.lower_bounds[rows]))
        bounds[index] = np.where(~trusted & (at_least > 0), at_least, np.nan)
    return Panel(tuple(recipes), panel.timeline, values, bounds if np.isfinite(bounds).any() else None)


def in_stocked_units(sales: Panel, conversions: Sequence[Conversion]) -> Panel:
    return summed(sales, stock_recipes(sales.products, conversions)) if conversions else sales


def stock_recipes(products: Sequence[str], conversions: Sequence[Conversion]) -> Mapping[str, Recipe]:
    """Each converted product gives way to what it uses up. The others stay as they are."""
    row_of = {product: row for row, product in enumerate(products)}
    converted = {each.product for each in conversions}
    recipes = {product: {row: 1.0} for product, row in row_of.items() if product not in converted}
    for index, each in enumerate(conversions):
        if each.product not in row_of:
            raise InvalidInput(
                f"{each.product!r} has no sales to convert. Check the code.", f"/conversions/{index}/product"
            )
        recipe = recipes.setdefault(each.stocked_as or each.product, {})
        if row_of[each.product] in recipe:
            raise InvalidInput("This conversion is listed twice. List it once.", f"/conversions/{index}")
        recipe[row_of[each.product]] = each.factor
    return recipes
