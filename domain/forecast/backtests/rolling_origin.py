"""One model's run over a backtest's origins."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import row_blocks
from domain.demand.undefined import listed_or_null, ratio
from domain.forecast.backtests.schema import BacktestRequest, ModelScore, OriginForecast, RankingMeasure
from domain.forecast.metrics import ErrorSums, naive_scale, point_errors, with_quantiles
from domain.forecast.pipeline.projection import project
from domain.forecast.pipeline.training_data import TrainingData
from domain.forecast.predictions import point_forecast
from domain.forecast.summary import path_count, summarise
from domain.schema import Notice


@dataclass(frozen=True, eq=False)
class Trial:
    """Each product's record."""

    forecast: ErrorSums
    fit: ErrorSums
    fallbacks: Ints
    forecasts: list[OriginForecast]
    warnings: list[Notice]

    def pooled(self) -> "Trial":
        return Trial(self.forecast.pooled(), self.fit.pooled(), self.fallbacks.sum(keepdims=True), [], [])

    def scores(self, name: str, baseline: ErrorSums, measure: RankingMeasure) -> list[ModelScore]:
        against_naive = listed_or_null(ratio(self.forecast.measures()[measure], baseline.measures()[measure]))
        columns = zip(
            self.forecast.errors(), self.fit.errors(), against_naive, self.fallbacks.tolist(), strict=True
        )
        return [
            ModelScore(model=name, forecast=forecast, fit=fit, against_naive=relative, fallbacks=fallbacks)
            for forecast, fit, relative, fallbacks in columns
        ]


def try_model(
    request: BacktestRequest,
    name: str,
    data: TrainingData,
    origins: list[int],
    horizon: int,
    control: Control,
) -> Trial:
    sales, levels = data.history, request.quantiles
    count = path_count(request.paths, len(sales.products), horizon)
    tally = point_errors(sales.values[:, :0], sales.values[:, :0])
    fallbacks, forecasts = np.zeros(len(sales.products), dtype=np.int64), []
    for done, origin in enumerate(origins):
        share = control.part(done / len(origins), (done + 1) / len(origins))
        seen = data.between(max(origin - (request.window or origin), 0), origin)
        first_day = sales.timeline.date_at(origin)
        cut = first_day if request.future_covariates == "forecast" else None
        projection = project(request, seen, horizon, share.part(0, 0.8), cut)
        prediction = projection.prediction
        summary = summarise(prediction, levels, projection.whole, count, request.seed, share.part(0.8, 1))
        has_history = seen.history.known.sum(axis=1) > 0
        actual = np.where(has_history[:, None], sales.values[:, origin : origin + horizon], np.nan)
        scale = naive_scale(seen.history.values, sales.timeline.season_length)
        tally += with_quantiles(
            point_errors(actual, point_forecast(prediction), scale), actual, summary.quantiles, levels
        )
        fell_back = {notice.product for notice in prediction.warnings if notice.code == "fallback"}
        fallbacks += [product in fell_back for product in sales.products]
        if request.include:
            forecasts += [
                OriginForecast(
                    product=sales.products[row],
                    model=name,
                    origin=first_day,
                    actual=listed_or_null(actual[row]),
                    mean=fields["mean"],
                    quantiles=fields["quantiles"],
                )
                for row, fields in enumerate(summary.as_fields())
                if has_history[row]
            ]
    # Earlier origins would only repeat the last one's fit and warnings on less history.
    fit = _fit_tally(seen.history.values, prediction.fitted, scale, levels)
    notices = [notice for notice in prediction.warnings if notice.code not in ("no_history", "late_sales")]
    return Trial(tally, fit, fallbacks, forecasts, notices)


def _fit_tally(sales: Floats, fitted: Floats | None, scale: Floats, levels: list[float]) -> ErrorSums:
    """Models give no quantiles for the past, so the band is normal, with the residuals' own RMSE."""
    fitted = sales[:, :0] if fitted is None else np.maximum(fitted, 0)
    sales = sales[:, : fitted.shape[1]]
    points = point_errors(sales, fitted, scale)
    offsets = points.measures()["rmse"][:, None, None] * [NormalDist().inv_cdf(level) for level in levels]
    parts = [
        with_quantiles(
            points.take(rows), sales[rows], np.maximum(fitted[rows, :, None] + offsets[rows], 0), levels
        )
        for rows in row_blocks(len(sales), fitted.shape[1] * len(levels))
    ]
    return ErrorSums.stacked(parts)
