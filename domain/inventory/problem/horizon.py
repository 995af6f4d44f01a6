"""Terms and demand beyond the horizon, for whatever must know that business goes on."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.periods import Timeline
from domain.inventory.problem import Problem


def _by_period(problem: Problem) -> dict[str, Any]:
    values = {each.name: getattr(problem, each.name) for each in fields(problem)}
    return {name: own for name, own in values.items() if isinstance(own, np.ndarray) and own.ndim == 2}


def lengthened(problem: Problem, horizon: int) -> Problem:
    """The same problem over a longer horizon, with the calendar, prices and open orders of that time."""
    known = problem.horizon
    if horizon <= known or problem.terms_over is None:
        return problem
    longer = problem.terms_over(horizon)
    booked = {fleet.supplier: fleet.booked for fleet in longer.fleets}
    longer = longer.take(longer.rows_of(problem.products))
    arrays: dict[str, Any] = {
        name: np.concatenate([own, getattr(longer, name)[:, known:]], axis=1)
        for name, own in _by_period(problem).items()
    }
    arrays["can_order"][:, :known] |= longer.can_order[:, :known] & (problem.arrival >= known)
    return replace(
        problem,
        timeline=longer.timeline,
        budget=np.concatenate([problem.budget, longer.budget[known:]]),
        fleets=tuple(
            replace(
                fleet,
                booked=np.concatenate([fleet.booked, booked.get(fleet.supplier, np.zeros(horizon))[known:]]),
            )
            for fleet in problem.fleets
        ),
        **arrays,
    )


def shortened(problem: Problem, horizon: int) -> Problem:
    arrays = {name: own[:, :horizon] for name, own in _by_period(problem).items()}
    arrays["can_order"] = arrays["can_order"] & (arrays["arrival"] < horizon)
    return replace(
        problem,
        timeline=problem.timeline.window(0, horizon),
        budget=problem.budget[:horizon],
        fleets=tuple(replace(fleet, booked=fleet.booked[:horizon]) for fleet in problem.fleets),
        **arrays,
    )


def repeats(timeline: Timeline, horizon: int) -> tuple[Ints, Ints]:
    """For each period up to `horizon`, the period of `timeline` that it repeats, and how often it has.

    Days repeat in whole weeks, so that a Saturday stays a Saturday.
    """
    known = timeline.length
    cycle = known - known % 7 if timeline.frequency == "day" and known >= 7 else known
    periods = np.arange(horizon)
    rounds = np.maximum((periods - known) // cycle + 1, 0)
    return periods - rounds * cycle, rounds


def chained(paths: Floats, timeline: Timeline, horizon: int, count: int) -> Floats:
    """`count` paths of `horizon` periods. Where one of `paths` ends, another takes over."""
    source, rounds = repeats(timeline, horizon)
    picked = (np.arange(count) + rounds[:, None] * (count + 1)) % paths.shape[2]
    return paths[:, source[:, None], picked]
