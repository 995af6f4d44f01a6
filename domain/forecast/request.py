"""The fields of any request that needs future demand."""

from pydantic import Field

from domain.demand.request import HistoryRequest
from domain.demand.series import GivenDemand
from domain.forecast.auto import Auto
from domain.forecast.catalog import AnyModel
from domain.forecast.covariates import Covariate
from domain.forecast.judgements import Judgement
from domain.limits import LONGEST_HORIZON, MOST_PATHS, MOST_PRODUCTS
from domain.schema import Code


class ForecastingRequest(HistoryRequest):
    """History, and how to forecast from it."""

    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON)
    """How many periods to look ahead. By default the length of `demand` or of the stored forecast,
    else 14 days, 8 weeks or 6 months."""
    model: AnyModel = Auto()
    """A model's name, or an object with `name` and options. `GET /v1/models` describes them."""
    paths: int | None = Field(None, ge=1, le=MOST_PATHS)
    """How many demand paths to simulate. By default 2,000, and down to 250 for a large site."""
    covariates: list[Covariate] = Field(default_factory=list, max_length=3 * MOST_PRODUCTS)
    """Things that help explain demand, such as price or weather, past and future."""
    judgements: list[Judgement] = Field(default_factory=list, max_length=MOST_PRODUCTS)
    """What a buyer knows about chosen days. They adjust any model."""


class OutlookRequest(ForecastingRequest):
    """Future demand from history, from a stored forecast or given outright."""

    forecast_id: Code | None = None
    """Use this stored forecast."""
    demand: list[GivenDemand] | None = Field(None, min_length=1, max_length=MOST_PRODUCTS)
    """Future demand given outright."""

    def demand_sources(self) -> dict[str, object]:
        return {"series": self.series, "forecast_id": self.forecast_id, "demand": self.demand}
