from dataclasses import dataclass
from datetime import date

import numpy as np
import pytest

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.auto import Auto

MONDAY = date(2024, 1, 1)


@dataclass
class Answer:
    prediction: Prediction

    @property
    def mean(self):
        return self.prediction.mean

    @property
    def rows(self):
        return np.arange(len(self.mean))

    def quantile(self, level):
        return self.prediction.quantiles(self.rows, np.array([level]))[..., 0]

    def paths(self, count=2000, seed=0):
        return self.prediction.sample(self.rows, count, seed)


@pytest.fixture
def auto():
    """Forecast one series, or a row a product."""

    def run(values, horizon=14, frequency="day", start=MONDAY, lower_bounds=None, **options):
        values = np.atleast_2d(np.array(values, dtype=float))
        names = tuple(f"p{row}" for row in range(len(values)))
        bounds = None if lower_bounds is None else np.atleast_2d(lower_bounds)
        panel = Panel(names, Timeline(frequency, start, values.shape[1]), values, bounds)
        return Answer(Auto().predict(Task(panel, horizon, **options)))

    return run


@pytest.fixture
def draw():
    return np.random.default_rng(7)
