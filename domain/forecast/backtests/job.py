"""The `backtests` job: how models would have done from earlier origins."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from domain.control import Control
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.forecast.backtests.rolling_origin import try_model
from domain.forecast.backtests.schema import (
    FEWEST_PERIODS,
    Backtest,
    BacktestRequest,
    ProductScores,
    RankedModel,
)
from domain.forecast.contract import Model
from domain.forecast.models.naming import labels, listed_under
from domain.forecast.models.seasonal_naive import SeasonalNaive
from domain.forecast.pipeline.training_data import training_data
from domain.forecast.summary import check_result_size
from domain.schema import Notice

BASELINE = SeasonalNaive()
# The baseline is not meant to use them, so it should not warn that it does not.
NO_COVARIATES: dict[str, list] = {"covariates": [], "demand_covariates": []}
DEFAULT_ORIGINS = 5
MOST_FITS = 5_000_000
NUMBERS_A_SCORE = 50


def run_backtest(request: BacktestRequest, loaded: Loaded, control: Control) -> Backtest:
    data = training_data(request, loaded)
    products, length = data.history.products, data.reported_length
    horizon = request.horizon or max(min(request.horizon_or_default, length // 3), 1)
    origins = _origins(request, length, horizon)
    models: list[Model] = list(request.models or [request.model])
    if BASELINE not in models:
        models.append(BASELINE)
    _check_size(request, len(products), len(models), len(origins), horizon)
    names, trials = labels(models), []
    for index, (name, model) in enumerate(zip(names, models, strict=True)):
        share = control.part(index / len(models), (index + 1) / len(models))
        own = request.model_copy(update={"model": model, **(NO_COVARIATES if model == BASELINE else {})})
        with listed_under(f"/models/{index}" if request.models else "/model"):
            trials.append(try_model(own, name, data, origins, horizon, share))

    baseline = trials[models.index(BASELINE)].forecast
    if not baseline.periods.any():
        raise InvalidInput("No product has known sales both before and after an origin. Give more history.")
    by_product = [
        trial.scores(name, baseline, request.rank_by) for name, trial in zip(names, trials, strict=True)
    ]
    errors = np.array([trial.forecast.measures()[request.rank_by] for trial in trials])
    winners = np.where(np.isnan(errors).all(axis=0), -1, np.nan_to_num(errors, nan=np.inf).argmin(axis=0))
    overall = [
        trial.pooled().scores(name, baseline.pooled(), request.rank_by)[0]
        for name, trial in zip(names, trials, strict=True)
    ]
    totals = [getattr(score.forecast, request.rank_by) for score in overall]
    order = np.argsort([np.inf if total is None else total for total in totals], kind="stable")
    wins = Counter(winners.tolist())

    notices = [*data.warnings, *_caveats(request, models, len(origins))]
    # Every model has the same outliers, though each words the remedy its own way.
    notices += trials[0].warnings
    notices += [notice for trial in trials[1:] for notice in trial.warnings if notice.code != "outlier"]
    detail = "It has no known sales on both sides of an origin."
    notices += [
        Notice(code="not_scored", product=products[row], detail=detail)
        for row in np.flatnonzero(baseline.periods == 0)
    ]
    return Backtest(
        frequency=request.frequency,
        horizon=horizon,
        origins=[data.history.timeline.date_at(origin) for origin in origins],
        rank_by=request.rank_by,
        quantiles=request.quantiles,
        models=[
            RankedModel(**dict(overall[index]), rank=rank, wins=wins[index])
            for rank, index in enumerate(order.tolist(), 1)
        ],
        products=[
            ProductScores(product=product, best=names[winner] if winner >= 0 else None, models=list(scores))
            for product, winner, *scores in zip(products, winners.tolist(), *by_product, strict=True)
        ],
        forecasts=[each for trial in trials for each in trial.forecasts],
        warnings=list(dict.fromkeys(notices)),
    )


def _origins(request: BacktestRequest, length: int, horizon: int) -> list[int]:
    """The first period forecast from each origin, earliest first. The last forecast ends with the sales."""
    last = length - horizon
    if last < FEWEST_PERIODS:
        raise InvalidInput(
            f"A backtest needs the horizon of {horizon} and {FEWEST_PERIODS} periods before it, but the "
            f"history has {length}. Give more history, or lower `horizon`.",
            "/horizon",
        )
    earliest = FEWEST_PERIODS if request.origins else min(max(length // 2, FEWEST_PERIODS), last)
    return sorted(range(last, earliest - 1, -(request.step or horizon))[: request.origins or DEFAULT_ORIGINS])


def _check_size(request: BacktestRequest, products: int, models: int, origins: int, horizon: int) -> None:
    remedy = "Use fewer models or origins, or pick products with `only`."
    if products * models * origins > MOST_FITS:
        raise InvalidInput(
            f"Products × models × origins is over the limit of {MOST_FITS:,}. {remedy}", "/origins"
        )
    check_result_size(products * models * NUMBERS_A_SCORE, remedy, "/models")
    check_result_size(products * horizon * len(request.quantiles), "Use fewer quantiles.", "/quantiles")
    if request.include:
        check_result_size(
            products * models * origins * (horizon + 5) * (len(request.quantiles) + 2), remedy, "/include"
        )


def _caveats(request: BacktestRequest, models: list[Model], origins: int) -> Iterator[Notice]:
    if request.origins and origins < request.origins:
        detail = (
            f"The history has room for {origins} of the {request.origins} origins. Lower `step` for more."
        )
        yield Notice(code="fewer_origins", detail=detail)
    if (
        request.covariates
        and request.future_covariates == "given"
        and any(each.reads_covariates for each in models)
    ):
        detail = (
            "The models saw the covariates' real values after each origin. If those are not known ahead, "
            'like weather, set `future_covariates` to "forecast".'
        )
        yield Notice(code="covariates_known_ahead", detail=detail)
