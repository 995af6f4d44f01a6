"""The `auto` method as requests name it."""

from typing import Literal

import numpy as np

from domain.demand.outlook import Outlook
from domain.inventory.contract import Method, Search, Solution
from domain.inventory.problem import Problem
from domain.inventory.rules.follow import follow


class AutoMethod(Method):
    """What earns most when you plan again each period and place only the orders due now."""

    name: Literal["auto"] = "auto"

    def solve(self, problem: Problem, outlook: Outlook, search: Search) -> Solution:
        levels = np.zeros(outlook.mean.shape)
        lack = np.maximum(problem.price - problem.unit_cost + problem.shortage_cost, 0).mean(axis=1)
        ratio = np.maximum(lack / (lack + problem.holding_cost.mean(axis=1) + 1e-12), problem.fill_rate)
        for rows, paths in outlook.blocks(250, search.seed):
            for row, own in zip(rows, paths, strict=True):
                for period in np.flatnonzero(problem.can_order[row]):
                    later = problem.arrival[row, period + 1 :][problem.can_order[row, period + 1 :]]
                    covered = own[period : later.min(initial=problem.horizon)].sum(axis=0)
                    levels[row, period] = np.quantile(covered, ratio[row])
        orders = follow(
            problem,
            lambda period, position: levels[:, [period]] - position,
            outlook.mean[:, :, None],
            outlook.mean,
            search.control,
        )
        return Solution(orders[:, :, 0])
