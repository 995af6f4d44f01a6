"""The chance that a panel's levels do not wander at all, by a variance-ratio test.

If a level is constant, its errors' sums over blocks of periods vary no more than single errors imply.
"""

import numpy as np
from scipy.special import expit, logsumexp

from domain.forecast.models.auto.arrays import ratio, sums_by_key
from domain.forecast.models.auto.factors.fit import Factors

PRIOR_LOG_ODDS = -0.5
BLOCK_SHARE = 0.4
"""A block's length, as a share of the `local` window."""
VARIANCE_RATIOS = np.array([1.3, 2.0, 3.0, 5.0])
"""Those of a level that wanders."""


def steady_chance(factors: Factors) -> float:
    sales = factors.sales
    length = sales.values.shape[1]
    # Outages count here, since they too make totals vary.
    known, sold = ~np.isnan(sales.values), np.nan_to_num(sales.values)
    exposure = known * factors.held_out[:, :length]
    mean = exposure * ratio(sold.sum(axis=1), exposure.sum(axis=1))[:, None]
    errors = ratio(sold - mean, np.sqrt(exposure))
    blocks = np.arange(length)[::-1] // round(BLOCK_SHARE * sales.settings.local)
    sums, counts = (sums_by_key(each, blocks, int(blocks[0]) + 1) for each in (errors, known))
    between, filled = ratio(sums**2, counts).sum(axis=1), (counts > 0).sum(axis=1)
    within, within_freedom = (errors**2).sum(axis=1) - between, counts.sum(axis=1) - filled
    usable = (filled > 1) & (within > 1e-9)
    between, within = between[usable], within[usable]
    freedom, total_freedom = filled[usable] - 1, (filled - 1 + within_freedom)[usable]

    def log_likelihood(variance_ratio: float) -> float:
        return -0.5 * (
            freedom.sum() * np.log(variance_ratio) + total_freedom @ np.log(within + between / variance_ratio)
        )

    wandering = logsumexp([log_likelihood(each) for each in VARIANCE_RATIOS], b=1 / len(VARIANCE_RATIOS))
    return float(expit(PRIOR_LOG_ODDS + log_likelihood(1) - wandering))
