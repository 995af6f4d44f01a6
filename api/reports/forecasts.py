"""A forecast's page: history and a fan for each product, those that need attention first."""

from datetime import date

from api.reports.axes import time_axis, value_axis
from api.reports.charts import Chart
from api.reports.sales import band_levels, fan_chart, recent_sales, timeline_of
from api.reports.shortlist import Json
from domain.demand.panel import Panel
from domain.demand.periods import Timeline


def forecast_view(forecast: Json, history: Panel | None) -> Json:
    future = timeline_of(forecast)
    products = sorted(forecast["products"], key=lambda each: (not each["warnings"], -each["total"]["mean"]))

    def fan(entry: Json) -> Chart:
        """Of a product or a group."""
        past = recent_sales(history, entry["product"], future) if "product" in entry else []
        return fan_chart(
            entry.get("product") or entry["name"], future, past, entry["mean"], entry["quantiles"]
        )

    def components(product: Json) -> dict[str, Chart]:
        seen = product.get("history")
        if not seen:
            return {}
        fitted = {"fitted values": seen["fitted"]} if seen["fitted"] else {}
        return {
            name: _series_chart(name, future, seen, values)
            for name, values in (fitted | seen["components"]).items()
        }

    return {
        "products": products,
        "groups": sorted(forecast["groups"], key=lambda group: -group["total"]["mean"]),
        "bands": band_levels(products[0]["quantiles"]) if products else [],
        "fan": fan,
        "components": components,
    }


def _series_chart(name: str, future: Timeline, seen: Json, values: list[float | None]) -> Chart:
    past = future.window(future.index_of(date.fromisoformat(seen["start"])), len(values))
    chart = Chart(f"The model's {name} over the history", time_axis(past), value_axis(values))
    chart.line("past", range(len(values)), values)
    return chart
