from datetime import date

import numpy as np
import pytest

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.contract import Regressor, Task


@pytest.fixture
def task_of():
    """Builds a task from rows of history that start on Monday 1 January 2024."""

    def build(values, horizon=7, frequency="day", covariates=None, **fields):
        values = np.atleast_2d(np.array(values, dtype=float))
        timeline = Timeline(frequency, date(2024, 1, 1), values.shape[1])
        history = Panel(tuple(f"p{row}" for row in range(len(values))), timeline, values)
        known = timeline.length + horizon
        regressors = tuple(Regressor(name, np.atleast_2d(x), known) for name, x in (covariates or {}).items())
        return Task(history, horizon, regressors, **fields)

    return build


@pytest.fixture
def generator():
    return np.random.default_rng(7)


@pytest.fixture
def weekly_sales(generator):
    """Builds product × day sales near 200, with a weekly pattern and a wandering level."""

    def build(products=1, days=70):
        week = np.array([-30, -20, -10, 0, 10, 35, 15])[np.arange(days) % 7]
        level = 200 + generator.normal(0, 2, (products, days)).cumsum(axis=1)
        return level + week + generator.normal(0, 8, (products, days))

    return build


@pytest.fixture
def reference_series(reference_data):
    return lambda name: np.loadtxt(reference_data / "reference" / f"{name}.csv", delimiter=",", skiprows=1)[
        :, 1
    ]
