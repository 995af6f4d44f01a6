"""The charts of a simulation's page: generated series, or the spread of what orders lead to."""

from datetime import date

from api.reports.axes import time_axis, value_axis
from api.reports.charts import Chart, histogram
from api.reports.shortlist import Json
from api.reports.wording import compact, level
from domain.demand.panel import Panel
from domain.demand.periods import Timeline

MOST_PERIODS = 366


def simulation_view(simulation: Json, history: Panel | None) -> Json:
    def series_chart(series: Json) -> Chart:
        values = series["values"][:MOST_PERIODS]
        line = Timeline(simulation["frequency"], date.fromisoformat(series["start"]), len(values))
        chart = Chart(f"{series['product']}: generated units", time_axis(line), value_axis([0, *values]))
        chart.line("mean thin", range(len(values)), values)
        return chart

    def spread_chart(name: str, description: str) -> Chart:
        bins = simulation[name]["histogram"]
        return histogram(
            description, bins["edges"], bins["shares"], level if name == "fill_rate" else compact
        )

    return {
        "products": sorted(simulation["products"], key=lambda each: each["fill_rate"]["value"]),
        "most_periods": MOST_PERIODS,
        "series_chart": series_chart,
        "spread_chart": spread_chart,
    }
