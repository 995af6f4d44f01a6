"""Rough CPU seconds of models and methods, which size the chunks and refuse work that is too large."""

from dataclasses import dataclass

from domain.experiments.generators.contract import Generator
from domain.experiments.sampling.chunks import Effort
from domain.forecast.contract import Model
from domain.inventory.contract import Method
from domain.inventory.rules.catalog import Policy


@dataclass(frozen=True)
class _Timing:
    call: float
    series: float
    period: float
    """For each period of each series."""


_MODELS = {
    "auto": _Timing(0.003, 0.0002, 2e-6),
    "seasonal_naive": _Timing(0.001, 0.0001, 3e-7),
    "arima": _Timing(0, 0.016, 5e-5),
    "arima_regression": _Timing(0, 0.016, 5e-5),
    "ets": _Timing(0, 0.01, 1e-3),
    "theta": _Timing(0, 0.001, 1.5e-4),
    "croston": _Timing(0.001, 0.0007, 1e-6),
    "lm": _Timing(0.003, 0.0002, 1e-6),
    "brm": _Timing(0.005, 0.0006, 1e-6),
    "bdlm1": _Timing(0.01, 0.001, 2e-5),
    "bdlm2": _Timing(0.012, 0.002, 1e-5),
    "dynamic_regression": _Timing(0.01, 0.002, 3e-5),
    "mdlm1": _Timing(0.02, 0.001, 3e-5),
    "mdlm2": _Timing(0.02, 0.001, 5e-5),
    "lmm": _Timing(0.004, 0.0002, 1e-6),
    "garma": _Timing(0, 0.04, 2e-5),
    "ssa": _Timing(0, 0.005, 1e-4),
    "elicited": _Timing(0.003, 0.0005, 0),
}
_UNLISTED = _Timing(0.01, 0.05, 3e-4)


def forecasting_effort(model: Model, length: int) -> Effort:
    """For one call of the model, and for each series in it."""
    options = dict(model)
    if members := options.get("models"):
        fits = options.get("origins", 0) + 1
        efforts = [forecasting_effort(member, length) for member in members]
        return Effort(fits * sum(each.setup for each in efforts), fits * sum(each.each for each in efforts))
    timing, share = _MODELS.get(model.name, _UNLISTED), 1.0
    if options.get("order") is not None:
        share = 0.18
    elif options.get("search") == "full":
        share = 30
    elif options.get("season_length") == 1 or options.get("season") == "none":
        share = {"arima": 0.6, "ets": 0.1}.get(model.name, 1)
    return Effort(timing.call, share * (timing.series + timing.period * length))


def drawing_effort(generator: Generator, length: int) -> Effort:
    """For fitting the generator to one product, and for each series drawn by itself."""
    if generator.name == "garma":
        return Effort(0.02, 3e-5 * (length + 50))
    return Effort(0.003, 2e-4 + 2e-7 * length)


def planning_effort(method: Method, products: int, horizon: int, time_limit: float) -> Effort:
    """For one plan, and for following it along one path."""
    cells, following = products * horizon, 1e-6 * horizon + 1e-7 * products * horizon
    match method.name:
        case "auto":
            return Effort(0.004 + 2e-4 * cells, 2e-6 * cells)
        case "eoq" | "order_up_to":
            return Effort(0.002 + 1.5e-4 * cells, following)
        case "hominv" | "wagner_whitin":
            return Effort(0.004 + 6e-5 * cells, 0)
        case "exact":
            return Effort(min(6e-4 * cells * horizon, time_limit), 0)
        case "sominv":
            return Effort(min(0.6 + 0.01 * cells, time_limit), 0)
    return Effort(min(2e-3 * cells * horizon**1.3, time_limit), 0)


def policy_effort(policy: Policy, products: int, horizon: int) -> Effort:
    """For tuning a standing policy, and for following it along one path."""
    tuning = len(policy.review_periods) * products * (0.08 if policy.name in ("s_S", "r_Q") else 0.01)
    return Effort(tuning, 1e-6 * horizon + 1e-7 * products * horizon)
