"""The factors that an experiment can vary, and the names of their levels."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, Field

from domain.experiments.generators import AnyGenerator
from domain.experiments.generators.contract import Size
from domain.experiments.generators.garma import Link
from domain.forecast.catalog import AnyModel
from domain.forecast.models.garma.model import GarmaFamily
from domain.inventory.methods import AnyMethod
from domain.inventory.rules.catalog import AnyPolicy
from domain.limits import LONGEST_HORIZON
from domain.schema import Amount, Code, Frozen

MOST_LEVELS = 25
LONGEST_SERIES = 3_000
LONGEST_LABEL = 80

Level = TypeVar("Level")
Levels = Annotated[
    list[Level] | None,
    Field(min_length=1, max_length=MOST_LEVELS),
    BeforeValidator(lambda value: value if value is None or isinstance(value, list) else [value]),
]


class Factors(Frozen):
    """Each factor's levels. Every combination is run, and a factor with one level is a fixed setting."""

    model: Levels[AnyModel] = None
    """All studies: forecasting models, by name or with options."""
    method: Levels[AnyMethod] = None
    """Policy study: planning methods, by name or with options."""
    policy: Levels[AnyPolicy] = None
    """Policy study: standing policies, in place of `method`."""
    generator: Levels[AnyGenerator] = None
    """Forecast and policy studies: what makes the demand. It is fitted to the history, if there is one."""
    mean: Levels[Size] = None
    """Forecast and lot-size studies: the generator's mean, in units a period."""
    skew: Levels[Annotated[float, Field(ge=-1_000, le=1_000)]] = None
    """Forecast study: the skew of skew normal and skew t errors."""
    length: Levels[Annotated[int, Field(ge=4, le=LONGEST_SERIES)]] = None
    """Forecast and lot-size studies: periods in each series, the horizon included."""
    horizon: Levels[Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]] = None
    """All studies: periods forecast or planned."""
    equation: Levels[Annotated[int, Field(ge=1, le=7)]] = None
    """Forecast study: the equation of the models that have one."""
    protocol: Levels[Literal["honest", "papers"]] = None
    """Forecast and policy studies. `honest` decides before seeing the demand that is scored. `papers` picks
    `brm`'s percentile on that very demand, or plans for it, which nobody can do in practice."""
    opening_stock: Levels[Amount | Annotated[dict[Code, Amount], Field(max_length=2_000)]] = None
    """Policy study: units on hand, as one number for every product or by product."""
    opening_cover: Levels[Annotated[float, Field(ge=0, le=LONGEST_HORIZON)]] = None
    """Policy study: stock on hand in periods of mean demand, in place of `opening_stock`."""
    stock_valuation: Levels[Literal["terms", "free"]] = None
    """Policy study: `terms` values stock at each product's `stock_value`, `free` at 0 as in the thesis."""
    family: Levels[GarmaFamily] = None
    """Lot-size study: the distribution of demand."""
    link: Levels[Link] = None
    """Lot-size study: the link function."""
    sd: Levels[Size] = None
    """Lot-size study: σ, the deviation of a period's demand given the past, in units."""
    percentile: Levels[Annotated[float, Field(ge=0.1, le=99.9)]] = None
    """Lot-size study: the scenarios are centred on this percentile of the forecast, not on its mean."""


def _short(level: Any) -> str:
    if isinstance(level, BaseModel):
        return str(dict(level)["name"])
    if isinstance(level, dict):
        return "/".join(_short(units) for units in level.values())
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def _full(level: Any) -> str:
    if isinstance(level, dict):
        return ", ".join(f"{product}={_short(units)}" for product, units in level.items())
    if not isinstance(level, BaseModel):
        return _short(level)
    options = level.model_dump(mode="json", exclude_unset=True, exclude={"name"})
    written = (f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in options.items())
    return f"{_short(level)}({', '.join(written)})".replace('"', "").removesuffix("()")


def label_levels(levels: Sequence[Any]) -> list[str]:
    """A name alone where that tells the levels apart, else with its options, else with a number too."""
    shared = Counter(map(_short, levels))
    labels = [_short(level) if shared[_short(level)] == 1 else _full(level) for level in levels]
    labels = [label if len(label) <= LONGEST_LABEL else f"{label[:LONGEST_LABEL]}…" for label in labels]
    return [label if labels.count(label) == 1 else f"{label} #{at}" for at, label in enumerate(labels, 1)]
