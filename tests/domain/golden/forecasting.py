"""Recorded results of every forecasting model, of backtests and diagnostics, and of every generator.

They catch a change of results that was not meant. After one that was, record them again with
`python -m tests.domain.golden.forecasting`, and check that only the expected cases differ.
"""

import json
import zlib
from collections import defaultdict
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from domain.control import Control
from domain.demand.request import Loaded
from domain.experiments import experiments, simulations
from domain.forecast.backtests import BacktestRequest, run_backtest
from domain.forecast.catalog import MODELS
from domain.forecast.diagnostics import DiagnosticsRequest, run_diagnostics
from tests.domain.forecast.sales import MONDAY, WEEK, day, forecast, named, series

RECORD = Path(__file__).with_suffix(".json")
GENERATORS = (
    *("auto", "normal", "skew_normal", "skew_t", "gamma", "poisson", "poisson_counts"),
    *("multivariate_skew_normal", "multivariate_skew_t", "garma"),
)


def short_days():
    """Whole and fractional units, a slow mover, gaps and a price."""
    random = np.random.default_rng(1)
    price = np.where(random.random(66) < 0.2, 8.0, 10.0)
    rate = np.tile(WEEK, 8) * (10 / price[:56]) ** 2
    gappy = [None if at in (0, 1, 20, 33) else value for at, value in enumerate(random.gamma(9, rate / 4))]
    return {
        "entries": [series(random.poisson(rate)), series(gappy, "b"), series(random.poisson(0.5, 56), "c")],
        "covariates": [{"name": "price", "start": MONDAY, "values": price.tolist()}],
        "horizon": 10,
    }


def long_days():
    """A yearly season, closed Sundays, holidays, launches, an outlier and a product that stopped."""
    random, days = np.random.default_rng(2), np.arange(1_080)
    shape = np.array([1, 1, 1.1, 1.2, 1.5, 2, 0])[days % 7] * np.exp(0.4 * np.cos(days / 58.13))
    sold = random.poisson(np.geomspace(0.1, 200, 12)[:, None] * shape * random.gamma(30, 1 / 30, 1_080))
    sold[5, 1_050], sold[6, 900:] = 400, 0
    firsts = [0] * 9 + [500, 1_000, 1_075]
    entries = [
        series(row[first:], f"p{at}", day(first), groups=[f"g{at % 2}"])
        for at, (row, first) in enumerate(zip(sold, firsts, strict=True))
    ]
    return {
        "entries": entries,
        "country": "DE",
        "closed_dates": [day(700), day(1_085)],
        "judgements": [{"product": "p8", "weekdays": ["friday"], "percent": [10, 30]}],
        "horizon": 30,
    }


def coarse(frequency, season, length, count=2):
    random, periods = np.random.default_rng(3), np.arange(length)
    rate = (1 + 0.01 * periods) * (1.5 + np.sin(2 * np.pi * periods / season))
    entries = [
        series(random.poisson(rate * size), f"p{at}", date(2018, 1, 1))
        for at, size in enumerate(np.geomspace(80, 2, count))
    ]
    return {"entries": entries, "frequency": frequency, "horizon": 6}


def _forecast(inputs, model):
    fields = inputs()
    return forecast(
        *fields.pop("entries"), model=model, paths=200, include=["fitted", "components"], **fields
    )


def _job(run, request_model, **fields):
    inputs = short_days()
    return run(request_model(series=inputs.pop("entries"), **inputs, **fields), Loaded(), Control())


def _chunked(job, request_model, **fields):
    request = request_model(series=short_days()["entries"][:2], **fields)
    indices = range(job.count_chunks(request, Loaded()))
    chunks = [job.run_chunk(request, Loaded(), index, Control()) for index in indices]
    return job.combine(request, Loaded(), chunks, Control())


months = partial(coarse, "month", 12, 40)
CASES = {
    **{f"{name}, days": partial(_forecast, short_days, named(name)) for name in MODELS if name != "best"},
    **{
        f"{name}, months": partial(_forecast, months, named(name))
        for name in MODELS
        if name not in ("best", "ensemble")
    },
    **{
        f"best by {criterion}": partial(
            _forecast,
            short_days,
            {"name": "best", "models": ["lm", "brm", "croston"], "criterion": criterion},
        )
        for criterion in ("rolling_origin", "fit", "simulated")
    },
    "auto, three years of days": partial(_forecast, long_days, "auto"),
    "auto, weeks": partial(_forecast, partial(coarse, "week", 52, 170, 40), "auto"),
    "backtest": partial(_job, run_backtest, BacktestRequest, models=["lm", "bdlm2"], origins=2, paths=200),
    "diagnostics": partial(_job, run_diagnostics, DiagnosticsRequest, model="lm"),
    **{
        f"{name} generator": partial(
            _chunked, simulations, simulations.SimulationRequest, generator=name, length=30, replications=2
        )
        for name in GENERATORS
    },
    "forecast study": partial(
        _chunked,
        experiments,
        experiments.ExperimentRequest,
        factors={"model": ["lm", "seasonal_naive"], "horizon": [3, 7]},
        replications=6,
    ),
}


def digest(result):
    """For each field, two levels deep: the count, and a position-weighted sum, of its values."""
    found = defaultdict(list)

    def walk(value, path):
        if isinstance(value, dict):
            for key, each in value.items():
                if key not in ("detail", "reading", "conclusion", "dates", "severity"):
                    walk(each, (*path, key)[:2])
        elif isinstance(value, list):
            for each in value:
                walk(each, path)
        elif value is not None:
            number = zlib.crc32(value.encode()) / 2**32 if isinstance(value, str) else float(value)
            found[".".join(path)].append(number)

    walk(result.model_dump(mode="json"), ())
    # arcsinh keeps one huge value from hiding a change in the others.
    return {
        path: [len(values), round(float(np.arcsinh(values) @ (2 + np.sin(np.arange(len(values))))), 6)]
        for path, values in found.items()
    }


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(digest(run()))}" for name, run in CASES.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
