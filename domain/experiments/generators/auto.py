"""The generator for someone who does not want to choose one."""

from typing import Literal

import numpy as np

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.experiments.generators.contract import DEFAULT_MEAN, Draws, Generator, Size
from domain.experiments.generators.counts import CountsGenerator
from domain.experiments.generators.seasonal_errors import SkewTGenerator

# With more periods at 0 than this, continuous errors would often be cut off there, which raises the mean.
MOST_ZEROS = 0.05


class AutoGenerator(Generator):
    """`poisson_counts` for a product sold in whole units that often sells none, and else `skew_t`."""

    name: Literal["auto"] = "auto"
    """Names this generator."""
    mean: Size = DEFAULT_MEAN
    """Units a period, on average. By default the history's, if there is one."""

    def _skew_t(self) -> SkewTGenerator:
        return SkewTGenerator(name="skew_t", **self.model_dump(include={"mean"}, exclude_unset=True))

    def draw(self, timeline: Timeline, count: int, random: np.random.Generator) -> Draws:
        return self._skew_t().draw(timeline, count, random)

    def fitted_to(self, history: Panel) -> Generator:
        counts = CountsGenerator(
            name="poisson_counts", **self.model_dump(include={"mean"}, exclude_unset=True)
        ).fitted_to(history)
        factors = np.broadcast_to(counts.season_factors, history.timeline.season_length)
        is_open = history.known[0] & (factors[history.timeline.season_positions] > 0)
        sparse = (history.values[0, is_open] == 0).sum() > MOST_ZEROS * is_open.sum()
        return counts if sparse and history.whole[0] else self._skew_t().fitted_to(history)
