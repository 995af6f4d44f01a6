"""Each product's stock and risk under some orders, for the pages of plans and evaluations."""

from dataclasses import dataclass
from functools import cached_property

from api.reports.axes import Axis, time_axis, value_axis
from api.reports.charts import Chart
from api.reports.sales import timeline_of
from api.reports.shortlist import Json, by_product
from domain.demand.periods import Timeline

HIGH_RISK = 0.25


@dataclass(frozen=True)
class Stock:
    outcome: Json
    orders: list[Json]
    timeline: Timeline
    dates: list[str]

    @cached_property
    def riskiest(self) -> int:
        """The period most likely to run out before a later order arrives, which a new plan could enlarge."""
        later = (order["arrival_date"] for order in self.orders if order["order_date"] > self.dates[0])
        relief = min(later, default="9999")
        risks = [
            risk for day, risk in zip(self.dates, self.outcome["stockout_risk"], strict=True) if day < relief
        ]
        return int(risks.index(max(risks)))

    @property
    def risk(self) -> float:
        return float(self.outcome["stockout_risk"][self.riskiest])

    @property
    def at_risk(self) -> bool:
        return self.risk >= HIGH_RISK

    @property
    def short(self) -> float:
        return float(sum(self.outcome["demand"]) * (1 - self.outcome["totals"]["fill_rate"]))

    def by_period(self, field: str) -> list[float]:
        """The units ordered, by their `order_date` or `arrival_date`."""
        sums = dict.fromkeys(self.dates, 0.0)
        for order in self.orders:
            if order[field] in sums:
                sums[order[field]] += order["quantity"]
        return list(sums.values())

    def chart(self) -> Chart:
        outcome, arriving, periods = self.outcome, self.by_period("arrival_date"), range(len(self.dates))
        span = [
            0,
            outcome["on_hand"],
            *arriving,
            *outcome["stock"],
            *outcome["stock_low"],
            *outcome["stock_high"],
        ]
        description = f"{outcome['product']}: deliveries, and stock left after each {self.timeline.frequency}"
        chart = Chart(description, time_axis(self.timeline), value_axis(span))
        chart.bars("delivery", periods, arriving, 0.45)
        moments = [-0.5, *periods]
        low, mean, high = (
            [outcome["on_hand"], *outcome[name]] for name in ("stock_low", "stock", "stock_high")
        )
        chart.band("band", moments, low, high)
        chart.line("mean", moments, mean)
        return chart

    def risk_chart(self) -> Chart:
        description = (
            f"{self.outcome['product']}: the chance of running out in each {self.timeline.frequency}"
        )
        chart = Chart(description, time_axis(self.timeline), Axis(0, 1, {0: "0", 1: "100%"}))
        chart.bars("risk", range(len(self.dates)), self.outcome["stockout_risk"], 0.8)
        return chart


def stocks_of(result: Json) -> list[Stock]:
    orders, timeline = by_product(result["orders"]), timeline_of(result)
    return [
        Stock(each, orders.get(each["product"], []), timeline, result["dates"]) for each in result["products"]
    ]
