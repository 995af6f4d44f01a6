"""One forecast from one origin: closures, judgements, outliers and covariates around the request's model."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from domain.arrays import Flags, Floats
from domain.control import Control
from domain.demand.closures import as_if_open, open_share
from domain.demand.distribution import DemandDistribution
from domain.demand.lineage import with_borrowed_history
from domain.demand.outliers import find_outliers
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.fallback import predict_safely
from domain.forecast.pipeline import history_warnings
from domain.forecast.pipeline.judgement_effects import place_judgements
from domain.forecast.pipeline.regressors import Regressors, demand_regressors, stated_regressors
from domain.forecast.pipeline.sell_outs import with_sell_outs_filled
from domain.forecast.pipeline.training_data import TrainingData
from domain.forecast.predictions import between, scaled
from domain.forecast.request import ForecastingRequest
from domain.schema import Notice

# Unknown periods before these are left to the model to skip, since paths through them cost too much.
LONGEST_GAP = 120


@dataclass(frozen=True, eq=False)
class Projection:
    history: Panel
    """As it was given. The forecast begins where it ends."""
    prediction: Prediction
    """Its `fitted` and `components` leave out the gap. Its warnings include those about the history."""
    gap_mean: Floats
    """Product × period: expected demand in the history's last periods, whose sales are not in yet."""
    whole: Flags
    """Products that are sold only in whole units."""

    @property
    def timeline(self) -> Timeline:
        return self.history.timeline.following(self.prediction.mean.shape[1])

    @property
    def models(self) -> dict[str, str]:
        return dict(zip(self.history.products, self.prediction.models or (), strict=True))

    @property
    def distribution(self) -> DemandDistribution:
        return DemandDistribution(
            self.history.products, self.timeline, self.prediction.mean, self.prediction.sample, self.whole
        )


def task_for(request: ForecastingRequest, history: Panel, horizon: int, control: Control) -> Task:
    closed = frozenset(request.closed_dates)
    return Task(
        as_if_open(history, closed),
        horizon,
        (),
        request.country,
        closed,
        request.seed,
        request.wants_details,
        control,
    )


def regressors_for(
    request: ForecastingRequest, drivers: Panel, task: Task, known_until: date | None = None
) -> Regressors:
    frequency = request.series_frequency or request.frequency
    stated = stated_regressors(request.covariates, frequency, task, known_until)
    demand = demand_regressors(as_if_open(drivers, task.closed_dates), task.quiet)
    return Regressors(stated.regressors + demand.regressors, stated.warnings + demand.warnings)


def project(
    request: ForecastingRequest,
    data: TrainingData,
    horizon: int,
    control: Control,
    covariates_until: date | None = None,
) -> Projection:
    """Forecast the `horizon` periods after the data with the request's model. Nothing later is read,
    apart from stated covariates, and those only up to `covariates_until` if that is given."""
    length = data.history.timeline.length
    reported = data.reported_length or length
    gap = min(length - reported, LONGEST_GAP)
    seen = data.between(0, length - gap)
    history = with_borrowed_history(seen.history, seen.analogues)
    task = task_for(request, history, gap + horizon, control)
    notices = history_warnings.short_histories(task.history)
    notices += history_warnings.borrowed_histories(seen.history, history)
    notices += history_warnings.stale_histories(history.between(0, reported))
    unreported = seen.history.timeline.window(reported, length - reported)
    if open_share(unreported, task.closed_dates).any():
        notices.append(history_warnings.late_sales(unreported))

    task = with_sell_outs_filled(task, request.model.name == "auto" and not request.judgements)
    judged = place_judgements(request.judgements, task)
    ordinary = judged.ordinary(task.history, control)
    outliers, replacing = find_outliers(ordinary.history), request.outliers == "replace"
    notices += judged.warnings + history_warnings.outlier_notices(
        outliers, history, _fate_of_outliers(request), replacing or request.model.name == "auto"
    )
    task = replace(task, history=outliers.replaced_in(ordinary.history) if replacing else ordinary.history)

    if request.model.reads_covariates:
        explanation = regressors_for(request, seen.drivers, task, covariates_until)
        task = replace(task, regressors=explanation.regressors)
        notices += explanation.warnings
    elif request.covariates or request.demand_covariates:
        detail = f"`{request.model.name}` does not use covariates. `GET /v1/models` shows the models that do."
        notices.append(Notice(code="covariates_ignored", detail=detail))

    prediction = judged.applied_to(predict_safely(request.model, task), request.seed)
    fitted = None if prediction.fitted is None else ordinary.restored(prediction.fitted)
    is_open = open_share(task.timeline, task.closed_dates)
    if np.any(is_open < 1):
        prediction = scaled(prediction, is_open[length - gap :])
        fitted = None if fitted is None else fitted * is_open[: length - gap]
    ahead = replace(
        between(prediction, gap, gap + horizon),
        fitted=fitted,
        warnings=[*notices, *judged.explained(prediction.warnings)],
    )
    whole = history.whole & np.isfinite(history.sold).any(axis=1)
    return Projection(data.history, ahead, prediction.mean[:, :gap], whole)


def _fate_of_outliers(request: ForecastingRequest) -> str:
    if request.outliers == "replace":
        return "The usual figure is used instead."
    if request.model.name == "auto":
        return "`auto` gives such figures little weight. Correct them if they are mistakes."
    return 'Correct them if they are mistakes, or set `outliers` to "replace".'
