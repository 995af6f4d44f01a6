"""The fields with which every kind of job names its demand, and what is loaded for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from domain.demand.countries import Country
from domain.demand.panel import Panel
from domain.demand.periods import Frequency, period_start
from domain.demand.series import Groups, Series, check_history_size, panel_of, shared_timeline
from domain.errors import InvalidInput
from domain.limits import MOST_PRODUCTS
from domain.schema import Code, Day, Frozen, Notice, Seed


class HistoryRequest(Frozen):
    """The base of every job's request. A site's settings fill the fields that are left out."""

    needs_demand: ClassVar[bool] = True

    site: Code | None = None
    """Use this site's stored data. The request's own fields are merged over it."""
    series: list[Series] | None = Field(None, min_length=1, max_length=MOST_PRODUCTS)
    """History written inline. With `site`, it replaces the stored sales."""
    only: list[Code] | None = Field(None, min_length=1, max_length=MOST_PRODUCTS)
    """The products wanted. By default, all."""
    frequency: Frequency = "day"
    """The length of a period. By default the site's, else a day."""
    series_frequency: Frequency | None = None
    """Set to `day` to have daily `series` summed to the weeks or months of `frequency`."""
    start: Day | None = None
    """The first period forecast or planned; nothing from it on is history. By default the period after
    `series`, or the one that holds today at the site."""
    country: Country | None = None
    """Whose public holidays apply: an ISO 3166 code such as `DE`, or `DE-BW` for a region."""
    closed_dates: list[Day] = Field(default_factory=list, max_length=20_000)
    """Days on which nothing is sold or delivered."""
    seed: Seed = 0
    """The same inputs and seed give the same result."""

    def demand_sources(self) -> dict[str, object]:
        """The fields that can carry demand, `site` aside. At most one may be given."""
        return {"series": self.series}

    @model_validator(mode="after")
    def _one_source_of_demand(self) -> Self:
        sources = self.demand_sources()
        given = [name for name, value in sources.items() if value is not None]
        if len(given) > 1:
            raise InvalidInput(f"Give only one of {' and '.join(given)}.", f"/{given[1]}")
        if self.needs_demand and not given and self.site is None:
            raise InvalidInput(f"Say where demand comes from: give one of site, {', '.join(sources)}.")
        if self.series is not None and (self.site is None or "frequency" in self.model_fields_set):
            shared_timeline(self.series, self.series_frequency or self.frequency, "/series")
        return self


@dataclass(frozen=True, eq=False)
class Loaded:
    """What storage adds to a request. `Loaded()` serves a request that holds everything inline."""

    sales: Panel | None = None
    """A site's sales at the request's frequency, those from `start` on included."""
    groups: Mapping[str, Groups] = field(default_factory=dict)
    """The groups of stored products."""
    unseen_from: Mapping[str, date] = field(default_factory=dict)
    """The day up to which a product's `on_hand` has been rolled, where that is before `start`."""
    settled: frozenset[str] = frozenset()
    """Products whose order for the first period has been accepted already."""
    stored_means: Mapping[str, list[float]] | None = None
    """The means of the forecast named by `forecast_id`, whose inputs are merged into the request."""
    warnings: tuple[Notice, ...] = ()


def all_sales(request: HistoryRequest, loaded: Loaded) -> tuple[Panel, list[Notice]]:
    """The wanted products' sales at the request's frequency, before and after `start`."""
    if request.series is not None:
        week_start = request.start.weekday() if request.start else 0
        panel = panel_of(
            request.series, request.series_frequency or request.frequency, request.frequency != "day"
        )
        panel = panel.summed_to(request.frequency, week_start)
    elif loaded.sales is not None:
        panel = loaded.sales
    else:
        raise InvalidInput("This needs sales history: give `site` or `series`.")
    if request.only is None:
        return panel, []
    wanted = set(request.only)
    rows = np.flatnonzero([product in wanted for product in panel.products])
    if not len(rows):
        raise InvalidInput("None of the products in `only` has any history. Check their codes.", "/only")
    missing = [
        Notice(code="no_history", product=product, detail="It has no sales history, so it is left out.")
        for product in sorted(wanted - set(panel.products))
    ]
    return panel.take(rows), missing


def history_before_start(request: HistoryRequest, loaded: Loaded) -> tuple[Panel, list[Notice]]:
    """The history that a job may see. Its timeline ends where the forecast or plan begins."""
    panel, notices = all_sales(request, loaded)
    if request.start is None:
        return panel, notices
    if period_start(request.start, request.frequency, request.start.weekday()) != request.start:
        raise InvalidInput(f"A month is named by its first day. Use {request.start:%Y-%m}-01.", "/start")
    stop = panel.timeline.index_starting(request.start, "/start")
    check_history_size(len(panel.products), stop, "/start")
    return panel.between(min(stop, 0), stop), notices
