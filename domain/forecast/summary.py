"""Quantiles of a prediction, by period and over the horizon, a block of products at a time."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from domain.arrays import Flags, Floats, listed
from domain.control import Control
from domain.demand.distribution import default_path_count, row_blocks
from domain.errors import InvalidInput
from domain.forecast.contract import Prediction
from domain.forecast.predictions import path_quantiles
from domain.limits import MOST_PATH_CELLS
from domain.schema import Frozen, Probability

Levels = Annotated[
    list[Probability], Field(min_length=1, max_length=99), AfterValidator(lambda levels: sorted(set(levels)))
]
MOST_RESULT_NUMBERS = 20_000_000


class Total(Frozen):
    """Demand over the whole horizon."""

    mean: float
    """Expected units."""
    quantiles: dict[str, float]
    """Units by quantile level. They come from the paths' totals, not from adding the periods' quantiles."""


@dataclass(frozen=True, eq=False)
class Summary:
    levels: list[float]
    mean: Floats
    """Row × period."""
    quantiles: Floats
    """Row × period × level."""
    total_quantiles: Floats
    """Row × level."""

    def as_fields(self) -> list[dict[str, Any]]:
        """Each row's `mean`, `quantiles` and `total`, as a result holds them."""
        keys = [str(level) for level in self.levels]
        columns = (self.mean, self.quantiles.swapaxes(1, 2), self.mean.sum(axis=1), self.total_quantiles)
        return [
            {
                "mean": mean,
                "quantiles": dict(zip(keys, quantiles, strict=True)),
                "total": {"mean": total, "quantiles": dict(zip(keys, total_quantiles, strict=True))},
            }
            for mean, quantiles, total, total_quantiles in zip(*map(listed, columns), strict=True)
        ]


def path_count(asked: int | None, products: int, periods: int) -> int:
    """How many paths to draw, refusing more than a job may take."""
    count = asked or default_path_count(products, periods)
    if products * periods * count > MOST_PATH_CELLS:
        raise InvalidInput(
            f"{products:,} products × {periods:,} periods × {count:,} paths is over the limit of "
            f"{MOST_PATH_CELLS:,}. Lower `paths` or `horizon`, or pick products with `only`.",
            "/paths" if asked else "/horizon",
        )
    return count


def check_result_size(numbers: int, remedy: str, pointer: str) -> None:
    if numbers > MOST_RESULT_NUMBERS:
        raise InvalidInput(
            f"The result would hold {numbers:,} numbers; the limit is {MOST_RESULT_NUMBERS:,}. {remedy}",
            pointer,
        )


def summarise(
    prediction: Prediction, levels: list[float], whole: Flags, count: int, seed: int, control: Control
) -> Summary:
    """`levels` must rise. The quantiles of products flagged in `whole` are whole numbers."""
    size, horizon = prediction.mean.shape
    wanted = np.array(levels)
    quantiles, totals = np.empty((size, horizon, len(levels))), np.empty((size, len(levels)))
    for rows in row_blocks(size, horizon * count):
        paths = prediction.sample(rows, count, seed)
        exact = prediction.quantiles
        quantiles[rows] = exact(rows, wanted) if exact else path_quantiles(paths, wanted)
        totals[rows] = path_quantiles(paths.sum(axis=1), wanted)
        control.report((rows[-1] + 1) / size)
    quantiles.sort(axis=2)
    if horizon == 1:
        totals = quantiles[:, 0].copy()
    quantiles[whole], totals[whole] = np.rint(quantiles[whole]), np.rint(totals[whole])
    return Summary(levels, prediction.mean, quantiles, totals)
