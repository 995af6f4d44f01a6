"""What a backtest answers."""

from datetime import date
from typing import Literal

from domain.demand.periods import Frequency
from domain.forecast.scoring import Errors
from domain.schema import Frozen, Result

RankingMeasure = Literal["quantile_loss", "rmse", "mad", "mase", "smape"]


class ModelScore(Frozen):
    """How one model did."""

    model: str
    """The model's name, numbered if the request has it more than once: `brm`, `brm (2)`."""
    forecast: Errors
    """Errors on the periods after the origins."""
    fit: Errors
    """Errors of the one-step fit on the history before the last origin."""
    against_naive: float | None
    """Its forecast error by `rank_by`, over the seasonal naive's. Below 1 is better."""
    fallbacks: int
    """How many of the scored forecasts came from the seasonal naive, because the model failed."""


class RankedModel(ModelScore):
    """How one model did over all products' periods together, so large sellers weigh more."""

    rank: int
    """1 is the best."""
    wins: int
    """For how many products it is the best."""


class ProductScores(Frozen):
    """How the models did on one product."""

    product: str
    """The product's code."""
    best: str | None
    """The model with the lowest forecast error; null if the measure is undefined for it."""
    models: list[ModelScore]
    """In the order of the request."""


class OriginForecast(Frozen):
    """One model's forecast of one product from one origin."""

    product: str
    """The product's code."""
    model: str
    """The model asked for, named as in `models`."""
    origin: date
    """The first period forecast."""
    actual: list[float | None]
    """Units sold in each period; null is unknown."""
    mean: list[float]
    """Expected units in each period."""
    quantiles: dict[str, list[float]]
    """Units in each period, by quantile level."""


class Backtest(Result):
    """Which model deserves trust."""

    frequency: Frequency
    """The length of a period."""
    horizon: int
    """How many periods were forecast from each origin."""
    origins: list[date]
    """The first period of each forecast."""
    rank_by: RankingMeasure
    """The forecast error that ranks the models."""
    quantiles: list[float]
    """The levels scored. Coverage should be near the highest less the lowest."""
    models: list[RankedModel]
    """Best first."""
    products: list[ProductScores]
    """Each product's scores."""
    forecasts: list[OriginForecast]
    """Every forecast made, if the request includes them."""
