"""Compiles the kernels, or loads them from numba's cache, so that no search pays for that from its time."""

from datetime import date
from functools import cache

import numpy as np

from domain.control import Control
from domain.demand.distribution import normal_distribution
from domain.demand.periods import Timeline
from domain.inventory.assemble import Trade, assemble
from domain.inventory.contract import Search
from domain.inventory.optimisers.annealing import Annealer
from domain.inventory.optimisers.beam import planned_together
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.drafting import Drafter
from domain.inventory.optimisers.hominv import Hominv
from domain.inventory.optimisers.needs import Needs, needs_of
from domain.inventory.optimisers.pattern_search import policy_orders
from domain.inventory.problem import Problem
from domain.inventory.terms import ProductTerms


def _specimen() -> tuple[Problem, Needs]:
    names, demand = ("a", "b"), np.ones((2, 2))
    distribution = normal_distribution(names, Timeline("day", date(2024, 1, 1), 2), demand, 0 * demand)
    problem, _ = assemble(
        Trade(products=[ProductTerms(product=name, price=1) for name in names]), distribution
    )
    return problem, needs_of(problem, demand)


@cache
def warm_patterns() -> None:
    problem, needs = _specimen()
    policy_orders(problem, needs.demand, Hominv(), 0, Clock.start(Search(1e6)))


@cache
def warm_ladders() -> None:
    drafter = Drafter.of(*_specimen(), Control())
    drafter.priced(drafter.plain_prices(), drafter.rows)
    draft = Annealer(drafter, drafter.plain_prices(), seed=0).greedy()
    planned_together(drafter, draft, drafter.plain_prices(), drafter.rows, 1, Clock.start(Search(1e6)))
