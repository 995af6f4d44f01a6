"""Log-linear effects of covariates, each product's shrunk toward the panel's."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.forecast.contract import Regressor, Task
from domain.forecast.models.auto.arrays import local_mean, ratio
from domain.forecast.models.auto.cleaning.sales import Sales
from domain.forecast.models.auto.factors.calendar import public_holidays
from domain.forecast.models.auto.factors.seasons import Season

EFFECT_PRIOR_SD = 0.25
"""Of the log effect of one standard deviation of a covariate."""
SCORING_ROUNDS, VARIANCE_ROUNDS = 4, 5
"""Steps of Fisher scoring, and of the fixed point within each."""
LEAST_NOISE = 0.2
"""The covariates may explain away all but this share of a product's variance."""
LARGEST_MISS = 1.5
"""Relative errors are clipped here, and at up to twice this for a slow mover."""
LARGEST_LOG_EFFECT = 4
TEMPERING = 0.7
"""The power of the likelihood, since errors are correlated over time and across products."""
MOST_LEVERAGE = 0.7


@dataclass(frozen=True, eq=False)
class Covariate:
    name: str
    values: Floats
    """(1 or product) × (history + horizon), about 0 on average."""
    prior_mean: float
    prior_sd: float
    scale: float = 1.0
    """What the covariate, or its log, was divided by."""
    logged: bool = False


@dataclass(frozen=True, eq=False)
class Effects:
    factor: Season
    slopes: Floats
    """Product × covariate."""
    variance: Floats
    """Product × period: that of the log factor, from the uncertainty of the slopes."""


def standardised(regressor: Regressor, length: int) -> Covariate:
    """A covariate that is always positive, such as a price, acts through its log: by an elasticity."""
    values = regressor.values
    applies = values.any(axis=1, keepdims=True)
    logged = bool(applies.any() and np.all((values > 0) | ~applies))
    values = np.log(np.where(applies, values, 1)) if logged else values
    # Taking off the first value leaves a constant exactly 0, where its mean alone could leave dust.
    values = values - values[:, :1]
    values = values - values[:, :length].mean(axis=1, keepdims=True)
    past = values[:, :length]
    deviations = past.std(axis=1)
    if not deviations.any():
        return Covariate(regressor.name, np.zeros(values.shape), 0, EFFECT_PRIOR_SD, 1, logged)
    scale = float(deviations[deviations > 0].mean())
    # Nothing is known of effects far beyond the values seen.
    values = np.clip(values, 2 * past.min(), 2 * past.max())
    return Covariate(regressor.name, values / scale, 0, EFFECT_PRIOR_SD, scale, logged)


def calendar_covariates(task: Task) -> list[Covariate]:
    """What the days that make up a week or a month say about it."""
    line, covariates = task.timeline, []
    if line.frequency == "month":
        edges, days = np.datetime64(line.start) + line.day_offsets, np.diff(line.day_offsets)[None]
        covariates.append(Covariate("days_in_month", np.log(days / 30.44), 0.5, 0.4, logged=True))
        share = np.busday_count(edges[:-1], edges[1:]) / days
        covariates.append(Covariate("working_days", np.log(share * 7 / 5), 0, 0.4, logged=True))
    if line.frequency != "day" and task.country:
        periods = np.array(
            [line.index_of(day) for day in public_holidays(line, task.country) if day.weekday() < 6]
        )
        counts = (periods[:, None] == np.arange(line.length)).sum(axis=0)[None]
        covariates.append(
            Covariate("holidays", counts - counts.mean(), 0, 0.07 if line.frequency == "week" else 0.02)
        )
    return covariates


def effects(sales: Sales, others: Floats, covariates: list[Covariate], span: int = 2) -> Effects:
    """Fisher scoring for log E[y] = log(local level × others) + x′βᵢ, with βᵢ ~ N(β, diag(τ²)).

    Only a covariate's moves about its local mean count, so a slow drift in it is not credited with a
    drift in sales. β has each covariate's prior, and τ² is fitted by MacKay's fixed point.
    The local window is `span` times the usual one.
    """
    products, length = sales.values.shape
    x = np.stack([np.broadcast_to(each.values, others.shape) for each in covariates], axis=1)
    centre = np.array([each.prior_mean for each in covariates], dtype=float)
    variance = np.array([each.prior_sd for each in covariates]) ** 2
    slopes, width = np.tile(centre, (products, 1)), span * sales.settings.local + 1

    def factor(slopes: Floats) -> Floats:
        return np.exp(np.clip(np.einsum("nk,nkt->nt", slopes, x), -LARGEST_LOG_EFFECT, LARGEST_LOG_EFFECT))

    for _ in range(SCORING_ROUNDS):
        mean = sales.expected(others * factor(slopes), width)
        most = LARGEST_MISS * (1 + 1 / np.maximum(mean, 1))
        weight, miss = sales.precision(mean), np.minimum(ratio(sales.sold, mean, 1) - 1, most)
        weight /= np.maximum(ratio((weight * miss**2).sum(axis=1), sales.selling.sum(axis=1)), LEAST_NOISE)[
            :, None
        ]
        weight *= TEMPERING
        moves = x[:, :, :length] - local_mean(x[:, :, :length], weight[:, None], width)
        information = (moves * weight[:, None]) @ moves.transpose(0, 2, 1)
        score = np.einsum("nkt,nt->nk", moves, weight * miss) + np.einsum("nkj,nj->nk", information, slopes)
        spread = variance / 4
        for _ in range(VARIANCE_ROUNDS):
            covariance = np.linalg.inv(information + np.diag(1 / spread))
            gain = covariance / spread
            common = np.linalg.solve(
                np.einsum("njk,njl->kl", gain, information) + np.diag(1 / variance),
                np.einsum("njk,nj->k", gain, score) + centre / variance,
            )
            slopes = np.einsum("nkj,nj->nk", covariance, score + common / spread)
            learned = (1 - np.einsum("nkk->nk", gain)).sum(axis=0)
            spread = (((slopes - common) ** 2).sum(axis=0) + variance / 8) / (learned + 0.5)
    fitted, held_out = factor(slopes), factor(slopes)
    # The leave-one-out fit of a linear model, with each period's leverage.
    leverage = np.minimum(np.einsum("nkt,nkt->nt", moves, covariance @ moves) * weight, MOST_LEVERAGE)
    held_out[:, :length] *= np.exp(-np.minimum(miss, 1) * leverage / (1 - leverage))
    ahead = x[:, :, length:] - (x[:, :, length - 1] - moves[:, :, -1])[:, :, None]
    moves = np.concatenate([moves, ahead], axis=2)
    return Effects(Season(fitted, held_out), slopes, np.einsum("nkt,nkt->nt", moves, covariance @ moves))
