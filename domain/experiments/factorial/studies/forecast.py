"""Which model forecasts such series best (Valencia Cárdenas 2016, section 3.2)."""

from functools import cached_property
from typing import Any

import numpy as np

from domain.arrays import Floats
from domain.control import Control
from domain.demand.distribution import derived_seed
from domain.demand.panel import Panel
from domain.demand.periods import DEFAULT_HORIZON, Frequency
from domain.experiments.factorial.analysis.report import Response
from domain.experiments.factorial.studies.contract import Cell, Runs
from domain.experiments.factorial.studies.generated import GeneratedStudy
from domain.experiments.generators.auto import AutoGenerator
from domain.experiments.sampling.chunks import Effort
from domain.experiments.sampling.efforts import forecasting_effort
from domain.forecast.catalog import MODELS
from domain.forecast.contract import Model, Prediction, Task
from domain.forecast.metrics import naive_scale, point_errors, ratio, with_quantiles
from domain.forecast.models.fallback import predict_safely
from domain.forecast.models.regression.brm import LEVELS
from domain.forecast.predictions import path_quantiles
from domain.schema import Notice

DEFAULT_MODELS = ("auto", "seasonal_naive", "lm", "brm", "bdlm2", "theta")
# Periods fitted by default: with no history to go by, and at most.
USUAL_HISTORY: dict[Frequency, int] = {"day": 56, "week": 104, "month": 36}
MOST_HISTORY: dict[Frequency, int] = {"day": 364, "week": 156, "month": 60}
QUANTILE_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
QUANTILE_PATHS = 400
POINT_MEASURES = ("mase", "mape", "smape", "mad", "rmse")
# These fit each series by itself, so many replications can be one panel. The others would learn across them.
SEPARATE_MODELS = frozenset(
    {
        "seasonal_naive",
        "arima",
        "ets",
        "theta",
        "croston",
        "lm",
        "brm",
        "bdlm1",
        "bdlm2",
        "dynamic_regression",
    }
)
HINDSIGHT = Notice(
    code="papers_protocol",
    detail="Under the `papers` protocol, `brm`'s percentile is chosen on the periods that are scored. No "
    "real forecast can do that: choose a model by the `honest` runs.",
)


class ForecastStudy(GeneratedStudy):
    responses = (
        Response("mase", "MASE"),
        Response("mape", "MAPE"),
        Response("smape", "sMAPE"),
        Response("mad", "MAD"),
        Response("rmse", "RMSE"),
        Response("quantile_loss", "quantile loss"),
    )
    default_responses = ("mase",)
    default_replications = 100

    def default_levels(self) -> dict[str, list[Any]]:
        inputs = self.inputs
        stated = "model" in inputs.model_fields_set
        horizons = inputs.factors.horizon or [inputs.horizon or DEFAULT_HORIZON[inputs.frequency]]
        return {
            "model": [inputs.model] if stated else [MODELS[name](name=name) for name in DEFAULT_MODELS],
            "generator": [AutoGenerator()],
            "mean": [None],
            "skew": [None],
            "length": [self._usual_history + max(horizons)],
            "horizon": horizons,
            "equation": [None],
            "protocol": ["honest"],
        }

    @cached_property
    def _usual_history(self) -> int:
        if self.fitting_data is None:
            return USUAL_HISTORY[self.inputs.frequency]
        typical = int(np.median(self.fitting_data.history.known.sum(axis=1)))
        return min(typical, MOST_HISTORY[self.inputs.frequency])

    def idle_factors(self, cell: Cell) -> set[str]:
        model = cell["model"]
        has_effect = {
            "equation": "equation" in type(model).model_fields,
            "protocol": model.name == "brm",
            "skew": "skew" in cell["generator"].name,
        }
        return {factor for factor, matters in has_effect.items() if not matters}

    def effort(self, cell: Cell) -> Effort:
        model, generator = cell["model"], cell["generator"]
        fitting, width = forecasting_effort(model, cell["length"]), self.width_of(generator)
        scoring = cell["horizon"] * (6e-5 if _with_hindsight(cell) else 2e-5)
        each = self.drawing_seconds(generator, cell["length"]) + width * (fitting.each + scoring)
        if model.name in SEPARATE_MODELS:
            return Effort(0.005 + fitting.setup, each)
        return Effort(0.005, each + fitting.setup + 0.001)

    def run(self, cell: Cell, replications: range, control: Control) -> Runs:
        model, horizon = cell["model"], cell["horizon"]
        if cell["equation"] is not None and "equation" in type(model).model_fields:
            model = model.model_copy(update={"equation": cell["equation"]})
        timeline = self.timeline(cell["length"])
        generator = cell["generator"].changed(**{name: cell[name] for name in ("mean", "skew")})
        series = np.array(
            [draw.values[:, :, 0] for draw in self.draws(generator, timeline, replications, control)]
        )
        size = len(series) if model.name in SEPARATE_MODELS else 1
        scores = []
        for first in range(0, len(series), size):
            values = series[first : first + size].reshape(-1, timeline.length)
            names = tuple(f"series-{row + 1}" for row in range(len(values)))
            history = Panel(names, timeline, values).between(0, timeline.length - horizon)
            seed = derived_seed(self.inputs.seed, replications[first], 1)
            task = Task(history, horizon, seed=seed, control=control).quiet
            scores.append(_scores(model, task, values[:, -horizon:], cell))
        columns = {
            name: np.concatenate([each[name] for each in scores]).reshape(len(series), -1)
            for name in scores[0]
        }
        fallbacks, left_out = columns.pop("fallback").any(axis=1), columns.pop("mape_left_out").sum(axis=1)
        means = {
            name: ratio(np.nansum(by, axis=1), np.isfinite(by).sum(axis=1)) for name, by in columns.items()
        }
        notices = [HINDSIGHT] if _with_hindsight(cell) else []
        return Runs({**means, "mape_left_out": left_out}, [*self.warnings, *notices], int(fallbacks.sum()))


def _with_hindsight(cell: Cell) -> bool:
    return bool(cell["protocol"] == "papers" and cell["model"].name == "brm")


def _quantiles(prediction: Prediction, levels: Floats, seed: int) -> Floats:
    rows = np.arange(len(prediction.mean))
    if prediction.quantiles:
        return prediction.quantiles(rows, levels)
    return path_quantiles(prediction.sample(rows, QUANTILE_PATHS, seed), levels)


def _scores(model: Model, task: Task, actual: Floats, cell: Cell) -> dict[str, Floats]:
    """Each measure by series."""
    prediction = predict_safely(model, task)
    scale = naive_scale(task.history.values, task.history.timeline.season_length)
    point = prediction.mean
    if prediction.point is not None:
        point = np.where(np.isnan(prediction.point), point, prediction.point)
    quantiles = _quantiles(prediction, np.array(QUANTILE_LEVELS), task.seed)
    tally = with_quantiles(point_errors(actual, point, scale), actual, quantiles, QUANTILE_LEVELS)
    measures = tally.measures()
    scores = {name: measures[name] for name in (*POINT_MEASURES, "quantile_loss")}
    if _with_hindsight(cell):
        candidates = _quantiles(prediction, LEVELS, task.seed).transpose(0, 2, 1).reshape(-1, task.horizon)
        tried = point_errors(
            actual.repeat(len(LEVELS), axis=0), candidates, scale.repeat(len(LEVELS))
        ).measures()
        scores |= {name: tried[name].reshape(len(actual), -1).min(axis=1) for name in POINT_MEASURES}
    fell_back = {notice.product for notice in prediction.warnings if notice.code == "fallback"}
    return scores | {
        "mape_left_out": tally.periods - tally.periods_with_sales,
        "fallback": np.array([product in fell_back for product in task.history.products]),
    }
