"""How many periods a plan shows, and how many more it forecasts."""

import numpy as np

from domain.demand.periods import DEFAULT_HORIZON, WEEKDAYS, Frequency
from domain.demand.request import Loaded
from domain.demand.series import periods_given
from domain.forecast.request import FutureDemandRequest
from domain.inventory.inputs.sources import Row, rows_of
from domain.inventory.terms import Trade
from domain.limits import LONGEST_HORIZON

# Periods forecast beyond the first delivery or the horizon, for an order's lot and what is left of it: at
# most, and at least. A large site gets fewer, and so does any model but the default, whose cost grows faster.
FURTHEST: dict[Frequency, int] = {"day": 112, "week": 104, "month": 36}
NEAREST: dict[Frequency, int] = {"day": 28, "week": 13, "month": 6}
EXTRA_CELLS, MOST_CELLS = 400_000, 4_000_000
LONGEST_WAIT_FOR_A_WEEKDAY = 6


def periods_shown_and_known(
    request: FutureDemandRequest, trade: Trade, loaded: Loaded
) -> tuple[int | None, int | None]:
    """None stands for the length of the demand that is given."""
    if request.demand is not None and (
        given := periods_given(request.demand, request.frequency, request.start)
    ):
        return request.horizon, request.horizon and max(request.horizon, min(given))
    if loaded.stored_means is not None:
        stored = len(next(iter(loaded.stored_means.values())))
        return request.horizon, max(request.horizon or 0, stored)
    frequency, wanted = request.frequency, set(request.only or ())
    rows = [row for row in rows_of(trade, frequency) if not wanted or row.terms.product in wanted]
    longest = max((_latest_first_arrival(row, frequency) for row in rows), default=0)
    size = max(len(rows), len(request.only or request.series or ()), 1)
    most = min(MOST_CELLS // size, LONGEST_HORIZON)
    usual = DEFAULT_HORIZON[frequency]
    shown = request.horizon or max(usual, min(longest + usual // 2, most))
    extra = int(np.clip(EXTRA_CELLS // size, NEAREST[frequency], FURTHEST[frequency]))
    if request.model.name != "auto" and request.demand is None:
        extra = NEAREST[frequency]
    return shown, max(shown, min(max(longest + extra, shown + usual // 2), most))


def _latest_first_arrival(row: Row, frequency: Frequency) -> int:
    periods, days = row.lead_time(frequency)
    weeks = [row.weekdays("order_days"), row.weekdays("delivery_days"), row.working_days or WEEKDAYS]
    waits = frequency == "day" and any(len(week) < len(WEEKDAYS) for week in weeks)
    if frequency == "day":
        periods = periods * len(WEEKDAYS) // len(set(weeks[-1]))
    delay = sum(each.periods * each.probability for each in row.term("delays") or ())
    return periods + (days > 0) + LONGEST_WAIT_FOR_A_WEEKDAY * waits + round(delay)
