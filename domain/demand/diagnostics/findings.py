"""What all diagnostics share."""

import math

from domain.schema import Frozen

SIGNIFICANCE = 0.05
FEWEST_VALUES = 8


class Finding(Frozen):
    reading: str
    """What it means, in one line."""


class HypothesisTest(Finding):
    """A test, read at the 5% level. Its numbers are null where the data do not allow it."""

    statistic: float | None = None
    """The test statistic."""
    p_value: float | None = None
    """The chance of a statistic this extreme if the null hypothesis holds."""


UNTESTABLE = HypothesisTest(reading="There are too few values, or they vary too little, for this test.")


def verdict(statistic: float, p_value: float, if_rejected: str, otherwise: str) -> HypothesisTest:
    if not (math.isfinite(statistic) and math.isfinite(p_value)):
        return UNTESTABLE
    reading = if_rejected if p_value < SIGNIFICANCE else otherwise
    return HypothesisTest(statistic=float(statistic), p_value=float(p_value), reading=reading)


def figure(value: float) -> str:
    """A number as a sentence shows it."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.3g}"
