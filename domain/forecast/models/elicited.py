"""A forecast from an expert's answers alone (thesis section 3.3)."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from domain.arrays import Floats, Ints, listed
from domain.demand.distribution import row_normals
from domain.errors import InvalidInput
from domain.forecast.contract import Prediction, Task
from domain.forecast.models.numerics.seasons import LONGEST_SEASON, SeasonalModel, positions_in
from domain.limits import MOST_PRODUCTS
from domain.schema import Amount, Code, Frozen

FIVE_LEVELS = np.array([0, 0.1, 0.5, 0.9, 1])


def _rising(points: list[float]) -> list[float]:
    if len(points) not in (3, 5):
        raise ValueError("Give 3 points (least, most common, most) or 5 (least, low, usual, high, most).")
    if points != sorted(points):
        raise ValueError("Put the points in order, from the least to the most.")
    return points


def _nested(value: Any) -> Any:
    return [value] if isinstance(value, list) and value and not isinstance(value[0], list | tuple) else value


Points = Annotated[list[Amount], Field(max_length=5), AfterValidator(_rising)]


class ExpertEstimate(Frozen):
    """What an expert expects a product to sell in one period."""

    product: Code | None = None
    """The product that it is about. By default, every product with no estimate of its own."""
    points: Annotated[
        list[Points], BeforeValidator(_nested, json_schema_input_type=list[Points] | Points)
    ] = Field(min_length=1, max_length=LONGEST_SEASON)
    """Units: [least, most common, most], or [least, low, usual, high, most], where low and high are passed
    one time in ten. Give one list for all periods, or one for each place in the season, from Monday, the
    year's first week or January."""


class Elicited(SeasonalModel):
    """An expert's three or five points for each place in the season. It needs no history."""

    name: Literal["elicited"] = "elicited"
    estimates: list[ExpertEstimate] = Field(min_length=1, max_length=MOST_PRODUCTS)
    """The expert's answers, for each product or for all."""
    persistence: float = Field(0.25, ge=0, le=1)
    """The correlation between any two periods of a path: an expert who is too low on one day tends to be
    too low on all. It widens the total and leaves each period's own distribution as given."""
    use_when = "A product or a site is new, and someone knows roughly what it will sell."

    def predict(self, task: Task) -> Prediction:
        from scipy.special import ndtr

        season = self.season_of(task)
        by_product = self._by_product(season)
        chosen = [by_product.get(product) or by_product.get(None) for product in task.history.products]
        answers = [points or [[0.0] * 3] for points in chosen]
        positions, length = positions_in(task.timeline, season), task.history.timeline.length

        def at_levels(row: int, levels: Floats) -> Floats:
            places, values = positions[length:] % len(answers[row]), np.empty_like(levels)
            for place in np.unique(places):
                values[places == place] = _quantiles(answers[row][place], levels[places == place])
            return values

        def quantiles(rows: Ints, levels: Floats) -> Floats:
            values = np.tile(np.asarray(levels, dtype=float), (len(rows), task.horizon, 1))
            for out, row in zip(values, rows, strict=True):
                out[:] = at_levels(row, out)
            return values

        def sample(rows: Ints, count: int, seed: int) -> Floats:
            paths = np.sqrt(1 - self.persistence) * row_normals(rows, (task.horizon, count), seed)
            paths += np.sqrt(self.persistence) * row_normals(rows, (1, count), seed, stream=1)
            for out, row in zip(paths, rows, strict=True):
                out[:] = at_levels(row, ndtr(out))
            return paths

        means = np.array([np.resize([_mean(points) for points in answer], season) for answer in answers])
        unanswered = "The expert gave no estimate for it. Add one to `estimates`."
        return Prediction(
            means[:, positions[length:]],
            sample,
            [
                {"points": answer, "means": listed(own[: len(answer)])}
                for answer, own in zip(answers, means, strict=True)
            ],
            quantiles,
            fitted=means[:, positions[:length]],
            failures={row: unanswered for row, points in enumerate(chosen) if points is None},
        )

    def _by_product(self, season: int) -> dict[str | None, list[list[float]]]:
        by_product: dict[str | None, list[list[float]]] = {}
        for index, estimate in enumerate(self.estimates):
            pointer = f"/model/estimates/{index}"
            if len(estimate.points) not in (1, season):
                raise InvalidInput(
                    f"Give one list of points, or {season}: one for each place in the season.",
                    f"{pointer}/points",
                )
            if estimate.product in by_product:
                raise InvalidInput(
                    "An earlier estimate covers the same products. Keep one.", f"{pointer}/product"
                )
            by_product[estimate.product] = estimate.points
        return by_product


def _quantiles(points: list[float], levels: Floats) -> Floats:
    """Three points are a triangular distribution. Between five, the distribution function is linear."""
    if len(points) == 5:
        return np.interp(levels, FIVE_LEVELS, points)
    least, mode, most = points
    rising = least + np.sqrt(levels * (most - least) * (mode - least))
    falling = most - np.sqrt((1 - levels) * (most - least) * (most - mode))
    return np.where(levels * (most - least) < mode - least, rising, falling)


def _mean(points: list[float]) -> float:
    return float(np.trapezoid(points, FIVE_LEVELS) if len(points) == 5 else np.mean(points))
