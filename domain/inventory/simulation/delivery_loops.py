"""Turns random numbers into the period and the size of each delivery. Compiled."""

from typing import NamedTuple

from domain.arrays import Flags, Floats, Ints, Records
from domain.compiled import in_place, kernel
from domain.inventory.simulation.state import Scenarios

LATENESS, SHORTNESS = 0, 1


class Promises(NamedTuple):
    """The arrays of `Problem` with these names."""

    arrival: Ints
    incoming: Floats
    overdue: Records
    delays: Records
    delivered_shares: Records
    delivery_allowed: Flags


@in_place
def outcome_at(chances: Records, number: float) -> float:
    """The quantile of a distribution of `Chance` records."""
    for place in range(len(chances) - 1):
        if number < chances[place].cumulative:
            return chances[place].value
    return chances[len(chances) - 1].value


@in_place
def _comes(promises: Promises, row: int, due: int, number: float) -> int:
    """A late delivery waits for a period in which deliveries are allowed. `due` may be before the first."""
    allowed = promises.delivery_allowed[row]
    period = max(due + int(outcome_at(promises.delays[row], number)), 0)
    while max(due, 0) < period < len(allowed) and not allowed[period]:
        period += 1
    return period


@kernel(_nrt=False)
def draw_deliveries(
    promises: Promises, group: Ints, ahead: Floats, earlier: Floats, is_short: bool, scenarios: Scenarios
) -> None:
    """Fill the scenarios' `incoming`, `arrival` and, if `is_short`, `share`.

    The numbers are group × period due × kind × path. In `earlier`, periods count back from the first.
    """
    count, periods, paths = scenarios.arrival.shape
    for row in range(count):
        numbers, shares, overdue = ahead[group[row]], promises.delivered_shares[row], 0.0
        for place in range(promises.overdue.shape[1]):
            order, passed = promises.overdue[row, place], 0.0
            for outcome in range(promises.delays.shape[1]):
                if promises.delays[row, outcome].value < order.periods:
                    passed = promises.delays[row, outcome].cumulative
            overdue += order.quantity
            for path in range(paths if order.quantity > 0 else 0):
                own = earlier[group[row], order.periods, :, path]
                # The delay is drawn given that the order has not come yet.
                comes = _comes(promises, row, -order.periods, passed + own[LATENESS] * (1 - passed))
                if comes < periods:
                    scenarios.incoming[row, comes, path] += order.quantity * outcome_at(
                        shares, own[SHORTNESS]
                    )
        for period in range(periods):
            quantity = promises.incoming[row, period] - (0.0 if period else overdue)
            for path in range(paths if quantity > 0 else 0):
                comes = _comes(promises, row, period, numbers[period, LATENESS, path])
                if comes < periods:
                    share = outcome_at(shares, numbers[period, SHORTNESS, path])
                    scenarios.incoming[row, comes, path] += quantity * share
            due = promises.arrival[row, period]
            for path in range(paths):
                scenarios.arrival[row, period, path] = due
                if due < periods:
                    scenarios.arrival[row, period, path] = _comes(
                        promises, row, due, numbers[due, LATENESS, path]
                    )
                    if is_short:
                        scenarios.share[row, period, path] = outcome_at(shares, numbers[due, SHORTNESS, path])
