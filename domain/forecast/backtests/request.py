"""What a backtest is asked."""

from typing import Literal, Self

from pydantic import Field, model_validator

from domain.errors import InvalidInput
from domain.forecast.backtests.results import RankingMeasure
from domain.forecast.catalog import AnyModel
from domain.forecast.request import ForecastingRequest
from domain.forecast.summary import Levels
from domain.limits import LONGEST_HISTORY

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
