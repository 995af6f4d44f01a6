"""The papers' designs, as the fields of a request."""

from typing import Any

from domain.errors import InvalidInput
from domain.experiments.factorial.inputs import ExperimentInputs, PresetName
from domain.experiments.factorial.papers.gas_station import GAS_STATION, OPENING_STOCKS

# The papers' ARIMA and ES have equal errors, ten times the regression's on the fit: they saw no season.
_ARIMA = {"name": "arima", "season_length": 1}
_ETS = {"name": "ets", "season_length": 1}
_BRM = {"name": "brm", "percentile": "validation", "percentile_measure": "mape"}
_SIX_MODELS = [_ARIMA, _ETS, "lm", _BRM, "bdlm1", "bdlm2"]

PRESETS: dict[PresetName, dict[str, Any]] = {
    "thesis_forecasts": {
        "study": "forecast",
        "factors": {
            "model": _SIX_MODELS,
            "generator": ["skew_normal", "skew_t", "gamma", "poisson"],
            "mean": [30, 200],
            "length": [35, 63],
            "horizon": [7],
            "equation": [1, 2, 3, 4, 5, 6, 7],
        },
        "blocks": ["equation"],
        "replications": 30,
        "responses": ["mape"],
    },
    "thesis_wins": {
        "study": "forecast",
        "factors": {
            "model": _SIX_MODELS,
            "generator": ["skew_normal", "skew_t"],
            "mean": [30, 200],
            "skew": [1, 10, 50, 100],
            "length": [63],
            "horizon": [7],
        },
        "replications": 1_000,
        "responses": ["mape"],
    },
    "thesis_multivariate": {
        "study": "forecast",
        "factors": {
            "model": [*_SIX_MODELS, "mdlm1", {"name": "mdlm2", "growth": True}, "lmm"],
            "generator": ["multivariate_skew_normal", "multivariate_skew_t"],
            "length": [63],
            "horizon": [7, 14],
        },
        "replications": 30,
        "responses": ["mape"],
    },
    "article_wins": {
        "study": "forecast",
        "factors": {
            "model": [_ARIMA, _ETS, _BRM, "bdlm1"],
            "generator": [
                "skew_normal",
                "skew_t",
                {"name": "poisson_counts", "mean": 30},
                {"name": "poisson_counts", "mean": 30, "season_factors": [2, 3, 4, 5, 6, 7, 8]},
            ],
            "length": [63],
            "horizon": [14],
        },
        "replications": 1_000,
        "responses": ["smape"],
    },
    "thesis_policies": {
        "study": "policy",
        "factors": {
            "method": [
                {"name": "hominv", "policies": [each]} for each in ("P11", "P12", "P13", "P21", "P22")
            ],
            "horizon": [7, 15, 31],
        },
    },
    "rojas_lot_sizes": {
        "study": "lot_size",
        "factors": {
            "family": ["normal", "gamma"],
            "link": ["identity", "log"],
            "sd": [5, 10, 20],
            "percentile": [5, 95],
        },
    },
}


def _for_request(request: ExperimentInputs, name: PresetName) -> ExperimentInputs:
    """The policy design runs on the thesis's gas station, unless the request brings its own case."""
    if name != "thesis_policies":
        return ExperimentInputs(**PRESETS[name])
    design, factors = PRESETS[name], request.factors
    own_case = request.has_demand or bool(request.products and factors.generator)
    stocks = {"opening_cover": [0, 1, 2]} if own_case else {"opening_stock": OPENING_STOCKS}
    levels = {**design["factors"], **({} if factors.opening_stock or factors.opening_cover else stocks)}
    if factors.policy:
        del levels["method"]
    return ExperimentInputs(**{**design, "factors": levels}, **({} if own_case else GAS_STATION))


def with_preset(request: ExperimentInputs) -> ExperimentInputs:
    """The request, with its preset's fields and factors wherever it has none of its own."""
    if request.preset is None:
        return request
    preset = _for_request(request, request.preset)
    if "study" in request.model_fields_set and request.study != preset.study:
        raise InvalidInput(f"{request.preset} is a {preset.study} study. Leave `study` out.", "/study")
    stated = {
        name: getattr(request, name) for name in ("model", "horizon") if name in request.model_fields_set
    }
    levels: dict[str, Any] = {name: [level] for name, level in stated.items() if level is not None}
    levels |= {name: own for name, own in request.factors if own is not None}
    fields = {name: getattr(preset, name) for name in preset.model_fields_set - request.model_fields_set}
    return request.model_copy(update={**fields, "factors": preset.factors.model_copy(update=levels)})
