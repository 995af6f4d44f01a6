"""Whether the residuals are normal with one variance, and the power that brings them nearer to it."""

from dataclasses import replace

import numpy as np

from domain.arrays import Floats
from domain.experiments.factorial.analysis.anova import Anova
from domain.schema import Frozen

POWERS = np.arange(-20, 21) / 10


class ResidualChecks(Frozen):
    """Tests of what the analysis of variance assumes. They are null where the residuals leave no test."""

    jarque_bera: float | None = None
    """Jarque-Bera's statistic."""
    jarque_bera_p_value: float | None = None
    """Small where the residuals are not normal."""
    levene: float | None = None
    """Levene's statistic about the medians, across the combinations of levels."""
    levene_p_value: float | None = None
    """Small where their variance differs between combinations."""
    passed: bool = True
    """Whether neither test rejects."""


class PowerTransformation(Frozen):
    """z = g + g((y + shift)/g)^power/power − g/power − shift, or with a logarithm at power 0.

    The tests are those of the plain power. This form keeps the order of values and, near g, their units.
    """

    power: float
    """The exponent."""
    shift: float
    """Added first, in the response's units, where some runs are 0 or negative."""
    geometric_mean: float
    """g: that of the shifted response."""

    def apply(self, values: Floats) -> Floats:
        from scipy.special import boxcox

        centre = self.geometric_mean
        return centre * (1 + boxcox((values + self.shift) / centre, self.power)) - self.shift


def check_residuals(model: Anova) -> ResidualChecks:
    from scipy.stats import jarque_bera, levene

    if not model.residual.sum_of_squares:
        return ResidualChecks()
    residuals = model.layout.residuals(model.terms)
    residuals = residuals / residuals.std()
    cells = residuals.reshape(-1, residuals.shape[-1])
    tests = {"jarque_bera": jarque_bera(residuals.ravel())}
    # Two runs lie equally far from their median, which leaves Levene's test no error.
    if np.abs(cells - np.median(cells, axis=1, keepdims=True)).std(axis=1).max() > 1e-9:
        tests["levene"] = levene(*cells)
    return ResidualChecks(
        **{name: float(test.statistic) for name, test in tests.items()},
        **{f"{name}_p_value": float(test.pvalue) for name, test in tests.items()},
        passed=all(test.pvalue >= model.options.significance for test in tests.values()),
    )


def transformation_to(power: float, values: Floats) -> PowerTransformation:
    lowest, spread = float(values.min()), float(np.ptp(values)) or 1
    # A value at or next to 0 would become an outlier under a logarithm.
    shift = 0 if lowest > 1e-6 * spread else spread / 100 - lowest
    centre = float(np.exp(np.log(values + shift).mean()))
    return PowerTransformation(power=power, shift=shift, geometric_mean=centre)


def transformed(model: Anova, transformation: PowerTransformation) -> Anova:
    return replace(model, layout=replace(model.layout, values=transformation.apply(model.layout.values)))


def likeliest_transformation(model: Anova) -> PowerTransformation | None:
    """Box and Cox's maximum-likelihood power, in tenths, unless a likelihood-ratio test is content with 1."""
    from scipy.stats import chi2

    plain = transformation_to(1, model.layout.values)
    candidates = [plain.model_copy(update={"power": float(power)}) for power in POWERS]
    left = np.array([transformed(model, each).residual.sum_of_squares for each in candidates])
    # Nothing left means that the power has drowned the other runs in rounding error.
    best = int(np.argmin(np.where(left > 0, left, np.inf)))
    gain = model.residual.degrees * np.log(model.residual.sum_of_squares / left[best])
    return candidates[best] if gain > chi2.isf(model.options.significance, 1) else None
