"""The forecast for one group of products, which learn from each other."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from domain.arrays import Flags, Floats
from domain.forecast.auto.cases import Cases
from domain.forecast.auto.explain import explain
from domain.forecast.auto.factors import learn_factors
from domain.forecast.auto.learner import Demand, Lessons, apply, learn
from domain.forecast.auto.lookup import linked_scores, to_demand
from domain.forecast.auto.rehearsal import rehearse
from domain.forecast.contract import Task

CELLS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class Group:
    demand: Demand
    whole: Flags
    lessons: Lessons
    carried: Floats
    fits: list[dict[str, Any]]

    def demand_at(self, row: int, scores: Floats) -> Floats:
        """Turn one product's normal scores, period × path, into demand, in place."""
        of = self.demand
        to_demand(
            scores,
            of.chance[row],
            of.size[row],
            of.sigma[row],
            of.fast[row],
            self.lessons.shapes,
            self.whole[row],
        )
        return scores

    def paths(self, row: int, own: Floats, shared: Floats) -> Floats:
        together = self.lessons.dependence.together
        return self.demand_at(
            row, linked_scores(own, shared, together, self.demand.lasting[row], self.carried)
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    group: Group
    history: dict[str, Floats]
    """The level and each factor, product × history."""
    predictions: Floats


def fit_group(task: Task) -> Fitted:
    products, length = task.history.values.shape
    factors = learn_factors(task)
    task.control.check()
    tracked = rehearse(factors)
    lessons = learn(tracked.rehearsal)
    pieces, fits = [], []
    for rows in np.array_split(
        np.arange(products), min(products * task.horizon // CELLS_AT_ONCE + 1, products)
    ):
        task.control.check()
        leads = np.broadcast_to(np.arange(1, task.horizon + 1), (len(rows), 1, task.horizon))
        origins = np.full((len(rows), 1), length)
        cases = Cases(
            factors, rows, tracked.latest[rows], origins, leads, tracked.rehearsal.cases.first_dispersion
        )
        pieces.append(apply(lessons, cases))
        fits += explain(cases, pieces[-1])
    demand = Demand(
        *(np.concatenate([getattr(piece, each.name) for piece in pieces]) for each in fields(Demand))
    )
    level = tracked.levels * factors.sales.unit[:, None]
    history = {"level": level} | {name: part.fitted[:, :length] for name, part in factors.parts.items()}
    closed = np.isnan(factors.sales.values) & (task.history.values == 0) & ~np.isnan(level)
    predictions = np.where(closed, 0, level * factors.fitted[:, :length])
    group = Group(demand, factors.sales.whole, lessons, lessons.dependence.carried(task.horizon), fits)
    return Fitted(group, history, predictions)
