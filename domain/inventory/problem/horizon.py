"""Terms and demand beyond the horizon, for whatever must know that business goes on."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.distribution import DemandDistribution, Draw
from domain.demand.periods import Timeline
from domain.inventory.problem import Problem


def _by_period(problem: Problem) -> dict[str, Any]:
    values = {each.name: getattr(problem, each.name) for each in fields(problem)}
    return {
        name: own
        for name, own in values.items()
        if isinstance(own, np.ndarray) and own.ndim == 2 and not own.dtype.names
    }


def _continued(own: Floats, longer: Floats | None, horizon: int) -> Floats:
    """Along the last axis: `own`, and then the rest of `longer`, or zeros."""
    rest = np.zeros((*own.shape[:-1], horizon)) if longer is None else longer
    return np.concatenate([own, rest[..., own.shape[-1] : horizon]], axis=-1)


def lengthened(problem: Problem, horizon: int) -> Problem:
    """The same problem over a longer horizon, with the calendar, prices and open orders of that time."""
    if horizon <= problem.horizon or problem.terms_over is None:
        return problem
    longer = problem.terms_over(horizon)
    booked = {fleet.supplier: fleet.booked for fleet in longer.fleets}
    placed = {vendor.name: vendor.placed for vendor in longer.vendors}
    longer = longer.take(longer.rows_of(problem.products))
    arrays: dict[str, Any] = {
        name: _continued(own, getattr(longer, name), horizon) for name, own in _by_period(problem).items()
    }
    return replace(
        problem,
        timeline=problem.timeline.window(0, horizon),
        budget=_continued(problem.budget, longer.budget, horizon),
        fleets=tuple(
            replace(fleet, booked=_continued(fleet.booked, booked.get(fleet.supplier), horizon))
            for fleet in problem.fleets
        ),
        vendors=tuple(
            replace(vendor, placed=_continued(vendor.placed, placed.get(vendor.name), horizon))
            for vendor in problem.vendors
        ),
        **arrays,
    )


def shortened(problem: Problem, horizon: int) -> Problem:
    arrays = {name: own[:, :horizon] for name, own in _by_period(problem).items()}
    return replace(
        problem,
        timeline=problem.timeline.window(0, horizon),
        budget=problem.budget[:horizon],
        fleets=tuple(replace(fleet, booked=fleet.booked[:, :horizon]) for fleet in problem.fleets),
        vendors=tuple(replace(vendor, placed=vendor.placed[:horizon]) for vendor in problem.vendors),
        **arrays,
    )


def over(problem: Problem, horizon: int) -> Problem:
    return lengthened(problem, horizon) if horizon > problem.horizon else shortened(problem, horizon)


def repeats(timeline: Timeline, horizon: int, only_the_last: bool = False) -> tuple[Ints, Ints]:
    """For each period up to `horizon`, the period of `timeline` that it repeats, and how often it has.

    Days repeat in whole weeks, so that a Saturday stays a Saturday.
    """
    known, week = timeline.length, 7 if timeline.frequency == "day" and timeline.length >= 7 else 1
    cycle = week if only_the_last else known - known % week
    periods = np.arange(horizon)
    rounds = np.maximum((periods - known) // cycle + 1, 0)
    return periods - rounds * cycle, rounds


def demand_over(distribution: DemandDistribution, horizon: int) -> DemandDistribution:
    """Demand over any number of periods. Beyond those known, demand that was given outright repeats, and
    a forecast stays as it ends."""
    known = distribution.longest
    if horizon <= known.timeline.length:
        return known.first(horizon)
    source, rounds = repeats(known.timeline, horizon, only_the_last=known.sd is None)

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        # A repeated period comes from another path.
        picked = (np.arange(count) + rounds[:, None]) % count
        return known.sample(rows, count, Draw(seed, known.timeline.length))[:, source[:, None], picked]

    sd = None if known.sd is None else known.sd[:, source]
    return replace(
        known, timeline=known.timeline.window(0, horizon), mean=known.mean[:, source], sample=sample, sd=sd
    )


def chained(paths: Floats, timeline: Timeline, horizon: int, count: int) -> Floats:
    """`count` paths of `horizon` periods. Where one of `paths` ends, another takes over."""
    source, rounds = repeats(timeline, horizon)
    picked = (np.arange(count) + rounds[:, None] * (count + 1)) % paths.shape[2]
    return paths[:, source[:, None], picked]
