"""Demand in the periods that sold out, for the models and judgements that read only known periods."""

from dataclasses import replace

import numpy as np

from domain.demand.closures import revised
from domain.demand.distribution import row_blocks
from domain.forecast.contract import Task

CELLS_A_VALUE = 5
"""The working arrays that the estimate holds at once."""


def with_sell_outs_filled(task: Task, model_reads_bounds: bool) -> Task:
    """Skipping them would leave only the quiet periods, and orders would shrink with each sell-out.

    A model that reads bounds needs this only for a product that has sold out in every period.
    """
    history = task.history
    if history.lower_bounds is None:
        return task
    sold_out = ~history.known & (history.lower_bounds > 0)
    if model_reads_bounds:
        sold_out &= ~history.known.any(axis=1, keepdims=True)
    if not sold_out.any():
        return task
    # Imported here to keep the compiler out of the API process.
    from domain.forecast.models.auto.factors.fit import fit_factors

    values, length = history.values.copy(), history.timeline.length
    wanted = np.flatnonzero(sold_out.any(axis=1))
    for block in row_blocks(len(wanted), CELLS_A_VALUE * length):
        task.control.check()
        rows = wanted[block]
        sales = fit_factors(task.take(rows).from_origin(length, 1)).sales
        demand = np.maximum(sales.values * sales.unit[:, None], history.lower_bounds[rows])
        values[rows] = np.where(sold_out[rows], demand, values[rows])
    return replace(task, history=revised(history, values))
