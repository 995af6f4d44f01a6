"""Picks each product's model by its errors, using nothing from the origin on (T 3.4)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from domain.arrays import Flags, Floats
from domain.demand.undefined import listed_or_null
from domain.errors import InvalidInput
from domain.forecast.contract import Prediction, Task
from domain.forecast.metrics import ErrorSums, PointMeasure, point_errors
from domain.forecast.models import SingleModel
from domain.forecast.models.auto import Auto
from domain.forecast.models.combination.ensemble import Combination, Ensemble
from domain.forecast.models.combination.simulated_horizon import simulate_horizon
from domain.forecast.models.elicited import Elicited
from domain.forecast.models.fallback import predict_each, predict_where_possible
from domain.forecast.models.naming import labels, name_alone
from domain.forecast.predictions import Part, joined, point_forecast, taken
from domain.schema import Notice

_Union = Auto | Ensemble | SingleModel
Candidate = Annotated[_Union, Field(discriminator="name"), name_alone(_Union)]
DEFAULT_CANDIDATES = ["auto", "ets", "theta", "brm", "croston", "seasonal_naive"]


class Best(Combination):
    """Tries several models and uses, for each product, the one with the lowest error. The result names
    the winner as the product's model, and `fit.selection` has every candidate's error."""

    name: Literal["best"] = "best"
    use_when = "When products differ a lot and each has enough history to tell the models apart."

    models: list[Candidate] = Field(DEFAULT_CANDIDATES, min_length=1, max_length=20, validate_default=True)
    """The candidates: names, or objects with options. The earlier one wins a tie."""
    criterion: Literal["rolling_origin", "fit", "simulated"] = "rolling_origin"
    """Where errors are measured: on forecasts from earlier origins, on the fit (which flatters flexible
    models), or on a horizon simulated from the distribution closest to the latest sales."""
    rank_by: PointMeasure = "rmse"
    """The error measure."""
    origins: int = Field(3, ge=1, le=20)
    """For `rolling_origin`: how many origins, a horizon apart. They stay in the history's second half."""
    expert: Elicited | None = None
    """For `simulated`: an `elicited` model, which competes with skew normal and skew t as the source."""

    @model_validator(mode="after")
    def _expert_only_for_simulation(self) -> Self:
        if self.expert is not None and self.criterion != "simulated":
            raise InvalidInput(
                "Set `criterion` to `simulated`, or list the expert under `models`.", "/expert"
            )
        return self

    def predict(self, task: Task) -> Prediction:
        products, names = task.history.products, labels(self.models)
        final_share = 1 / (1 + self.origins) if self.criterion == "rolling_origin" else 0.9
        candidates = predict_each(self.models, replace(task, control=task.control.part(0, final_share)))
        trial = replace(task, control=task.control.part(final_share, 1), details=False)
        selections: list[dict] = [{"criterion": self.criterion, "rank_by": self.rank_by} for _ in products]
        unscored = np.zeros((len(products), len(names)), dtype=bool)
        if self.criterion == "rolling_origin":
            tallies, unscored = self._from_earlier_origins(trial)
        elif self.criterion == "fit":
            tallies = _on_the_fit(candidates, task.history.values)
        else:
            simulated = simulate_horizon(trial, self.expert)
            repeats = simulated.values.shape[1] // task.horizon
            tallies = [
                point_errors(simulated.values, np.tile(point_forecast(each), repeats)) for each in candidates
            ]
            for selection, source in zip(selections, simulated.sources, strict=True):
                selection["distribution"] = source

        errors = np.array([tally.measures()[self.rank_by] for tally in tallies]).T
        failed = np.zeros(errors.shape, dtype=bool)
        for index, candidate in enumerate(candidates):
            failed[list(candidate.failures), index] = True
        errors[failed | unscored] = np.nan
        winners = np.where(failed, np.inf, np.nan_to_num(errors, nan=np.finfo(float).max)).argmin(axis=1)
        parts = [
            Part(rows := np.flatnonzero(winners == index), taken(each, rows))
            for index, each in enumerate(candidates)
        ]
        chosen = joined([part for part in parts if len(part.rows)], len(products))

        winner_of = dict(zip(products, winners.tolist(), strict=True))
        notices = [
            notice
            for index, each in enumerate(candidates)
            for notice in each.warnings
            if (index in winners if notice.product is None else winner_of.get(notice.product) == index)
        ]
        for row in np.flatnonzero(np.isnan(errors).all(axis=1) & ~failed.all(axis=1)):
            detail = f"Its history ranks no model, so the first that works is used: `{names[winners[row]]}`."
            notices.append(Notice(code="not_ranked", product=products[row], detail=detail))
        fits = [
            {
                **fit,
                "selection": {
                    **selection,
                    "chosen": names[winner],
                    "errors": dict(zip(names, own, strict=True)),
                },
            }
            for fit, selection, winner, own in zip(
                chosen.fits, selections, winners, listed_or_null(errors), strict=True
            )
        ]
        failures = {row: candidates[0].failures[row] for row in np.flatnonzero(failed.all(axis=1)).tolist()}
        return replace(chosen, fits=fits, failures=failures, warnings=notices)

    def _from_earlier_origins(self, task: Task) -> tuple[list[ErrorSums], Flags]:
        """Each candidate's errors, and product × candidate: those that failed at an origin, so have none."""
        history, length = task.history, task.history.timeline.length
        horizon = max(min(task.horizon, length // 4), 1)
        origins = [
            origin for back in range(self.origins) if 2 * (origin := length - (back + 1) * horizon) >= length
        ]
        nothing = point_errors(history.values[:, :0], history.values[:, :0])
        tallies = [[nothing] for _ in self.models]
        unscored = np.zeros((len(history.products), len(self.models)), dtype=bool)
        for done, origin in enumerate(origins):
            earlier = task.from_origin(origin, horizon)
            has_history = earlier.history.known.any(axis=1, keepdims=True)
            actual = np.where(has_history, history.values[:, origin : origin + horizon], np.nan)
            for index, model in enumerate(self.models):
                prediction = predict_where_possible(model, earlier)
                tallies[index].append(point_errors(actual, point_forecast(prediction)))
                failed = list(prediction.failures)
                unscored[failed, index] |= np.isfinite(actual[failed]).any(axis=1)
            task.control.report((done + 1) / len(origins))
        return [reduce(add, own) for own in tallies], unscored


def _on_the_fit(candidates: Sequence[Prediction], sales: Floats) -> list[ErrorSums]:
    """Models begin their fits at different periods, so all are scored on the periods that they share."""
    tables = [np.full(sales.shape, np.nan) if each.fitted is None else each.fitted for each in candidates]
    for table in tables:
        missing = np.isnan(table)
        sales = np.where(missing & ~missing.all(axis=1, keepdims=True), np.nan, sales)
    return [point_errors(sales, table) for table in tables]
