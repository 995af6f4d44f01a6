"""A backtest's page: the ranking, then the products that the best model serves worst."""

from datetime import date

from api.reports.axes import time_axis, value_axis
from api.reports.charts import Chart
from api.reports.sales import band_levels
from api.reports.shortlist import Json, by_product
from domain.demand.panel import Panel
from domain.demand.periods import Timeline

MEASURES = {"quantile_loss": "Quantile loss", "rmse": "RMSE", "mad": "MAD", "mase": "MASE", "smape": "sMAPE"}
MOST_ORIGINS = 12


def backtest_view(backtest: Json, history: Panel | None) -> Json:
    winner, forecasts = backtest["models"][0]["model"], by_product(backtest["forecasts"])

    def of_winner(product: Json) -> Json:
        return next(score for score in product["models"] if score["model"] == winner)

    def ranked(product: Json) -> list[Json]:
        def error(score: Json) -> float:
            value = score["forecast"][backtest["rank_by"]]
            return float("inf") if value is None else float(value)

        return sorted(product["models"], key=error)

    def trials(product: Json) -> Chart | None:
        model = product["best"] or winner
        made = [each for each in forecasts.get(product["product"], ()) if each["model"] == model]
        return _trials_chart(backtest, made[-MOST_ORIGINS:]) if made else None

    return {
        "measures": MEASURES,
        "products": sorted(backtest["products"], key=lambda each: -(of_winner(each)["against_naive"] or 0)),
        "of_winner": of_winner,
        "ranked": ranked,
        "trials": trials,
    }


def _trials_chart(backtest: Json, made: list[Json]) -> Chart:
    origins = [date.fromisoformat(each["origin"]) for each in made]
    line = Timeline(backtest["frequency"], min(origins), 0)
    line = line.window(0, line.index_of(max(origins)) + backtest["horizon"])
    bands = band_levels(made[0]["quantiles"])[:1]
    drawn = [
        [*each["actual"], *each["mean"], *(each["quantiles"][bands[0][1]] if bands else ())] for each in made
    ]
    description = f"{made[0]['product']}: forecasts from earlier dates against the units then sold"
    chart = Chart(description, time_axis(line), value_axis([0, *(value for each in drawn for value in each)]))
    sold: list[float | None] = [None] * line.length
    for origin, each in zip(origins, made, strict=True):
        periods = range(line.index_of(origin), line.index_of(origin) + len(each["mean"]))
        sold[periods.start : periods.stop] = each["actual"]
        for low, high in bands:
            chart.band("band", periods, each["quantiles"][low], each["quantiles"][high])
        chart.line("mean" if len(periods) > 1 else "mean dots", periods, each["mean"])
    chart.line("past", range(line.length), sold)
    return chart
