"""Croston's method and its variants for intermittent demand, with paths around statsforecast's rate."""

from typing import Literal

import numpy as np

from domain.arrays import Floats
from domain.forecast.contract import Model, Prediction, Task
from domain.forecast.models.numerics.per_series import Stretch, fit_per_series, simulated
from domain.limits import LONGEST_HISTORY

FEWEST_PERIODS = 4
SMOOTHING = 0.1
# A smoothed average is as precise as a plain one of this many values.
EFFECTIVE_COUNT = (2 - SMOOTHING) / SMOOTHING


class Croston(Model):
    """Smooths the size of sales and the time between them separately."""

    name: Literal["croston"] = "croston"
    variant: Literal["classic", "optimised", "sba", "tsb"] = "classic"
    """`optimised` fits the smoothing weights, otherwise 0.1. `sba` takes off the classic form's 5% bias.
    `tsb` smooths the chance of a sale, so it fades when sales stop."""
    use_when = "Most periods have no sale, as with spare parts, and there is no season."

    def predict(self, task: Task) -> Prediction:
        return fit_per_series(task, self._forecast, FEWEST_PERIODS, LONGEST_HISTORY)

    def _forecast(self, stretch: Stretch) -> Prediction:
        from statsforecast.models import TSB, CrostonClassic, CrostonOptimized, CrostonSBA

        if stretch.constant:
            return stretch.unchanging()
        series, horizon = stretch.values[stretch.known], stretch.task.horizon
        variants = {"classic": CrostonClassic, "optimised": CrostonOptimized, "sba": CrostonSBA}
        method = TSB(SMOOTHING, SMOOTHING) if self.variant == "tsb" else variants[self.variant]()
        # The optimised variant's fitted values take a search for every period.
        answer = method.forecast(series, 1, fitted=self.variant != "optimised")
        rate, fitted = max(float(answer["mean"][0]), 0.0), np.full(len(stretch.values), np.nan)
        fitted[stretch.known] = answer.get("fitted", np.nan)

        sizes = series[series > 0][-100:]
        weights = (1 - SMOOTHING) ** np.arange(len(sizes))[::-1]
        weights /= weights.sum()
        size = float(weights @ sizes)
        chance = float(np.clip(rate / size, 1e-12, 1))
        # The rate is an estimate, and its error is shared by every period of a path.
        periods = min(len(series), EFFECTIVE_COUNT / (1 if self.variant == "tsb" else chance))
        size_error = max(float(weights @ (sizes / size - 1) ** 2 * (weights @ weights)), 1e-12)
        whole = bool(stretch.task.history.whole[0])

        def draw(generator: np.random.Generator, count: int) -> Floats:
            chances = generator.beta(periods * chance, periods * (1 - chance) + 1e-12, count)
            scales = rate / (chance * size) * generator.gamma(1 / size_error, size_error, count)
            amounts = scales * generator.choice(sizes, (horizon, count), p=weights)
            if whole:
                amounts = np.floor(amounts + generator.random(amounts.shape))
            return amounts * (generator.random(amounts.shape) < chances)

        fit = {"variant": self.variant, "rate": rate, "chance_of_sale": chance, "size": rate / chance}
        fitted[~np.isfinite(fitted)] = np.nan
        return Prediction(np.full((1, horizon), rate), simulated(draw), [fit], fitted=stretch.placed(fitted))
