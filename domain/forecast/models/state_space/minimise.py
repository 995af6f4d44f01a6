"""Many small minimisations run side by side."""

from collections.abc import Callable

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control

LOWEST, HIGHEST = -25.0, 10.0
MOST_ROUNDS = 80


def minimise_each(
    objective: Callable[[Ints, Floats], Floats],
    problems: int,
    starts: Floats,
    tolerance: float,
    control: Control,
) -> Floats:
    """Problem × parameter: compass search over logarithms of variance ratios, from the best of `starts`.

    `objective(problems, points)` scores one point for each problem listed. These likelihoods have long
    plateaus where a variance vanishes, on which gradient methods stall, and often a second optimum.
    """
    everyone = np.arange(problems)
    scores = np.empty((len(starts), problems))
    for score, start in zip(scores, starts, strict=True):
        control.check()
        score[:] = objective(everyone, np.tile(start, (problems, 1)))
    points, best = starts[scores.argmin(axis=0)].astype(float), scores.min(axis=0)
    steps = np.full(points.shape, 2.0)
    for _ in range(MOST_ROUNDS):
        if np.all(steps < tolerance):
            break
        for axis in range(points.shape[1]):
            control.check()
            stuck = np.flatnonzero(steps[:, axis] >= np.maximum(tolerance, steps.max(axis=1) / 64))
            for sign in (-1, 1):
                if not len(stuck):
                    break
                trial = points[stuck]
                trial[:, axis] = np.clip(trial[:, axis] + sign * steps[stuck, axis], LOWEST, HIGHEST)
                score = objective(stuck, trial)
                better = score < best[stuck] - 1e-4 * steps[stuck, axis] ** 2
                points[stuck[better]], best[stuck[better]] = trial[better], score[better]
                stuck = stuck[~better]
            steps[stuck, axis] /= 2
    return points
