"""Holds the buyer's quantities against the terms that a plan was made with. Nothing is forecast again."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from domain.demand.distribution import normal_distribution
from domain.demand.periods import Timeline
from domain.inventory.assessment.breaches import Breach, order_breaches
from domain.inventory.inputs.assemble import assemble
from domain.inventory.terms import Trade
from domain.schema import Notice

Json = dict[str, Any]
# By product and supplier.
Quantities = Mapping[tuple[str, str | None], float]


def broken_terms(request: Json, plan: Json, planned: Quantities, edited: Quantities) -> list[Notice]:
    """The breaches of the first period's `edited` quantities that the `planned` ones do not have."""
    ordered = {product for product, _ in planned}
    outcomes = [each for each in plan["products"] if each["product"] in ordered]
    products = tuple(each["product"] for each in outcomes)
    shown = Timeline(plan["frequency"], date.fromisoformat(plan["start"]), plan["horizon"])
    last_arrival = max(date.fromisoformat(order["arrival_date"]) for order in plan["orders"])
    length = max(shown.length, shown.index_of(last_arrival) + 1)
    # An order may arrive after the horizon. Until then, demand is taken at its mean.
    demand = np.pad([each["demand"] for each in outcomes], ((0, 0), (0, length - shown.length)), "mean")
    distribution = normal_distribution(products, shown.window(0, length), demand, np.zeros(demand.shape))
    trade = Trade.model_validate({name: request[name] for name in Trade.model_fields if name in request})
    closed = [date.fromisoformat(day[:10]) for day in request.get("closed_dates", ())]
    problem, _ = assemble(
        trade, replace(distribution, whole=np.zeros(len(products), bool)), closed, request.get("country")
    )
    # The plan's own opening stock allows for sales that had not been posted.
    on_hand, expected = np.zeros(len(problem.products)), np.zeros((len(problem.products), length))
    on_hand[problem.product_rows] = [each["on_hand"] for each in outcomes]
    expected[problem.product_rows] = demand
    problem = replace(problem, on_hand=on_hand)
    rows = list(zip(problem.products, problem.suppliers, strict=True))

    def breaches(quantities: Quantities) -> list[Breach]:
        orders = np.zeros(expected.shape)
        orders[:, 0] = [quantities.get(row, 0) for row in rows]
        return order_breaches(problem, orders, expected)

    known = set(breaches(planned))
    return [
        Notice(
            code="term_broken", product=each.product, detail=f"The edit breaks `{each.term}`. {each.detail}"
        )
        for each in breaches(edited)
        if each not in known
    ]
