"""One product's sales, forecast, stock and orders in one chart."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from api.reports.axes import Axis, value_axis
from api.reports.charts import Chart
from api.workspace.style import Style
from domain.demand.periods import Frequency, Timeline

Json = dict[str, Any]
Dated = Iterable[tuple[date, float]]
PERIODS_BACK: dict[Frequency, int] = {"day": 42, "week": 26, "month": 24}
TICKS = 5


def _by_period(timeline: Timeline, quantities: Dated) -> list[float]:
    sums = [0.0] * timeline.length
    for day, quantity in quantities:
        if 0 <= (period := timeline.index_of(day)) < timeline.length:
            sums[period] += quantity
    return sums


def product_chart(
    style: Style, future: Timeline, sales: Dated, outcome: Json | None, on_order: Dated, planned: Dated
) -> Chart:
    """`outcome` is the product's entry in the plan whose periods are `future`."""
    back = PERIODS_BACK[future.frequency]
    whole = future.window(-back, back + future.length)
    periods, ahead = range(whole.length), range(back, whole.length)
    sold, proposed = _by_period(future.window(-back, back), sales), _by_period(whole, planned)
    placed = _by_period(whole, ((max(day, future.start), units) for day, units in on_order))
    arriving = [first + second for first, second in zip(placed, proposed, strict=True)]
    series: Sequence[float] = (
        [outcome["on_hand"], *outcome["demand"], *outcome["stock_high"]] if outcome else []
    )
    step = -(-whole.length // TICKS)
    ticks: dict[float, str] = {
        i: style.tick(whole.date_at(i)) for i in range(back % step, whole.length - 1, step)
    }
    chart = Chart(
        f"Units sold each {future.frequency}, then the forecast, the deliveries and the expected stock",
        Axis(-0.5, whole.length - 0.5, ticks),
        value_axis([0, *(max(units, 0) for units in sold), *arriving, *series]),
    )
    chart.bars("muted", range(back), [max(units, 0) for units in sold], 0.7)
    beside = [period - 0.2 for period in periods]
    chart.bars("delivery", beside, arriving, 0.4)
    chart.bars("placed", beside, placed, 0.4)
    chart.divide(back - 0.5)
    if outcome:
        chart.bars("expected", [period + 0.2 for period in ahead], outcome["demand"], 0.4)
        moments = [back - 0.5, *ahead]
        low, mean, high = (
            [outcome["on_hand"], *outcome[name]] for name in ("stock_low", "stock", "stock_high")
        )
        chart.band("band", moments, low, high)
        chart.line("mean", moments, mean)
    return chart
