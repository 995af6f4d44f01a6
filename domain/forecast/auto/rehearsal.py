"""Forecasts from past origins, set beside what was then sold."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.forecast.auto.cases import Cases
from domain.forecast.auto.factors import Factors
from domain.forecast.auto.sales import Sales
from domain.forecast.auto.tracker import STATE, States, track

MOST_ORIGINS = 5_000
"""Over all products. More would cost time and teach little."""


@dataclass(frozen=True, eq=False)
class Rehearsal:
    cases: Cases
    actual: Floats
    on_sale: Flags
    weights: Floats
    """How many independent observations each case is worth; 0 where the outcome is unknown."""


@dataclass(frozen=True, eq=False)
class Tracked:
    rehearsal: Rehearsal
    latest: States
    """Product × 1: the state at the end of history."""
    levels: Floats
    """Product × history: the level held before each period."""


def rehearse(factors: Factors) -> Tracked:
    sales, pace = factors.sales, factors.sales.pace
    products, length = sales.values.shape
    # The sample of origins is part of the method, not of the job: the forecast is the same for any seed.
    draw = np.random.default_rng(0)
    span = min(pace.rehearsed, max(length - 3, 1))
    count = min(span, max(MOST_ORIGINS // products, 2))
    origins = length - span + ((np.arange(count) + draw.random((products, 1))) * span / count).astype(int)
    edges = np.array(pace.lead_edges)
    leads = draw.integers(edges[:-1], edges[1:], (products, count, len(edges) - 1))
    first_dispersion, end = _first_dispersion(sales), np.full((products, 1), length)
    levels = np.full(sales.values.shape, np.nan)

    def states_at(origins: Ints, factor: Floats) -> States:
        states = np.zeros(origins.shape, STATE)
        track(
            np.ascontiguousarray(sales.values), np.ascontiguousarray(factor), sales.typical, first_dispersion,
            origins, float(pace.memory), pace.far_lead, pace.reference, states, levels,
        )  # fmt: skip
        return states

    states = states_at(np.hstack([origins, end]), factors.held_out)
    # The record of errors stays the honest one; the levels use all that is known of the seasons.
    latest, refitted = states[:, -1:].copy(), states_at(end, factors.fitted)
    for name in ("total", "weight", "age"):
        latest[name] = refitted[name]

    cases = Cases(factors, np.arange(products), states[:, :-1], origins, leads, first_dispersion)
    actual = cases.by_period(sales.values)
    usable = (
        (cases.periods < length) & ~np.isnan(actual) & (cases.state("seen") >= 3) & (cases.state("sizes") > 0)
    )
    # Halfway between counting every product alike and counting it by the units at stake.
    stake = np.sqrt(np.sqrt(sales.dispersion * sales.typical) * sales.unit)
    # One giant, or one absurd entry, must not teach all the others.
    stake = np.minimum(stake, 5 * np.quantile(stake, 0.9, method="lower"))
    # Neighbouring origins forecast the same periods, so the closer they lie the less each adds.
    worth = min(1, 0.2 * np.sqrt(span / count)) * np.where(cases.state("seen") < 10, 0.5, 1)
    recency = np.exp(np.minimum(cases.periods - length, 0) / pace.rehearsed)
    weights = usable * worth * recency * cases.by_product(stake / stake.mean())
    on_sale = cases.by_period(sales.selling) > 0
    return Tracked(Rehearsal(cases, np.nan_to_num(actual), on_sale, weights), latest, levels)


def _first_dispersion(sales: Sales) -> Floats:
    """The noise expected of a product before its errors are seen: a count's, plus the panel's usual share."""
    periods, counting = sales.selling.sum(axis=1), 0.8 * sales.whole / sales.unit
    weights = np.clip(periods - 4, 0, 20) * np.minimum(sales.typical, 1)
    shares = np.log(np.maximum((sales.dispersion - counting) / sales.typical, 1e-4))
    share = np.exp((weights @ shares + 5 * np.log(0.25)) / (weights.sum() + 5))
    usual = counting + share * sales.typical
    return np.where(periods > 10, np.sqrt(usual * np.minimum(usual, 2 * sales.dispersion)), usual)
