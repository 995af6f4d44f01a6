"""Forecasts for categories and the total, as sums of their products' paths."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from domain.arrays import Floats, Ints, listed
from domain.control import Control
from domain.demand.distribution import row_blocks
from domain.demand.series import Groups
from domain.demand.totals import summed
from domain.errors import InvalidInput
from domain.forecast.contract import Prediction
from domain.forecast.pipeline.projection import Projection, project
from domain.forecast.pipeline.training_data import TrainingData
from domain.forecast.request import ForecastingRequest
from domain.forecast.summary import Total, check_result_size, summarise
from domain.schema import Frozen

TOTAL = "total"
UNGROUPED = "(none)"


class DirectForecast(Frozen):
    """The same model run on the group's summed history, without products' own covariates and judgements."""

    model: str
    """The model that really produced these numbers."""
    mean: list[float]
    """Expected units in each period."""
    total_mean: float
    """Expected units over the whole horizon."""


class GroupForecast(Frozen):
    """The summed demand of several products. Its mean is the sum of theirs."""

    level: str | None
    """The level, such as `category`; `total` for all products; null for a group given by name alone."""
    name: str
    """The group's name. `(none)` holds the products that have no group at this level."""
    product_count: int
    """How many products it adds up."""
    dates: list[date]
    """The first day of each period."""
    mean: list[float]
    """Expected units in each period."""
    quantiles: dict[str, list[float]]
    """Units in each period, by quantile level, from the products' joint paths."""
    total: Total
    """Units over the whole horizon."""
    direct: DirectForecast | None
    """For comparison. Null where the model rests on an expert's figures for single products."""


@dataclass(frozen=True, eq=False)
class Group:
    level: str | None
    name: str
    rows: Ints


def find_groups(products: Sequence[str], groups: Mapping[str, Groups]) -> list[Group]:
    """The groups that hold any of the products, and then the total. Empty if no product has a group."""
    members: dict[tuple[str | None, str], list[int]] = defaultdict(list)
    for row, product in enumerate(products):
        own = groups.get(product) or []
        for key in own.items() if isinstance(own, dict) else [(None, name) for name in dict.fromkeys(own)]:
            members[key].append(row)
    if not members:
        return []
    found = [Group(level, name, np.array(rows)) for (level, name), rows in members.items()]
    every = np.arange(len(products))
    levels = dict.fromkeys(group.level for group in found if group.level is not None)
    if len(levels) > 20:
        raise InvalidInput("Products' `groups` may use at most 20 levels, such as `category` and `brand`.")
    for level in levels:
        placed = np.concatenate([group.rows for group in found if group.level == level])
        if len(rest := np.setdiff1d(every, placed)):
            found.append(Group(level, UNGROUPED, rest))
    return [*sorted(found, key=lambda group: group.level or ""), Group(TOTAL, TOTAL, every)]


def forecast_groups(
    request: ForecastingRequest,
    data: TrainingData,
    projection: Projection,
    groups: Sequence[Group],
    levels: list[float],
    count: int,
    control: Control,
) -> list[GroupForecast]:
    products, horizon = projection.prediction, projection.timeline.length
    check_result_size(
        len(groups) * horizon * (len(levels) + 3), "Use fewer groups or quantiles.", "/quantiles"
    )

    def sample(picked: Ints, count: int, seed: int) -> Floats:
        from scipy.sparse import csc_array

        rows = np.concatenate([groups[index].rows for index in picked])
        owners = np.repeat(np.arange(len(picked)), [len(groups[index].rows) for index in picked])
        needed, columns = np.unique(rows, return_inverse=True)
        membership = csc_array((np.ones(len(rows)), (owners, columns)))
        sums = np.zeros((len(picked), horizon * count))
        for block in row_blocks(len(needed), horizon * count):
            control.check()
            sums += membership[:, block] @ products.sample(needed[block], count, seed).reshape(len(block), -1)
        return sums.reshape(len(picked), horizon, count)

    mean = np.array([products.mean[group.rows].sum(axis=0) for group in groups])
    whole_products = projection.whole
    whole = np.array([whole_products[group.rows].all() for group in groups])
    summary = summarise(
        Prediction(mean, sample, ()), levels, whole, count, request.seed, control.part(0, 0.7)
    )
    direct = _direct(request, data, groups, horizon, control.part(0.7, 1))
    dates = projection.timeline.dates
    return [
        GroupForecast(
            level=group.level,
            name=group.name,
            product_count=len(group.rows),
            dates=dates,
            direct=own,
            **fields,
        )
        for group, own, fields in zip(groups, direct, summary.as_fields(), strict=True)
    ]


def _direct(
    request: ForecastingRequest, data: TrainingData, groups: Sequence[Group], horizon: int, control: Control
) -> Sequence[DirectForecast | None]:
    if request.model.heeds_expert:
        return [None] * len(groups)
    # NUL cannot be in a product's code, so nothing meant for a product reaches a group.
    recipes = {f"\0{index}": dict.fromkeys(group.rows.tolist(), 1.0) for index, group in enumerate(groups)}
    percentages = [each for each in request.judgements if each.percent is not None]
    sums = replace(data, history=summed(data.history, recipes))
    try:
        direct = project(
            request.model_copy(update={"judgements": percentages}), sums, horizon, control
        ).prediction
    except InvalidInput:
        # The model needs covariates, and all of them belong to single products.
        return [None] * len(groups)
    return [
        DirectForecast(model=model, mean=listed(mean), total_mean=listed(mean.sum()))
        for model, mean in zip(direct.models or (), direct.mean, strict=True)
    ]
