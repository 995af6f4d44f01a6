"""What a backtest is asked, and what it answers."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from domain.demand.periods import Frequency
from domain.errors import InvalidInput
from domain.forecast.catalog import AnyModel
from domain.forecast.metrics import Errors
from domain.forecast.request import ForecastingRequest
from domain.forecast.summary import Levels
from domain.limits import LONGEST_HISTORY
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


FEWEST_PERIODS = 2


class BacktestRequest(ForecastingRequest):
    """Forecast from earlier origins, and hold the forecasts against what was then sold."""

    models: list[AnyModel] | None = Field(None, min_length=1, max_length=30)
    """The models to compare, by default just `model`. The seasonal naive is always added."""
    origins: int | None = Field(None, ge=1, le=500)
    """How many origins. By default 5, or as many as leave half of the history before the first."""
    step: int | None = Field(None, ge=1, le=LONGEST_HISTORY)
    """Periods from one origin to the next, by default the horizon."""
    window: int | None = Field(None, ge=FEWEST_PERIODS, le=LONGEST_HISTORY)
    """How many periods before an origin the models see. By default, all."""
    quantiles: Levels = Field(default=[0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
    """The levels for quantile loss. Coverage is that of the band from the lowest to the highest."""
    rank_by: RankingMeasure = "quantile_loss"
    """The forecast error that ranks the models. MAPE cannot, since it leaves out periods with no sales."""
    future_covariates: Literal["given", "forecast"] = "given"
    """Whether `covariates` were known ahead at each origin, like prices, or had to be forecast."""
    include: list[Literal["forecasts"]] = Field(default_factory=list, max_length=1)
    """`forecasts` adds every forecast made, with the sales that it is scored on."""

    @model_validator(mode="after")
    def _one_list_of_models(self) -> Self:
        if self.models is not None and "model" in self.model_fields_set:
            raise InvalidInput("Give only one of model and models.", "/model")
        return self
