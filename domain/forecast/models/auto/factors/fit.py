"""Everything known in advance about a period, as factors on a product's level."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from domain.arrays import Floats
from domain.forecast.contract import Task
from domain.forecast.models.auto.cleaning.closures import (
    brief_closures,
    closed_weekdays,
    off_seasons,
    without,
)
from domain.forecast.models.auto.cleaning.sales import Sales, read_sales, remeasured
from domain.forecast.models.auto.cleaning.sell_outs import uncensored
from domain.forecast.models.auto.factors.common_level import CommonLevel, common_level
from domain.forecast.models.auto.factors.covariates import (
    Covariate,
    calendar_covariates,
    effects,
    standardised,
)
from domain.forecast.models.auto.factors.first_year import FirstYear, first_year
from domain.forecast.models.auto.factors.promotions import (
    PROMOTION_SPAN,
    lifts,
    peer_weights,
    promotion_covariates,
    side_effects,
)
from domain.forecast.models.auto.factors.seasons import Season, short_season
from domain.forecast.models.auto.factors.shrinkage import FLAT_PRIOR, SCEPTICAL_PRIOR
from domain.forecast.models.auto.factors.special_days import special_days
from domain.forecast.models.auto.factors.yearly import yearly_season

WEEKDAY_LIFE = 300
MONTH_PART_LIFE = 700
FIRST_YEARS = 1.5
"""With less history, the yearly factor may give way to last year's course."""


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
    covariates: list[Covariate]
    slopes: Floats
    common: CommonLevel
    """Not a factor on the future: it says how far past sales are from today's level."""
    first_year: FirstYear | None = None
    lift_variance: Floats | None = None
    """Of the log of the covariates' and promotions' factors, where there are promotions."""

    def product(self, leaving_out: str = "") -> Floats:
        others = (part.fitted for key, part in self.parts.items() if key != leaving_out)
        return prod(others, start=np.ones(self.open.shape))

    @cached_property
    def fitted(self) -> Floats:
        return self.product()

    @cached_property
    def lift(self) -> Floats:
        return lifts(self.parts["covariates"].fitted, self.sales.values.shape[1])

    @cached_property
    def held_out(self) -> Floats:
        return prod((part.held_out for part in self.parts.values()), start=np.ones(self.open.shape))


def fit_factors(task: Task) -> Factors:
    """Fit each kind of factor in turn to what the others leave, as far as the history is long enough."""
    line, (products, length) = task.timeline, task.history.values.shape
    daily, ones = line.frequency == "day", np.ones((products, line.length))
    covariates = [standardised(each, length) for each in task.regressors]
    explained = sum((np.abs(each.values[:, :length]) > 2 for each in covariates), np.zeros((1, length))) > 0
    promoted = any(len(each.values) == products for each in task.regressors)
    covariates += calendar_covariates(task)
    sales = read_sales(task.history, explained)
    steady = CommonLevel.constant(products, length)
    found = Factors(
        sales, {}, ones.copy(), np.zeros(line.length), covariates, np.zeros((products, 0)), steady
    )

    def fit_weekdays() -> None:
        if daily and length > 7:
            guess = found.parts["weekday"].fitted if "weekday" in found.parts else ones
            others = found.product("weekday")
            others[:, :length] *= found.common.shifts * found.common.one_offs
            found.parts["weekday"] = short_season(
                found.sales, others, guess, line.season_positions, WEEKDAY_LIFE, FLAT_PRIOR
            )
            found.sales = remeasured(found.sales, found.product())

    def fit_covariates() -> None:
        if covariates:
            fitted = effects(found.sales, found.product("covariates"), covariates)
            found.parts["covariates"], found.slopes = fitted.factor, fitted.slopes
            found.sales = remeasured(found.sales, found.product())

    def fit_year() -> None:
        found.parts["year"] = yearly_season(found.sales, found.product("year"), line)
        if length < FIRST_YEARS * sales.settings.year:
            plain = found.parts["year"]
            found.first_year = first_year(found.sales, found.product("year"), plain.fitted, line)
            factor = found.first_year.factor
            found.parts["year"] = Season(factor, np.hstack([plain.held_out[:, :length], factor[:, length:]]))
        found.sales = remeasured(found.sales, found.product())

    closures = []
    if daily and length >= 14:
        closures.append(closed_weekdays(sales.values, line.season_positions))
    if length > 1.5 * sales.settings.year:
        closures.append(off_seasons(task.history.sold, round(sales.settings.year), line))
    for each in closures:
        sales = without(sales, each.past)
        found.open[:, length:] *= each.open
    found.sales = remeasured(sales, ones)
    fit_weekdays()
    fit_covariates()
    if sales.bounds is not None:
        # The first factors are those of sales, which are flatter than demand where busy periods sell out.
        found.sales = uncensored(found.sales, found.product())
        fit_weekdays()
        fit_covariates()
        found.sales = uncensored(found.sales, found.product())
    if covariates:
        fit_weekdays()
    if daily:
        special = special_days(found.sales, found.product(), line, task.country)
        found.parts["special_day"], found.special = special.factor, special.chance
        found.open *= 1 - special.closed
    if length >= sales.settings.year:
        fit_year()
        fit_covariates()
    if promoted:
        plain = found.parts["covariates"]
        lift = lifts(plain.fitted, length)
        peers = peer_weights(lift[:, :length])
        more = promotion_covariates(found.sales, found.product(), lift, peers)
        joint = effects(found.sales, found.product("covariates"), covariates + more, PROMOTION_SPAN)
        found.lift_variance = joint.variance
        found.parts["promotions"] = side_effects(joint.factor, plain, peers)
        found.sales = remeasured(found.sales, found.product())
        if "year" in found.parts:
            fit_year()
    if daily and length >= 90:
        thirds = np.array([min((day.day - 1) // 3, 9) for day in line.dates])
        found.parts["part_of_month"] = short_season(
            found.sales, found.product(), ones, thirds, MONTH_PART_LIFE, SCEPTICAL_PRIOR
        )
    # Months are too few to tell a shift from a trend, and the smoothers follow both.
    if line.frequency != "month":
        found.common = common_level(found.sales, found.product())
    if sales.bounds is not None:
        known_in_hindsight = found.common.shifts * found.common.one_offs
        found.sales = uncensored(found.sales, found.product()[:, :length] * known_in_hindsight)
    fit_weekdays()
    if daily:
        found.sales = without(found.sales, brief_closures(found.sales, found.open[:, :length]))
    return found
