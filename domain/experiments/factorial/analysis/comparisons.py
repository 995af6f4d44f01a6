"""Each level's effect, and Tukey's differences between levels."""

from functools import cache
from itertools import combinations
from math import sqrt

from domain.control import Control
from domain.experiments.factorial.analysis.anova import Anova
from domain.experiments.factorial.analysis.layout import Layout
from domain.schema import Frozen


class LevelEffect(Frozen):
    """How the response fares at one level of a factor, over all levels of the others."""

    factor: str
    """The factor."""
    level: str
    """The level."""
    mean: float
    """The mean response, never transformed."""
    mean_standard_error: float
    """Its Monte Carlo error."""
    effect: float
    """The level's mean less the overall mean, after any transformation."""
    standard_error: float
    """Of the effect."""
    p_value: float
    """The chance of so large an effect if there is none."""


class TukeyDifference(Frozen):
    """Two levels compared, allowing for the number of pairs in their factor."""

    factor: str
    """The factor."""
    level: str
    """One level."""
    versus: str
    """The level subtracted from it."""
    mean_difference: float
    """The difference of their means, never transformed."""
    difference: float
    """The difference after any transformation."""
    lower: float
    """The lower end of Tukey's interval for `difference`."""
    upper: float
    """Its upper end."""
    p_value: float
    """From the studentised range."""
    significant: bool
    """Whether the interval leaves out 0."""


def level_effects(model: Anova, observed: Layout) -> list[LevelEffect]:
    from scipy.special import stdtr

    layout, effects = model.layout, []
    for axis in range(layout.replication):
        levels, error, runs = layout.levels(axis), model.error_for((axis,)), observed.by_level(axis)
        spread = sqrt(error.mean_square * (len(levels) - 1) / layout.values.size)
        for level, effect, own in zip(levels, layout.effect((axis,)).ravel(), runs, strict=True):
            certain = 0.0 if layout.squares(effect) else 1.0
            effects.append(
                LevelEffect(
                    factor=layout.name((axis,)),
                    level=level,
                    mean=own.mean(),
                    mean_standard_error=own.std(ddof=1) / sqrt(len(own)),
                    effect=effect,
                    standard_error=spread,
                    p_value=2 * stdtr(error.degrees, -abs(effect) / spread) if spread else certain,
                )
            )
    return effects


def _range_p_value(studentised: float, levels: int, degrees: int) -> float:
    from scipy.special import stdtr
    from scipy.stats import studentized_range

    # Bonferroni's bound is exact for two levels, and closer than the slow integral far out in the tail.
    bound = levels * (levels - 1) * float(stdtr(degrees, -studentised / sqrt(2)))
    if levels == 2 or bound < 1e-8:
        return bound
    return min(float(studentized_range.sf(studentised, levels, degrees)), bound)


@cache
def _critical_range(significance: float, levels: int, degrees: int) -> float:
    from scipy.stats import studentized_range, t

    if levels == 2:
        return sqrt(2) * float(t.isf(significance / 2, degrees))
    return float(studentized_range.isf(significance, levels, degrees))


def tukey_differences(model: Anova, observed: Layout, control: Control) -> list[TukeyDifference]:
    layout, differences = model.layout, []
    for axis in layout.studied:
        levels, error = layout.levels(axis), model.error_for((axis,))
        means, plain = layout.by_level(axis).mean(axis=1), observed.by_level(axis).mean(axis=1)
        spread = sqrt(error.mean_square * len(levels) / layout.values.size)
        margin = spread * _critical_range(model.options.significance, len(levels), error.degrees)
        for first, second in combinations(range(len(levels)), 2):
            control.check()
            gap = means[second] - means[first]
            certain = 0.0 if layout.squares(gap) else 1.0
            p_value = _range_p_value(abs(gap) / spread, len(levels), error.degrees) if spread else certain
            differences.append(
                TukeyDifference(
                    factor=layout.name((axis,)),
                    level=levels[second],
                    versus=levels[first],
                    mean_difference=plain[second] - plain[first],
                    difference=gap,
                    lower=gap - margin,
                    upper=gap + margin,
                    p_value=p_value,
                    significant=p_value < model.options.significance,
                )
            )
    return differences
