"""The fields of any request that needs future demand."""

from collections import Counter
from typing import Literal, Self

from pydantic import Field, model_validator

from domain.demand.lineage import Lineage
from domain.demand.periods import DEFAULT_HORIZON
from domain.demand.request import HistoryRequest
from domain.demand.series import GivenDemand
from domain.demand.totals import Conversion
from domain.errors import InvalidInput
from domain.forecast.catalog import AnyModel
from domain.forecast.covariates import MOST_COVARIATE_NAMES, Covariate
from domain.forecast.judgements import MOST_JUDGEMENTS_A_PRODUCT, Judgement
from domain.forecast.models.auto import Auto
from domain.forecast.summary import path_count
from domain.limits import LONGEST_HORIZON, MOST_PATHS, MOST_PRODUCTS
from domain.schema import Code


class ForecastingRequest(HistoryRequest):
    """History, and how to forecast from it."""

    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON)
    """How many periods to look ahead. By default the length of `demand` or of the stored forecast,
    else 14 days, 8 weeks or 6 months; a plan also shows half of that past the longest lead time. For `auto`,
    `order_up_to` and `eoq` it only says how much of the plan to show."""
    model: AnyModel = Auto()
    """A model's name, or an object with `name` and options. `GET /v1/models` describes them."""
    paths: int | None = Field(None, ge=1, le=MOST_PATHS)
    """How many demand paths to simulate. By default 2,000, and down to 250 for a large site."""
    covariates: list[Covariate] = Field(default_factory=list, max_length=3 * MOST_PRODUCTS)
    """Things that help explain demand, such as price or weather, past and future."""
    judgements: list[Judgement] = Field(default_factory=list, max_length=MOST_PRODUCTS)
    """What a buyer knows about chosen days. They adjust any model."""
    demand_covariates: list[Code] = Field(default_factory=list, max_length=10)
    """Products whose demand is a covariate for the others. Its future values are forecast."""
    conversions: list[Conversion] = Field(default_factory=list, max_length=MOST_PRODUCTS)
    """Turn the units sold into the units stocked. All else in the request is then about the latter."""
    lineage: list[Lineage] = Field(default_factory=list, max_length=MOST_PRODUCTS)
    """New products that are `like` others or replace them. Products' own terms can say the same."""
    outliers: Literal["flag", "replace"] = "flag"
    """Outliers that are recent or sway the forecast draw a warning. `replace` puts the usual figure in the
    place of every outlier."""

    @property
    def horizon_or_default(self) -> int:
        return self.horizon or DEFAULT_HORIZON[self.frequency]

    @property
    def whole_lineage(self) -> list[Lineage]:
        """`lineage`, and what the terms of a request that has `products` add to it."""
        stated = [
            Lineage(product=each.product, like=each.like, replaces=each.replaces)
            for each in getattr(self, "products", ())
            if each.like or each.replaces
        ]
        merged: dict[str, Lineage] = {}
        for each in (*self.lineage, *stated):
            merged[each.product] = merged.get(each.product, each).model_copy(
                update=each.model_dump(exclude_none=True)
            )
        return list(merged.values())

    @property
    def wants_details(self) -> bool:
        """Whether models should keep their states and components."""
        return False

    @model_validator(mode="after")
    def _inline_paths_in_bounds(self) -> Self:
        """Where `only` or `conversions` decide how many products there are, the job itself checks."""
        if self.series is not None and self.only is None and not self.conversions:
            path_count(self.paths, len(self.series), self.horizon_or_default)
        return self

    @model_validator(mode="after")
    def _covariates_and_judgements_in_bounds(self) -> Self:
        seen = set()
        for index, each in enumerate(self.covariates):
            if (each.name, each.product) in seen:
                raise InvalidInput(
                    f"{each.name!r} is listed twice. List it once.", f"/covariates/{index}/name"
                )
            seen.add((each.name, each.product))
        if len({name for name, _ in seen}) > MOST_COVARIATE_NAMES:
            raise InvalidInput(f"Give at most {MOST_COVARIATE_NAMES} different covariates.", "/covariates")
        if (
            max(Counter(each.product for each in self.judgements).values(), default=0)
            > MOST_JUDGEMENTS_A_PRODUCT
        ):
            raise InvalidInput(
                f"Give at most {MOST_JUDGEMENTS_A_PRODUCT} judgements for one product, and as many for all. "
                "One judgement can list many `dates`.",
                "/judgements",
            )
        return self


class FutureDemandRequest(ForecastingRequest):
    """Future demand from history, from a stored forecast or given outright."""

    forecast_id: Code | None = None
    """Use this stored forecast."""
    demand: list[GivenDemand] | None = Field(None, min_length=1, max_length=MOST_PRODUCTS)
    """Future demand given outright."""

    def demand_sources(self) -> dict[str, object]:
        return {"series": self.series, "forecast_id": self.forecast_id, "demand": self.demand}
