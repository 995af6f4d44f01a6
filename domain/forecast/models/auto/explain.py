"""Each product's fit, in terms that a buyer can check against the shelf."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from domain.arrays import listed
from domain.forecast.models.auto.arrays import ratio
from domain.forecast.models.auto.calibration.fit import Marginals
from domain.forecast.models.auto.factors.fit import Factors
from domain.forecast.models.auto.level.features import Features
from domain.forecast.models.auto.level.smoothing import DISCOUNTS, LEVELS
from domain.schema import Notice

NOTABLE_SEASON_SD = 0.5
EXPLAINED_PERIODS = 60
"""Factors are listed for this many periods at most."""


def season_notices(factors: Factors, products: Sequence[str]) -> list[Notice]:
    """For the products whose forecast hangs on whether a swing that was seen once is a season."""
    if factors.first_year is None:
        return []
    chance = factors.first_year.chance
    return [
        Notice(
            code="season_unconfirmed",
            product=products[row],
            detail="Its sales swung widely at this time last year. With one year to go by, a repeat is "
            f"given a chance of {chance[row]:.0%}, and the range is wider. If you know, give a judgement.",
        )
        for row in np.flatnonzero(factors.first_year.sd.max(axis=1) > NOTABLE_SEASON_SD).tolist()
    ]


def explain(features: Features, demand: Marginals) -> list[dict[str, Any]]:
    factors, rows, first = features.factors, features.rows, int(features.origins[0, 0])
    unit = factors.sales.unit[rows]
    weights = (features.near.weights + features.far.weights)[:, 0] / 2
    level_weights = weights[:, :LEVELS] / weights[:, :LEVELS].sum(axis=1, keepdims=True).clip(1e-12)
    default = features.mean * features.by_period(factors.open)
    columns = {
        "level": listed(features.level[:, 0, 0] * unit, 4),
        "trend": listed((features.near.slope + features.far.slope)[:, 0, 0] / 2 * unit, 4),
        "correction": listed(ratio(demand.mean.sum(axis=1) / unit, default[:, 0].sum(axis=1), 1), 3),
        "memory": listed(1 / (1 - level_weights @ DISCOUNTS), 1),
        "trend_weight": listed(weights[:, LEVELS:].sum(axis=1), 3),
        "chance_of_sale": listed(demand.chance.mean(axis=1), 3),
        "persistence": listed(demand.persistence[:, 0], 3),
        "periods_used": features.states["seen"][:, 0].astype(int).tolist(),
        "outage_periods": (features.state("zeros") * features.in_outage)[:, 0, 0].astype(int).tolist(),
    }
    fits: list[dict[str, Any]] = [
        dict(zip(columns, values, strict=True), factors={}) for values in zip(*columns.values(), strict=True)
    ]
    shown = slice(first, first + EXPLAINED_PERIODS)
    parts = {name: part.fitted for name, part in factors.parts.items()} | {"open": factors.open}
    ahead = {name: part[rows, shown] for name, part in parts.items()}
    ahead["common_level"] = np.exp(features.reversion[:, 0, :EXPLAINED_PERIODS])
    for name, values in ahead.items():
        for index in np.flatnonzero(np.abs(values - 1).max(axis=1) >= 0.005):
            fits[index]["factors"][name] = values[index].round(3).tolist()
    for covariate, slopes in zip(factors.covariates, factors.slopes[rows].T, strict=True):
        kind = "elasticities" if covariate.logged else "log_effects"
        for fit, slope in zip(fits, listed(slopes / covariate.scale), strict=True):
            fit.setdefault(kind, {})[covariate.name] = slope
    return fits
