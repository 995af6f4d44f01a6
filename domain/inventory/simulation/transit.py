"""Late and short deliveries under a policy that reacts, and so must not see them coming. Compiled.

`State.pipeline` then holds what the buyer expects: each order whole and when it is due, or at once if it is
overdue. `Transit` holds what will happen. All arrays are for one path.
"""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats
from domain.compiled import in_place
from domain.inventory.simulation.loops import value_at
from domain.inventory.simulation.state import Scenarios, State


class Transit(NamedTuple):
    """Product × period in which orders come."""

    ordered: Floats
    delivered: Floats


def no_transit(state: State) -> Transit:
    return Transit(*np.zeros((2, *state.pipeline.shape[:2])))


@in_place
def open_transit(
    scenarios: Scenarios, first: int, sources: int, path: int, state: State, transit: Transit, row: int
) -> None:
    """Start `row` of the state on a path of the scenarios, in which the product's rows begin at `first`.

    The scenarios do not tell which open order comes short, so each is taken to lack the same share.
    """
    periods, expected, delivered = min(scenarios.incoming.shape[1], transit.ordered.shape[1]), 0.0, 0.0
    for period in range(transit.ordered.shape[1]):
        transit.delivered[row, period] = 0.0
        for source in range(first, first + sources if period < periods else first):
            transit.delivered[row, period] += value_at(scenarios.incoming, source, period, path)
        expected += state.pipeline[row, period, 0] * (period < periods)
        delivered += transit.delivered[row, period]
    is_short = scenarios.share.shape[1] > 1 and 0 < delivered < expected
    for period in range(transit.ordered.shape[1]):
        transit.ordered[row, period] = transit.delivered[row, period] * (
            expected / delivered if is_short else 1.0
        )


@in_place
def send(
    scenarios: Scenarios, source: int, period: int, path: int, size: float, transit: Transit, row: int
) -> None:
    """Put an order of this `source`, a row of the scenarios, on its way."""
    comes = value_at(scenarios.arrival, source, period, path)
    if comes < transit.ordered.shape[1]:
        transit.ordered[row, comes] += size
        transit.delivered[row, comes] += size * value_at(scenarios.share, source, period, path)


@in_place
def arrive(state: State, transit: Transit, row: int, period: int) -> None:
    """Put what really comes in the period into the pipeline, and expect the overdue in the next."""
    if period + 1 < state.pipeline.shape[1]:
        overdue = state.pipeline[row, period, 0] - transit.ordered[row, period]
        state.pipeline[row, period + 1, 0] += max(overdue, 0.0)
    state.pipeline[row, period, 0] = transit.delivered[row, period]
