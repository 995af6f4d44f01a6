"""Comparisons that assume no distribution: Friedman's test and shares of wins."""

from itertools import product

import numpy as np

from domain.arrays import Floats
from domain.experiments.factorial.analysis.layout import Layout
from domain.schema import Frozen


class FriedmanTest(Frozen):
    """Whether a factor's levels rank alike within replications, each averaged over the other factors."""

    factor: str
    """The factor."""
    statistic: float
    """Friedman's χ², corrected for ties."""
    degrees_of_freedom: int
    """One fewer than the levels."""
    p_value: float
    """Small where some level ranks ahead of another more often than by chance."""
    mean_ranks: dict[str, float]
    """By level. Rank 1 is the best."""


class Contest(Frozen):
    """The compared factor's levels, set against each other in one setting of the other factors."""

    setting: dict[str, str]
    """The other factors' levels. Empty for all settings together."""
    shares: dict[str, float]
    """The share of replications in which each level was best, from 0 to 1. A tie is split."""
    friedman_p_value: float
    """Small where the levels do not rank alike in this setting."""


def _ranks(losses: Floats) -> Floats:
    from scipy.stats import rankdata

    # Rounding error must not break a tie.
    scale = np.abs(losses).max(axis=0)
    return rankdata(np.round(losses / np.where(scale > 0, scale, 1), 10), axis=0)


def friedman(factor: str, levels: list[str], losses: Floats) -> FriedmanTest:
    """`losses` is level × replication. χ² = (k − 1) Σ_j (R_j − n r̄)² / Σ_ij (r_ij − r̄)², for k from 2."""
    from scipy.special import chdtrc

    ranks, degrees = _ranks(losses), len(levels) - 1
    centred = ranks - ranks.mean()
    statistic = degrees * (centred.sum(axis=1) ** 2).sum() / ((centred**2).sum() or 1)
    return FriedmanTest(
        factor=factor,
        statistic=statistic,
        degrees_of_freedom=degrees,
        p_value=chdtrc(degrees, statistic),
        mean_ranks=dict(zip(levels, ranks.mean(axis=1), strict=True)),
    )


def friedman_tests(losses: Layout) -> list[FriedmanTest]:
    return [
        friedman(losses.name((axis,)), losses.levels(axis), losses.by_level(axis)) for axis in losses.studied
    ]


def contests(losses: Layout) -> list[Contest]:
    """All settings together first, then each setting if there are several."""
    (compared, levels), *others = losses.factors.items()
    values = losses.values.reshape(len(levels), -1, losses.values.shape[-1])
    ranks = _ranks(values)
    best = ranks == ranks.min(axis=0)
    shares = (best / best.sum(axis=0)).mean(axis=2)

    def contest(setting: dict[str, str], won: Floats, runs: Floats) -> Contest:
        return Contest(
            setting=setting,
            shares=dict(zip(levels, won, strict=True)),
            friedman_p_value=friedman(compared, levels, runs).p_value,
        )

    overall = contest({}, shares.mean(axis=1), values.mean(axis=1))
    if not others:
        return [overall]
    names = [name for name, _ in others]
    settings = (dict(zip(names, each, strict=True)) for each in product(*(own for _, own in others)))
    return [overall, *(contest(each, shares[:, at], values[:, at]) for at, each in enumerate(settings))]
