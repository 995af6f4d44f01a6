"""Rolling-origin cross-validation: uncalibrated forecasts from past origins, beside what was then sold."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.forecast.models.auto.cleaning.sales import Sales
from domain.forecast.models.auto.factors.fit import Factors
from domain.forecast.models.auto.level.features import Features
from domain.forecast.models.auto.level.smoothing import STATE, SmoothingInputs, States, smooth

LARGEST_STAKE = 5
"""No product weighs more than this many times the 90th percentile."""
ORIGIN_WORTH = 0.2
"""The independent observations that a case is worth when every period is an origin."""
COUNT_DISPERSION = 0.8
"""The variance over mean that whole units alone give."""
USUAL_RELATIVE_VARIANCE, PRIOR_PERIODS = 0.25, 5
"""The prior for the rest of the variance, over the squared mean, and its weight."""
PROPORTIONAL_NOISE = 0.7
"""The share of the noise beyond a count's that is in proportion to the mean."""
ZERO_NLL_MULTIPLE = 1.5
"""A zero is at most this many times as surprising as the product's share of zeros makes it."""
MOST_ORIGINS = 5_000
"""Over all products. More would cost time and teach little."""


@dataclass(frozen=True, eq=False)
class CrossValidation:
    features: Features
    actual: Floats
    steady: Floats
    """`actual`, had the common level gone as expected. One shift says nothing of a bias."""
    on_sale: Flags
    weights: Floats
    """How many independent observations each case is worth; 0 where the outcome is unknown."""


@dataclass(frozen=True, eq=False)
class Smoothed:
    validation: CrossValidation
    latest: States
    """Product × 1: the state at the end of history."""
    levels: Floats
    """Product × history: the level held before each period."""


def cross_validate(factors: Factors) -> Smoothed:
    sales, settings = factors.sales, factors.sales.settings
    products, length = sales.values.shape
    # The sample of origins is part of the method, not of the job: the forecast is the same for any seed.
    draw = np.random.default_rng(0)
    span = min(settings.validated, max(length - 3, 1))
    count = min(span, max(MOST_ORIGINS // products, 2))
    origins = length - span + ((np.arange(count) + draw.random((products, 1))) * span / count).astype(int)
    edges = np.array(settings.lead_edges)
    leads = draw.integers(edges[:-1], edges[1:], (products, count, len(edges) - 1))
    first_dispersion, end = _first_dispersion(sales), np.full((products, 1), length)
    levels, shifts = np.full(sales.values.shape, np.nan), factors.common.shifts

    def states_at(origins: Ints, values: Floats, factor: Floats) -> States:
        states = np.zeros(origins.shape, STATE)
        given = SmoothingInputs(
            np.ascontiguousarray(values),
            np.ascontiguousarray(factor[:, :length] * shifts),
            _weights(sales, factor[:, :length]),
            sales.typical,
            first_dispersion,
            _most_zero_nll(sales),
            float(settings.memory),
            settings.far_lead,
            settings.reference,
        )
        smooth(given, origins, states, levels)
        # A forecast holds the common level where it stood at its origin.
        states["total"] *= np.take_along_axis(shifts, np.maximum(origins - 1, 0), axis=1)[..., None]
        return states

    states = states_at(np.hstack([origins, end]), sales.values, factors.held_out)
    # The record of errors stays the honest one; the levels use all that is known of the seasons.
    latest = states[:, -1:].copy()
    values = sales.values if sales.fill_noise is None else sales.values - sales.fill_noise
    refitted = states_at(end, values, factors.fitted[:, :length] * factors.common.one_offs)
    for name in ("total", "weight", "age"):
        latest[name] = refitted[name]

    features = Features(factors, np.arange(products), states[:, :-1], origins, leads, first_dispersion)
    actual = features.by_period(sales.values)
    usable = (
        (features.periods < length)
        & ~np.isnan(actual)
        & (features.state("seen") >= 3)
        & (features.state("sizes") > 0)
    )
    # Halfway between counting every product alike and counting it by the units at stake.
    stake = np.sqrt(np.sqrt(sales.dispersion * sales.typical) * sales.unit)
    # One giant, or one absurd entry, must not teach all the others.
    stake = np.minimum(stake, LARGEST_STAKE * np.quantile(stake, 0.9, method="lower"))
    # Neighbouring origins forecast the same periods, so the closer they lie the less each adds.
    worth = min(1, ORIGIN_WORTH * np.sqrt(span / count)) * np.where(features.state("seen") < 10, 0.5, 1)
    recency = np.exp(np.minimum(features.periods - length, 0) / settings.validated)
    weights = usable * worth * recency * features.by_product(stake / stake.mean())
    on_sale = features.by_period(sales.selling) > 0
    actual = np.nan_to_num(actual)
    at_origin = np.take_along_axis(shifts, np.maximum(origins - 1, 0), axis=1)[..., None]
    steady = (
        actual * at_origin * np.exp(features.reversion) / features.by_period(shifts * factors.common.one_offs)
    )
    return Smoothed(CrossValidation(features, actual, steady, on_sale, weights), latest, levels * shifts)


def _most_zero_nll(sales: Sales) -> Floats:
    """After a large order, a lumpy product's level makes its usual zeros look like an outage."""
    zeros = ((sales.sold == 0) * sales.selling).sum(axis=1)
    return -ZERO_NLL_MULTIPLE * np.log((zeros + 0.5) / (sales.selling.sum(axis=1) + 1))


def _weights(sales: Sales, factor: Floats) -> Floats:
    """Noise beyond a count's grows with the square of the mean, so a peak's units count for less."""
    share = PROPORTIONAL_NOISE * np.clip(1 - sales.whole / sales.unit / sales.dispersion, 0, 1)[:, None]
    return 1 / (1 - share + share * factor)


def _first_dispersion(sales: Sales) -> Floats:
    """The noise expected of a product before its errors are seen: a count's, plus the panel's usual share."""
    periods, counting = sales.selling.sum(axis=1), COUNT_DISPERSION * sales.whole / sales.unit
    weights = np.clip(periods - 4, 0, 20) * np.minimum(sales.typical, 1)
    shares = np.log(np.maximum((sales.dispersion - counting) / sales.typical, 1e-4))
    share = np.exp(
        (weights @ shares + PRIOR_PERIODS * np.log(USUAL_RELATIVE_VARIANCE)) / (weights.sum() + PRIOR_PERIODS)
    )
    usual = counting + share * sales.typical
    return np.where(periods > 10, np.sqrt(usual * np.minimum(usual, 2 * sales.dispersion)), usual)
