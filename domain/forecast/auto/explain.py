"""Each product's fit, in terms that a buyer can check against the shelf."""

from typing import Any

import numpy as np

from domain.arrays import listed
from domain.forecast.auto.cases import Cases
from domain.forecast.auto.learner import Demand
from domain.forecast.auto.smoothing import ratio
from domain.forecast.auto.tracker import DISCOUNTS, LEVELS

EXPLAINED_PERIODS = 60
"""Factors are listed for this many periods at most."""


def explain(cases: Cases, demand: Demand) -> list[dict[str, Any]]:
    factors, rows, first = cases.factors, cases.rows, int(cases.origins[0, 0])
    unit = factors.sales.unit[rows]
    weights = (cases.near.weights + cases.far.weights)[:, 0] / 2
    level_weights = weights[:, :LEVELS] / weights[:, :LEVELS].sum(axis=1, keepdims=True).clip(1e-12)
    default = cases.mean * cases.by_period(factors.open)
    columns = {
        "level": listed(cases.level[:, 0, 0] * unit, 4),
        "trend": listed((cases.near.slope + cases.far.slope)[:, 0, 0] / 2 * unit, 4),
        "correction": listed(ratio(demand.mean.sum(axis=1) / unit, default[:, 0].sum(axis=1), 1), 3),
        "memory": listed(1 / (1 - level_weights @ DISCOUNTS), 1),
        "trend_weight": listed(weights[:, LEVELS:].sum(axis=1), 3),
        "chance_of_sale": listed(demand.chance.mean(axis=1), 3),
        "persistence": listed(demand.lasting[:, 0], 3),
        "periods_used": cases.states["seen"][:, 0].astype(int).tolist(),
        "outage_periods": (cases.state("zeros") * cases.in_outage)[:, 0, 0].astype(int).tolist(),
    }
    fits: list[dict[str, Any]] = [
        dict(zip(columns, values, strict=True), factors={}) for values in zip(*columns.values(), strict=True)
    ]
    shown = slice(first, first + EXPLAINED_PERIODS)
    parts = {name: part.fitted for name, part in factors.parts.items()} | {"open": factors.open}
    for name, part in parts.items():
        values = part[rows, shown]
        for index in np.flatnonzero(np.abs(values - 1).max(axis=1) >= 0.005):
            fits[index]["factors"][name] = values[index].round(3).tolist()
    for driver, slopes in zip(factors.drivers, factors.slopes[rows].T, strict=True):
        kind = "elasticities" if driver.logged else "log_effects"
        for fit, slope in zip(fits, listed(slopes / driver.scale), strict=True):
            fit.setdefault(kind, {})[driver.name] = slope
    return fits
