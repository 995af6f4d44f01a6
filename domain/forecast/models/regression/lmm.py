"""The linear mixed model y_it = γ_position(t) + b_i + ε_it (thesis equation 3.11).

It is fitted from each product's counts and sums by position, so its cost hardly grows with the history.
statsmodels' `MixedLM` gives the same estimates from the observations one by one.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.blocks import all_failed, failing, too_short
from domain.forecast.models.numerics.censored_student import FEWEST_DEGREES
from domain.forecast.models.numerics.linear_errors import LinearErrors
from domain.forecast.models.numerics.seasons import (
    SeasonalModel,
    indicators,
    known_mean,
    positions_in,
    spans_seasons,
)


@dataclass(frozen=True, eq=False)
class _Solution:
    effects: Floats
    """γ: the intercept, then the positions' departures from it."""
    inverse: Floats
    """Var(γ̂)/σ²."""
    pull: Floats
    """λ/(1 + λn_i): each product's Var(b_i | y)/σ²."""
    variance: float
    deviance: float


@dataclass(frozen=True, eq=False)
class _Sums:
    """All that the likelihood needs, with each product's values and design taken about their own means."""

    counts: Floats
    means: Floats
    design_means: Floats
    gram: Floats
    moments: Floats
    squares: float

    @property
    def degrees(self) -> float:
        return float(self.counts.sum() - len(self.gram))

    def solve(self, log_ratio: float) -> _Solution:
        """Generalised least squares and the restricted −2 log L, for λ = Var(b)/σ² = exp(log_ratio)."""
        ratio = np.exp(log_ratio)
        weights = self.counts / (1 + ratio * self.counts)
        gram = self.gram + self.design_means.T * weights @ self.design_means
        inverse = np.linalg.inv(gram)
        effects = inverse @ (self.moments + self.design_means.T @ (weights * self.means))
        within = self.squares - 2 * effects @ self.moments + effects @ self.gram @ effects
        between = weights @ (self.means - self.design_means @ effects) ** 2
        variance = max(float(within + between) / self.degrees, 1e-24)
        determinants = np.log1p(ratio * self.counts).sum() + np.linalg.slogdet(gram).logabsdet
        deviance = self.degrees * np.log(variance) + determinants
        return _Solution(effects, inverse, ratio / (1 + ratio * self.counts), variance, deviance)


class LinearMixedModel(SeasonalModel):
    """One seasonal pattern and one error variance for all products, and a random intercept for each."""

    name: Literal["lmm"] = "lmm"
    use_when = "Products of much the same size share one seasonal pattern, and some have little history."

    def predict(self, task: Task) -> Prediction:
        from scipy.optimize import minimize_scalar

        values, known, length = task.history.values, task.history.known, task.history.timeline.length
        coding = self._coding(task)
        design = coding[positions_in(task.timeline, len(coding))]
        counts, means = known.sum(axis=1).astype(float), known_mean(values)
        if counts.sum() - design.shape[1] < FEWEST_DEGREES:
            return all_failed(task, too_short(design.shape[1] + FEWEST_DEGREES))
        past, centred = design[:length], np.nan_to_num(values - means[:, None])
        design_means = known @ past / np.maximum(counts, 1)[:, None]
        gram = past.T * known.sum(axis=0) @ past - design_means.T * counts @ design_means
        # Within a product the intercept is constant, whatever rounding says.
        gram[0] = gram[:, 0] = 0
        moments = np.append(0, centred.sum(axis=0) @ past[:, 1:])
        sums = _Sums(counts, means, design_means, gram, moments, float(np.sum(centred**2)))
        # One product's intercept cannot be told from the shared one.
        search = minimize_scalar(lambda x: sums.solve(x).deviance, bounds=(-15, 20), method="bounded")
        log_ratio = float(search.x) if np.count_nonzero(counts) > 1 else -np.inf
        best = sums.solve(log_ratio)
        intercepts = best.pull * counts * (means - design_means @ best.effects)
        centre = intercepts[:, None] + design @ best.effects
        root = np.linalg.cholesky(best.inverse)

        def error_loadings(rows: Ints) -> Floats:
            """On the errors of γ̂ and of the product's own intercept, each made standard."""
            exposure = design[length:] - ((best.pull * counts)[rows, None] * design_means[rows])[:, None]
            own = np.broadcast_to(np.sqrt(best.pull[rows, None, None]), (len(rows), task.horizon, 1))
            return np.concatenate([exposure @ root, own], axis=2)

        size, ones = design.shape[1] + 1, np.ones(len(values))
        errors = LinearErrors(error_loadings, np.broadcast_to(np.eye(size), (len(values), size, size)))
        shared = {
            "intercept": listed(best.effects[0]),
            "season": listed(coding[:, 1:] @ best.effects[1:]),
            "product_variance": best.variance * float(np.exp(log_ratio)),
            "residual_variance": best.variance,
        }
        return errors.distribution(centre[:, length:], best.variance * ones, sums.degrees * ones).prediction(
            [{**shared, "product_intercept": own} for own in listed(intercepts)],
            fitted=np.where(known, np.maximum(centre[:, :length], 0), np.nan),
            failures=failing(counts == 0, too_short(1)),
        )

    def _coding(self, task: Task) -> Floats:
        """Position × column: an intercept, and effects that sum to 0 over the positions seen."""
        season, ever_known = self.season_of(task), task.history.known.sum(axis=0) > 0
        positions = positions_in(task.timeline, season)
        coding = np.ones((season, 1))
        if spans_seasons(ever_known[None], season)[0]:
            seen = indicators(np.unique(positions[: len(ever_known)][ever_known]), season).T
            coding = np.hstack([coding, seen[:, 1:] - seen[:, :1]])
        return coding
