"""Everything known in advance about a period, as factors on a product's level."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.forecast.auto.covariates import Driver, calendar_drivers, effects, given_driver
from domain.forecast.auto.cycles import DOUBTFUL, OPEN_MINDED
from domain.forecast.auto.runs import brief_outages
from domain.forecast.auto.sales import Sales, closed_weekdays, read_sales, remeasured, uncensored
from domain.forecast.auto.seasons import Season, short_season
from domain.forecast.auto.smoothing import ratio
from domain.forecast.auto.special_days import special_days
from domain.forecast.auto.yearly import yearly_season
from domain.forecast.contract import Task

WEEKDAY_LIFE = 200
MONTH_PART_LIFE = 700


@dataclass(eq=False)
class Factors:
    """Arrays are product × (history + horizon)."""

    sales: Sales
    """The history, less its closures and with its sell-outs filled in."""
    parts: dict[str, Season]
    open: Floats
    """The chance of being open."""
    special: Floats
    """For each period, the chance that it is a special day."""
    drivers: list[Driver]
    slopes: Floats

    def without(self, name: str = "") -> Floats:
        others = (part.fitted for key, part in self.parts.items() if key != name)
        return prod(others, start=np.ones(self.open.shape))

    @cached_property
    def fitted(self) -> Floats:
        return self.without()

    @cached_property
    def held_out(self) -> Floats:
        return prod((part.held_out for part in self.parts.values()), start=np.ones(self.open.shape))


def learn_factors(task: Task) -> Factors:
    """Fit each kind of factor in turn to what the others leave, as far as the history is long enough."""
    line, (products, length) = task.timeline, task.history.values.shape
    daily, ones = line.frequency == "day", np.ones((products, line.length))
    drivers = [given_driver(each, length) for each in task.regressors]
    explained = sum((np.abs(each.values[:, :length]) > 2 for each in drivers), np.zeros((1, length))) > 0
    drivers += calendar_drivers(task)
    sales = read_sales(task.history, explained)
    found = Factors(sales, {}, ones.copy(), np.zeros(line.length), drivers, np.zeros((products, 0)))

    def fit_weekdays() -> None:
        if daily and length > 7:
            guess = found.parts["weekday"].fitted if "weekday" in found.parts else ones
            found.parts["weekday"] = short_season(
                found.sales, found.without("weekday"), guess, line.season_positions, WEEKDAY_LIFE, OPEN_MINDED
            )
            found.sales = remeasured(found.sales, found.without())

    def fit_covariates() -> None:
        if drivers:
            fitted = effects(found.sales, found.without("covariates"), drivers)
            found.parts["covariates"], found.slopes = Season(fitted.factor, fitted.factor), fitted.slopes
            found.sales = remeasured(found.sales, found.without())

    if daily and length >= 14:
        closed = closed_weekdays(sales.values, line.season_positions[:length])
        found.open[:, length:] = _open_weekdays(sales.values, closed, line.season_positions)
        sales = replace(sales, values=np.where(closed, np.nan, sales.values))
    found.sales = remeasured(sales, ones)
    fit_weekdays()
    fit_covariates()
    if task.history.lower_bounds is not None:
        found.sales = uncensored(found.sales, found.without(), task.history.lower_bounds)
    fit_weekdays()
    if daily and (length > 330 or task.country):
        special = special_days(found.sales, found.without(), line, task.country)
        found.parts["special_day"], found.special = Season(special.factor, special.factor), special.chance
        found.open *= 1 - special.closed
    if length >= sales.pace.year:
        found.parts["year"] = yearly_season(found.sales, found.without(), line)
        found.sales = remeasured(found.sales, found.without())
        fit_covariates()
    if daily and length >= 90:
        thirds = np.array([min((day.day - 1) // 3, 9) for day in line.dates])
        found.parts["part_of_month"] = short_season(
            found.sales, found.without(), ones, thirds, MONTH_PART_LIFE, DOUBTFUL
        )
    fit_weekdays()
    if daily:
        found.sales = _without_closures(found.sales, found.open[:, :length])
    return found


def _open_weekdays(values: Floats, closed: Flags, weekdays: Ints) -> Floats:
    """For each future day, the recent share of its weekday with sales, where that weekday has been closed."""
    length = values.shape[1]
    places, fading = np.eye(7)[weekdays[:length]], 0.6 ** (np.arange(length)[::-1] // 7)
    share = ratio(((values > 0) * fading) @ places, (~np.isnan(values) * fading) @ places, 1)
    lately = closed[:, -84:] @ places[-84:] > 0
    return np.where(lately, np.where(share < 0.03, 0, share), 1)[:, weekdays[length:]]


def _without_closures(sales: Sales, open_chance: Floats) -> Sales:
    """A brief outage on a special day, or of many products at once, says nothing of the next day."""
    brief = brief_outages(sales.values, sales.outage)
    widespread = brief.sum(axis=0) >= max(0.15 * (sales.typical > 3).sum(), min(len(brief), 3))
    return replace(sales, values=np.where(brief & (widespread | (open_chance < 0.7)), np.nan, sales.values))
