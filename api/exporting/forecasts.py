"""The tables of forecasts and backtests."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from api.exporting.sheet import Json, Sheet, sheet_of, warnings_sheet
from domain.demand.periods import Timeline


def _quantile_columns(entries: Sequence[Json]) -> list[str]:
    return [f"quantile_{level}" for entry in entries[:1] for level in entry["quantiles"]]


def _by_period(name: str, entries: Sequence[Json], labels: Sequence[str], last: Sequence[str] = ()) -> Sheet:
    def rows() -> Iterator[list[Any]]:
        for entry in entries:
            for day, *figures in zip(
                entry["dates"], entry["mean"], *entry["quantiles"].values(), strict=True
            ):
                yield [
                    *(entry[c] for c in labels),
                    date.fromisoformat(day),
                    *figures,
                    *(entry[c] for c in last),
                ]

    return Sheet(name, [*labels, "date", "mean", *_quantile_columns(entries), *last], rows, len(labels))


def forecast_sheets(forecast: Json) -> list[Sheet]:
    """Tables: `forecast` by product and date, `totals` over the horizon, `groups` and `warnings`."""
    products = forecast["products"]

    def totals() -> Iterator[list[Any]]:
        for each in products:
            yield [
                each["product"],
                each["total"]["mean"],
                *each["total"]["quantiles"].values(),
                each["model"],
            ]

    return [
        _by_period("forecast", products, ["product"], ["model"]),
        Sheet("totals", ["product", "mean", *_quantile_columns(products), "model"], totals),
        _by_period("groups", forecast["groups"], ["level", "name"]),
        warnings_sheet(
            [*forecast["warnings"], *(notice for each in products for notice in each["warnings"])]
        ),
    ]


def backtest_sheets(backtest: Json) -> list[Sheet]:
    """Tables: `models` by rank, `products`, `forecasts` if the backtest includes them, and `warnings`."""

    def forecasts() -> Iterator[list[Any]]:
        for each in backtest["forecasts"]:
            periods = Timeline(backtest["frequency"], date.fromisoformat(each["origin"]), len(each["mean"]))
            for figures in zip(
                periods.dates, each["actual"], each["mean"], *each["quantiles"].values(), strict=True
            ):
                yield [each["product"], each["model"], periods.start, *figures]

    scores = (
        {"product": each["product"], "best": score["model"] == each["best"], **score}
        for each in backtest["products"]
        for score in each["models"]
    )
    columns = [
        "product",
        "model",
        "origin",
        "date",
        "actual",
        "mean",
        *_quantile_columns(backtest["forecasts"]),
    ]
    return [
        sheet_of("models", backtest["models"], ("rank", "model", "against_naive", "wins")),
        sheet_of("products", scores, ("product", "model", "best", "against_naive")),
        Sheet("forecasts", columns, forecasts, grouped_by=3),
        warnings_sheet(backtest["warnings"]),
    ]
