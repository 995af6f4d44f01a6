"""What the panel's past errors teach, and the distributions that follow from it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from domain.arrays import Floats
from domain.forecast.auto.cases import Cases
from domain.forecast.auto.dependence import Dependence, learn_dependence
from domain.forecast.auto.lookup import GRID, mean_cubes, mean_rounding
from domain.forecast.auto.rates import learn_rates, rates
from domain.forecast.auto.rehearsal import Rehearsal
from domain.forecast.auto.spread import error_shape, root_errors, spread
from domain.forecast.auto.zeros import count_chance, on_sale_odds, sale_odds

EVEN_LEVELS = (np.arange(256) + 0.5) / 256


@dataclass(frozen=True, eq=False)
class Lessons:
    rate: dict[str, float]
    on_sale: dict[str, float]
    sale: dict[str, float]
    spread: dict[str, float]
    shapes: Floats
    """The quantiles of standardised errors: slow movers' in row 0, fast movers' in row 1."""
    dependence: Dependence


@dataclass(frozen=True, eq=False)
class Demand:
    """Product × period, in the user's units: 0, or with probability `chance`, size × (1 − σ² + σ·e)³."""

    mean: Floats
    chance: Floats
    size: Floats
    sigma: Floats
    fast: Floats
    """The weight of the fast movers' shape in e."""
    lasting: Floats


def _possible(cases: Cases, rate: Floats, chance: Floats) -> Floats:
    """A sale is at least one whole unit, which bounds how often a given rate can sell."""
    return np.minimum(chance, rate / (2.02 * cases.half_unit + 1e-12))


def learn(past: Rehearsal) -> Lessons:
    cases, sold = past.cases, past.actual > 0
    for_rate = learn_rates(past)
    rate = rates(cases, for_rate)
    on_sale, sale = on_sale_odds(cases), sale_odds(cases, rate)
    for_on_sale, for_sale = (
        on_sale.learn(past.on_sale, past.weights),
        sale.learn(sold, past.weights * past.on_sale),
    )
    chance = _possible(cases, rate, sale.chance(for_sale))

    # A whole number n stands for the sizes from n − 1 to n.
    size, amounts = rate / chance - cases.half_unit, np.maximum(past.actual - cases.half_unit, 0)
    width, weights = spread(cases, rate), past.weights * sold
    for_spread = width.learn(amounts / size, weights)
    sigma, fast = width.sigma(for_spread), count_chance(cases, rate) ** 4
    blur = (
        np.random.default_rng(0).uniform(-1, 1, size.shape)
        * cases.half_unit
        * (3 * sigma * size > cases.half_unit)
    )
    errors, periods = root_errors((amounts + blur) / size, sigma), int(np.ptp(cases.origins)) + 1
    shapes = np.array([error_shape(errors, weights * share, periods) for share in (1 - fast, fast)])

    errors = root_errors(amounts / size, sigma)
    slow_rank, fast_rank = (np.interp(errors, shape, GRID) for shape in shapes)
    rank = np.where(sold, expit(slow_rank + fast * (fast_rank - slow_rank)), np.nan)
    dependence = learn_dependence(cases, chance * on_sale.chance(for_on_sale), rank, past.weights)
    return Lessons(for_rate, for_on_sale, for_sale, for_spread, shapes, dependence)


def apply(lessons: Lessons, cases: Cases) -> Demand:
    """The distributions for cases that have one origin."""
    sales = cases.factors.sales
    rate = rates(cases, lessons.rate)
    chance = _possible(cases, rate, sale_odds(cases, rate).chance(lessons.sale))
    size = ((rate / chance - cases.half_unit) * cases.by_product(sales.unit)).ravel()
    sigma = spread(cases, rate).sigma(lessons.spread).ravel()
    fast = count_chance(cases, rate).ravel() ** 4
    whole = np.repeat(cases.half_unit > 0, rate.shape[2])

    # Scale the sizes so that neither the shape nor rounding moves the mean off the rate.
    cubes = mean_cubes(sigma, fast, lessons.shapes)
    size = size / cubes
    even_shapes = np.array([np.interp(EVEN_LEVELS, expit(GRID), shape) for shape in lessons.shapes])
    excess = mean_rounding(size, sigma, fast, even_shapes, whole) - 0.5 * whole
    size = np.maximum(size - excess / cubes, size / 2)
    mean_size = size * cubes + mean_rounding(size, sigma, fast, even_shapes, whole)

    on_sale = on_sale_odds(cases).chance(lessons.on_sale) * cases.by_period(cases.factors.open)
    chance = (chance * on_sale * (cases.state("sizes") > 0)).ravel()
    lasting = np.broadcast_to(lessons.dependence.lasting(cases), rate.shape)
    arrays = chance * mean_size, chance, size, sigma, fast, lasting
    return Demand(*(each.reshape(len(rate), -1) for each in arrays))
