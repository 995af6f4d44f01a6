"""Times the batched models against a loop over the nearest statsmodels model, in CPU seconds.

Both sides fit every product and give its mean and a 90% band for 14 days. Run it with
`python benchmarks/model_speed.py`. `--looped N` times the loops on N products and scales the figure up.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.statespace.structural import UnobservedComponents
from threadpoolctl import threadpool_limits

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.catalog import MODELS
from domain.forecast.contract import Task

HORIZON, TARGET = 14, 20


def autoregression(series: Floats) -> None:
    fit = AutoReg(series, lags=1, seasonal=True, period=7).fit()
    fit.get_prediction(len(series), len(series) + HORIZON - 1).conf_int(alpha=0.1)


def linear_trend(series: Floats) -> None:
    UnobservedComponents(series, "local linear trend").fit(disp=False).get_forecast(HORIZON).conf_int(
        alpha=0.1
    )


def seasonal_level(series: Floats) -> None:
    UnobservedComponents(series, "local level", seasonal=7).fit(disp=False).get_forecast(HORIZON).conf_int(
        0.1
    )


NEAREST = {"lm": autoregression, "brm": autoregression, "bdlm2": linear_trend, "mdlm2": seasonal_level}


def sales(products: int, periods: int) -> Floats:
    generator = np.random.default_rng(0)
    level = generator.lognormal(3.5, 0.7, (products, 1))
    drift = np.exp(generator.normal(0, 0.02, (products, periods)).cumsum(axis=1))
    week = generator.lognormal(0, 0.2, (products, 7))[:, np.arange(periods) % 7]
    return generator.poisson(level * drift * week).astype(float)


def batched(name: str, values: Floats) -> None:
    rows = np.arange(len(values))
    history = Panel(tuple(map(str, rows)), Timeline("day", date(2024, 1, 1), values.shape[1]), values)
    prediction = MODELS[name].model_validate({}).predict(Task(history, HORIZON))
    assert prediction.quantiles is not None
    assert not prediction.failures
    prediction.quantiles(rows, np.array([0.05, 0.95]))


def looped(name: str, values: Floats) -> None:
    with warnings.catch_warnings(action="ignore"):
        for series in values:
            NEAREST[name](series)


def seconds(work: Callable[[Floats], None], values: Floats) -> float:
    """After a first small run, so that neither side pays for imports or compilation."""
    work(values[:2])
    began = time.process_time()
    work(values)
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, default=1_000)
    parser.add_argument("--periods", type=int, default=100)
    parser.add_argument("--looped", type=int)
    arguments = parser.parse_args()
    values, slow = sales(arguments.products, arguments.periods), []
    sample = values[: arguments.looped]
    print(f"{'model':8}{'ours':>8}{'loop':>9}{'ratio':>8}")
    for name in NEAREST:
        ours = seconds(partial(batched, name), values)
        theirs = seconds(partial(looped, name), sample) * len(values) / len(sample)
        print(f"{name:8}{ours:8.3f}{theirs:9.2f}{theirs / ours:8.0f}", flush=True)
        slow += [name] * (theirs < TARGET * ours)
    if slow:
        raise SystemExit(f"Less than {TARGET} times faster: {', '.join(slow)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
