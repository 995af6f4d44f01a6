"""New products that continue another's history, or borrow it until they have their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from domain.arrays import Flags, Floats
from domain.demand.closures import revised
from domain.demand.panel import Panel
from domain.errors import InvalidInput
from domain.schema import Code, Frozen, Notice

LONGEST_CHAIN = 100
PRIOR_PERIODS = 3
"""A borrowed history is scaled to the product's own sales, against this many periods at a scale of 1."""


class Lineage(Frozen):
    """Where a product's history comes from before it has one of its own."""

    product: Code
    """The product's code."""
    like: Code | None = None
    """A product whose sales stand in until this one has its own."""
    replaces: Code | None = None
    """A product whose history this one continues, and which is no longer forecast."""


def _successors(lineage: Sequence[Lineage]) -> dict[str, str]:
    """By the product replaced. A second successor, or one that would close a circle, is left out."""
    successors: dict[str, str] = {}
    for each in lineage:
        if (
            each.replaces
            and each.replaces not in successors
            and _last_of(each.product, successors) != each.replaces
        ):
            successors[each.replaces] = each.product
    return successors


def final_successors(lineage: Sequence[Lineage]) -> dict[str, str]:
    """For each replaced product, the one at the end of its chain."""
    successors = _successors(lineage)
    return {old: _last_of(old, successors) for old in successors}


def with_successors(sales: Panel, lineage: Sequence[Lineage]) -> tuple[Panel, list[Notice]]:
    """Each replaced product gives way to its successor, whose history is then the sum of both."""
    successors = _successors(lineage)
    notices = [
        Notice(
            code="lineage_ignored",
            product=each.product,
            detail=f"`replaces` is ignored: {each.replaces!r} is replaced already, or replaces this product.",
        )
        for each in lineage
        if each.replaces and successors.get(each.replaces) != each.product
    ]
    if not successors:
        return sales, notices
    sales = sales.with_products([*successors, *successors.values()])
    row_of = {product: row for row, product in enumerate(sales.products)}
    values = sales.values.copy()
    bounds = np.full(values.shape, np.nan) if sales.lower_bounds is None else sales.lower_bounds.copy()
    predecessors = {new: old for old, new in successors.items()}
    for first in [old for old in successors if old not in predecessors]:
        old = first
        while (new := successors.get(old)) is not None:
            pair = [row_of[old], row_of[new]]
            if not np.isfinite(values[pair[0]]).any():
                notices.append(_no_sales("replaces", new, old))
            # Until the successor first sells, it is unknown or out of stock and takes nothing away.
            launched = np.logical_or.accumulate(np.fmax(values[pair[1]], bounds[pair[1]]) > 0)
            sold = np.nansum(np.fmax(values[pair], bounds[pair]), axis=0)
            known = np.isfinite(np.where(launched, values[pair[1]], values[pair[0]]))
            values[pair[1]], bounds[pair[1]] = (
                np.where(known, sold, np.nan),
                np.where(~known & (sold > 0), sold, np.nan),
            )
            detail = f"{new!r} continues its history, so it is not forecast or bought itself."
            notices.append(Notice(code="replaced", product=old, detail=detail))
            old = new
    merged = replace(sales, values=values, lower_bounds=bounds if np.isfinite(bounds).any() else None)
    return merged.take(np.flatnonzero([product not in successors for product in sales.products])), notices


def _last_of(product: str, successors: dict[str, str]) -> str:
    for _ in range(LONGEST_CHAIN):
        if product not in successors:
            return product
        product = successors[product]
    raise InvalidInput(
        f"{product!r} is in a chain of over {LONGEST_CHAIN} successors. Shorten it.", "/lineage"
    )


def analogues(sales: Panel, lineage: Sequence[Lineage]) -> tuple[Panel, list[Notice]]:
    """For each product that is `like` one with sales, a row under its own code with those sales."""
    successors = _successors(lineage)
    likes = {each.product: each.like for each in lineage if each.like}
    row_of = {sales.products[row]: int(row) for row in np.flatnonzero(sales.known.any(axis=1))}
    rows, notices = {}, []
    for product, like in likes.items():
        other: str | None = like
        tried = {product}
        while other is not None and other not in row_of and other not in tried and len(tried) < LONGEST_CHAIN:
            tried.add(other)
            other = successors.get(other) or likes.get(other)
        if other in row_of:
            rows[product] = row_of[other]
        else:
            notices.append(_no_sales("like", product, like))
    picked = np.array(list(rows.values()), dtype=np.int64)
    return replace(sales.take(picked), products=tuple(rows)), notices


def _no_sales(term: str, product: str, other: str) -> Notice:
    detail = f"`{term}` names {other!r}, which has no sales history. Check the code."
    return Notice(code="lineage_ignored", product=product, detail=detail)


def with_borrowed_history(history: Panel, borrowed: Panel) -> Panel:
    """Before a product's first sales, its analogue's, scaled by how the two have sold since."""
    row_of = {product: row for row, product in enumerate(history.products)}
    pairs = [
        (row_of[code], source)
        for source, code in enumerate(borrowed.products)
        if code in row_of and borrowed.known[source].any()
    ]
    if not pairs:
        return history
    values, sold, lent = history.values.copy(), history.sold, borrowed.sold
    bounds = np.full(values.shape, np.nan) if history.lower_bounds is None else history.lower_bounds.copy()
    for row, source in pairs:
        reported = np.isfinite(sold[row])
        # A sell-out can show that the product sells more than its analogue, but not that it sells less.
        scale = max(_scale(sold[row], lent[source], each) for each in (history.known[row], reported))
        before = ~np.logical_or.accumulate(reported)
        values[row, before] = borrowed.values[source, before] * scale
        bounds[row, before] = np.where(borrowed.known[source], np.nan, lent[source] * scale)[before]
    rounded = revised(history, values).values
    # A product with no sales yet counts whole units only if its analogue does.
    for row, source in pairs:
        if not history.known[row].any() and not borrowed.whole[source]:
            rounded[row] = values[row]
    return replace(history, values=rounded, lower_bounds=bounds if np.isfinite(bounds).any() else None)


def _scale(own: Floats, other: Floats, periods: Flags) -> float:
    both, prior = periods & np.isfinite(other), PRIOR_PERIODS * max(float(np.nanmean(other)), 1)
    return float((own[both].sum() + prior) / (other[both].sum() + prior))
