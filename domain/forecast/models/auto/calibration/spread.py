"""How widely the size of a sale varies.

Errors are measured between cube roots, where a gamma variable is nearly normal (Wilson and Hilferty):
size = mean × (1 − σ² + σ·e)³, with e drawn from the panel's own standardised errors.
"""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.forecast.models.auto.calibration.regression import Step, Term, Terms, adjustment, fit
from domain.forecast.models.auto.calibration.shape import NORMAL_ABSOLUTE
from domain.forecast.models.auto.calibration.zeros import count_chance
from domain.forecast.models.auto.cleaning.sales import variance_shape
from domain.forecast.models.auto.level.features import Features

USUAL_SIGMA = 0.12
"""The `width` terms are centred here."""
LARGEST_ERROR = 5
"""In mean absolute errors. Larger ones count as this."""
WIDEST = 0.7
YEARLY_DRIFT = 0.05
"""The σ that a year beyond the validated leads adds: about 15% of the level."""


def root_errors(relative: Floats, sigma: Floats) -> Floats:
    return (np.cbrt(relative) - 1 + sigma**2) / sigma


@dataclass(frozen=True, eq=False)
class Spread:
    """A default σ, and the terms that may move its log."""

    default: Floats
    terms: Terms
    drift: Floats

    def learn(self, relative: Floats, weights: Floats) -> dict[str, float]:
        """Fit the mean absolute error, which a few wild periods move less than they would the variance."""
        errors = np.abs(root_errors(relative, self.default)) / NORMAL_ABSOLUTE
        return fit(
            self.terms,
            weights,
            lambda moved: Step(1.5 * (np.minimum(errors * np.exp(-moved), LARGEST_ERROR) - 1), 1.5),
            4,
        )

    def sigma(self, coefficients: dict[str, float]) -> Floats:
        return np.minimum(
            np.hypot(self.default * np.exp(adjustment(self.terms, coefficients)), self.drift), WIDEST
        )


def spread(features: Features, rate: Floats) -> Spread:
    chance, state, distance = count_chance(features, rate), features.state, features.distance
    variance, size = features.dispersion * variance_shape(rate, features.typical), rate / chance
    size_variance = np.maximum(
        (variance + rate**2) / chance - size**2, 0.3 * variance * chance + 0.1 * (1 - chance) * size**2
    )
    variation = size_variance / np.maximum(size - features.half_unit, size / 2) ** 2
    default = np.maximum(np.sqrt(variation / (1 + 0.3 * variation)) / 3, 1e-5)

    fast, expected = chance**2, NORMAL_ABSOLUTE * np.sqrt(features.dispersion)
    usual, far = ((state(name) + 2 * expected) / (state("count") + 2) for name in ("error", "far_error"))
    lately = fast * np.log((state("recent_error") + 3 * usual) / (state("recent_count") + 3) / usual)
    log_lead, width = np.log(features.near_leads), np.clip(np.log(default / USUAL_SIGMA), -1.5, 1.5)
    level_change = np.log1p(
        np.abs(features.levels[..., 2, None] - features.levels[..., 6, None]) * features.factor / features.sd
    )
    last_error = (
        np.log1p(np.abs(features.levels[..., 0, None] - features.level) * features.factor / features.sd) - 0.4
    )
    terms = {
        "scale": Term(1.0, 0, 0.15),
        "lead": Term(fast * log_lead, 0.04, 0.05),
        "sparse": Term(1 - chance, 0, 0.2),
        # The default's own size.
        "width": Term(width, -0.05, 0.08),
        "width_far": Term(width * distance, 0, 0.08),
        # The product's absolute errors against a normal's: in all, lately, and further ahead.
        "errors": Term(fast * np.log(usual / expected), 0.8, 0.3),
        "recent_errors": Term(lately, 0.2, 0.2),
        "far_errors": Term(
            fast * np.log(far / usual) * log_lead / np.log(1 + features.settings.far_lead), 0.3, 0.3
        ),
        # The level and the factor against their usual values.
        "level": Term(np.clip(np.log(features.level / features.typical), -2, 2), -0.1, 0.1),
        "factor": Term(np.clip(np.log(features.factor), -2, 2), 0, 0.15),
        # How far the quick smoothers, and the last value, are from the level.
        "level_change": Term(level_change, 0.05, 0.15),
        "last_error": Term(last_error, 0.05, 0.1),
        "last_error_far": Term(last_error * distance, -0.05, 0.1),
        "new": Term(1 / np.sqrt(state("seen") + 1), 0.3, 0.3),
        "special": Term(features.special, 0.5, 0.3),
        "outage": Term(features.in_outage, 0.3, 0.3),
    }
    if features.factors.lift_variance is not None:
        lift = features.by_period(features.factors.lift)
        terms["promoted"] = Term(np.clip(lift, 0, 1), 0.2, 0.3)
        # Wider where covariates go beyond what was seen. A cube root has a third of the log's σ.
        unsure = features.by_period(features.factors.lift_variance) / (3 * default) ** 2
        terms["unsure_lift"] = Term(0.5 * np.log1p(unsure), 1, 0.3)
        terms["held_back"] = Term(np.clip(-lift, 0, 1), 0, 0.3)
    if "year" in features.factors.parts:
        terms["season"] = Term(
            np.minimum(np.abs(np.log(features.by_period(features.factors.parts["year"].held_out))), 1),
            0.3,
            0.3,
        )
    if "weekday" in features.factors.parts:
        on_weekday = (features.weekday_state("day_error") + 6 * usual) / (
            features.weekday_state("day_count") + 6
        )
        terms["weekday"] = Term(fast * np.log(on_weekday / usual), 0.3, 0.3)
    drift = YEARLY_DRIFT * np.sqrt((features.leads - features.near_leads) / features.settings.year)
    return Spread(default, terms, np.hypot(drift, features.season_sd / 3))
