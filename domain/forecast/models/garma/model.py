"""Generalised ARMA (Rojas and others, 2019):

g(μ_t) = η_t = x_t′β + Σ φ_h·[g(y_{t−h}) − x_{t−h}′β] + Σ θ_j·[g(y_{t−j}) − η_{t−j}].
"""

from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from domain.arrays import Floats, listed
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.design import Column, Design
from domain.forecast.models.numerics.per_series import (
    PATHS_FOR_MEAN,
    CannotFit,
    Stretch,
    fit_per_series,
    simulated,
)
from domain.forecast.models.numerics.seasons import SeasonalModel, indicators, positions_in
from domain.limits import LONGEST_HISTORY

if TYPE_CHECKING:
    from domain.forecast.models.garma.fit import Estimate

FEWEST_PERIODS = 8
SPARE_OBSERVATIONS = 3
# A parameter costs at least 2 in either criterion, so ranking needs no finer deviance.
RANKING_TOLERANCE = 0.1
PLAUSIBLE_PEAK = 1.25
TRIAL_PATHS = 200
GarmaFamily = Literal["normal", "gamma", "poisson", "negative_binomial"]
Order = Annotated[int, Field(ge=0, le=7)]


class Garma(SeasonalModel):
    """Generalised ARMA: a regression with memory for counts, skewed amounts or normal demand."""

    name: Literal["garma"] = "garma"
    family: GarmaFamily | None = None
    """By default `negative_binomial` for whole units, else `gamma` if demand is never 0, else `normal`."""
    link: Literal["identity", "log", "inverse"] | None = None
    """By default `identity` for the normal family, else `log`."""
    order: tuple[Order, Order] | None = None
    """Fixed [p, q]: autoregressive and moving-average terms. [0, 0] is the GLM. By default, searched."""
    max_order: tuple[Order, Order] = (2, 2)
    """The largest [p, q] that the search tries."""
    criterion: Literal["aic", "bic"] = "bic"
    """What the search minimises, with every candidate scored on the same observations."""
    season: bool | None = None
    """Whether there are season indicators. By default the search decides, and a fixed `order` has none."""
    trend: bool = False
    """Whether there is a linear trend on the link's scale."""
    window: int = Field(730, ge=FEWEST_PERIODS, le=LONGEST_HISTORY)
    """How many of the latest periods are fitted."""
    use_when = "Demand is in small counts or skewed, and depends on recent periods or on covariates."
    uses_covariates = True

    def predict(self, task: Task) -> Prediction:
        return fit_per_series(task, self._forecast, FEWEST_PERIODS, self.window)

    def _forecast(self, stretch: Stretch) -> Prediction:
        from scipy.stats import kstwo, norm

        if stretch.constant:
            return stretch.unchanging()
        task, family = stretch.task, self._family(stretch)
        link = self.link or ("identity" if family == "normal" else "log")
        design = self._design(stretch)
        best = self._search(stretch, design, family, link)
        generator, future = np.random.default_rng(task.seed), best.future()
        residuals = best.quantile_residuals(generator)
        levels, ranks = norm.cdf(np.sort(residuals)), np.arange(len(residuals) + 1) / len(residuals)
        distance = max(np.max(ranks[1:] - levels), np.max(levels - ranks[:-1]))
        test = {"statistic": listed(distance), "p_value": listed(kstwo.sf(distance, len(residuals)))}
        fits = [{"family": family, "link": link, **_summary(best, design), "residual_ks_test": test}]
        means = future.simulate(generator, PATHS_FOR_MEAN if len(future.weights) else 1).means[
            -task.horizon :
        ]
        by_period = np.full(len(stretch.values), np.nan)
        by_period[best.model.scored] = residuals
        fitted = np.where(np.arange(len(by_period)) >= best.model.skipped, best.means, np.nan)
        horizon = task.horizon
        return Prediction(
            future.family.expected_demand(means, future.dispersion).mean(axis=1)[None],
            simulated(lambda generator, count: future.simulate(generator, count).demand[-horizon:]),
            fits,
            fitted=stretch.placed(np.clip(fitted, 0, future.ceiling)),
            components={"quantile_residual": stretch.placed(by_period)} if task.details else {},
        )

    def _family(self, stretch: Stretch) -> GarmaFamily:
        known = stretch.values[stretch.known]
        whole, positive = bool(np.all(known == np.rint(known))), bool(np.all(known > 0))
        if self.family is None:
            return "negative_binomial" if whole else "gamma" if positive else "normal"
        if self.family == "gamma" and not positive:
            raise CannotFit(
                "The gamma family cannot give a period of 0. Use `negative_binomial` or `normal`."
            )
        if self.family in ("poisson", "negative_binomial") and not whole:
            raise CannotFit(f"The {self.family} family needs whole units. Use `gamma` or `normal`.")
        return self.family

    def _design(self, stretch: Stretch) -> Design:
        """Over the stretch and the steps after it. The season's first position is the baseline."""
        task, season = stretch.task, stretch.usable_season(self.season_of(stretch.task))
        length = task.timeline.length - stretch.first
        columns = [Column("intercept", np.ones((1, length)))]
        if self.trend:
            columns.append(Column("trend", np.arange(1.0, length + 1)[None]))
        columns += [Column("covariate", x.values[:, stretch.first :], name=x.name) for x in task.regressors]
        if self.season or (self.season is None and self.order is None):
            places = indicators(positions_in(task.timeline, season)[stretch.first :], season).T
            columns += [Column("season", flags[None]) for flags in places[1:]]
        design = Design.standardised(columns, stretch.known[None])
        # With no prior, nothing can be said of a column that never moved in the known periods.
        moved = np.ptp(design.matrix(slice(len(stretch.values)))[0, stretch.known], axis=0) > 0
        moved[0] = True
        return replace(design, weights=design.weights * moved)

    def _search(self, stretch: Stretch, design: Design, family: str, link: str) -> "Estimate":
        from domain.forecast.models.garma.families import FAMILIES, LINKS
        from domain.forecast.models.garma.fit import FINAL_TOLERANCE, Specification, fit

        matrix = design.matrix(slice(None))[0]
        largest = self.order or tuple(min(limit, int(stretch.known.sum()) // 8) for limit in self.max_order)
        orders = [self.order] if self.order else list(product(range(largest[0] + 1), range(largest[1] + 1)))
        widths = {matrix.shape[1]} | (
            set() if self.season else {matrix.shape[1] - len(design.where("season"))}
        )
        candidates, tolerance = [], FINAL_TOLERANCE if self.order else RANKING_TOLERANCE
        for width in sorted(widths):
            columns = np.ascontiguousarray(matrix[:, :width])
            plain = Specification(stretch.values, columns, FAMILIES[family], LINKS[link], 0, 0, max(largest))
            models = [replace(plain, p=p, q=q) for p, q in orders]
            models = [m for m in models if len(plain.observed) >= m.parameter_count + SPARE_OBSERVATIONS]
            if models:
                glm = fit(plain, None, tolerance)
                for model in models:
                    stretch.task.control.check()
                    candidates.append(fit(model, glm.parameters, tolerance) if model.p + model.q else glm)
        candidates = [each for each in candidates if np.isfinite(each.deviance)]
        if not candidates:
            raise CannotFit("It has too few known periods for this GARMA model. Use lower orders or `auto`.")
        if self.order:
            return min(candidates, key=lambda each: _criteria(each)[self.criterion])
        ranked = sorted(candidates, key=lambda each: _criteria(each)[self.criterion])
        return _first_plausible(ranked, stretch)


def _first_plausible(ranked: list["Estimate"], stretch: Stretch) -> "Estimate":
    """The best candidate, refitted on all that it can use, whose forecast stays near what has been sold.

    After a run of zeros, a log link with strong memory can fit well and still forecast 50 times the usual.
    """
    from domain.forecast.models.garma.fit import fit

    def peak(estimate: "Estimate") -> float:
        generator = np.random.default_rng(stretch.task.seed)
        return float(estimate.future().simulate(generator, TRIAL_PATHS).means.mean(axis=1).max())

    for candidate in ranked:
        model = replace(candidate.model, skipped=max(candidate.model.p, candidate.model.q))
        best = fit(model, candidate.parameters[: model.width])
        if not model.skipped:
            break
        # Where covariates or a trend rightly lead beyond the record, the plain regression goes there too.
        plain = next(each for each in ranked if not each.model.p + each.model.q)
        if peak(best) <= PLAUSIBLE_PEAK * max(float(np.nanmax(stretch.values)), peak(plain)):
            break
    return best


def _criteria(estimate: "Estimate") -> dict[str, float]:
    size, observations = estimate.model.parameter_count, len(estimate.model.observed)
    return {
        "aic": estimate.deviance + 2 * size,
        "bic": estimate.deviance + float(np.log(observations)) * size,
    }


def _summary(estimate: "Estimate", design: Design) -> dict[str, Any]:
    model = estimate.model
    design = replace(design, columns=design.columns[: model.width])
    # From the standardised columns back to the data's own.
    change = np.eye(len(estimate.parameters))
    change[: model.width, : model.width] = np.diag(design.weights[0, : model.width])
    change[0, 1 : model.width] = -(design.weights * design.centres)[0, 1 : model.width]
    errors = np.sqrt(np.abs(np.diag(change @ estimate.solve(change.T))))

    def named(numbers: Floats) -> dict[str, Any]:
        if not np.all(np.isfinite(numbers)):
            raise CannotFit("The GARMA fit did not converge. Use another link or `auto`.")
        entry = design.named(numbers[None, : model.width])[0]
        if "season" in entry:
            entry["season"] = [0.0, *entry["season"]]
        phi, theta = np.split(numbers[model.width :], [model.p])
        return {**entry, "phi": listed(phi), "theta": listed(theta)}

    return {
        "order": [model.p, model.q],
        "coefficients": named(change @ estimate.parameters),
        "standard_errors": named(errors),
        "dispersion": estimate.dispersion if model.family.has_dispersion else None,
        "deviance": estimate.deviance,
        **_criteria(estimate),
        "observations": len(model.observed),
    }
