"""Shadow prices for the periods in which the budget or the vehicles will run out.

They make buying early pay where it relieves a period in which they bind. Each round moves them some way
toward the prices seen in simulation, and keeps the move only if the simulated profit rises.
"""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.inventory.ledger import run_ledger
from domain.inventory.planners.auto.dynamic_programme import DynamicProgramme, Rollout
from domain.inventory.planners.common.clock import Clock

CELLS, FEWEST_PATHS, MOST_PATHS = 20_000, 1, 48
# The share of the way that a round moves the prices. It grows after a gain, and shrinks after a loss.
FIRST_MOVE, SMALLEST_MOVE, LARGEST_MOVE = 0.1, 0.002, 0.5


@dataclass(frozen=True, eq=False)
class Trial:
    money_price: Floats
    space_price: Floats
    profit: float
    money_seen: Floats
    space_seen: Floats


def find_shadow_prices(programme: DynamicProgramme, tries: int, clock: Clock) -> None:
    """Leaves the programme solved at the best prices found."""
    problem, everyone = programme.problem.punctual, np.arange(len(programme.arrival))
    count = int(
        np.clip(CELLS // problem.price.size, FEWEST_PATHS, min(MOST_PATHS, programme.paths.far.shape[2]))
    )
    demand = _joint_paths(programme, count) * (problem.source_rank == 0)[:, None, None]
    rollout, usual = Rollout(programme, everyone, problem.horizon), programme.visits["space_price"].copy()

    def simulate(money_price: Floats, space_price: Floats) -> Trial:
        runs = [rollout.run(demand[:, :, 0])]
        runs += [rollout.run(demand[:, :, path], runs[0].orders[:, 0]) for path in range(1, count)]
        ledger = run_ledger(problem, np.stack([run.orders for run in runs], axis=2), demand)
        service = programme.tables.grids["multiplier"] @ ledger.short.sum(axis=1)
        money = np.mean([run.money_shadows for run in runs], axis=0)
        space = np.maximum(np.mean([run.space_shadows for run in runs], axis=0), usual)
        return Trial(money_price, space_price, (ledger.profit - service).mean(), money, space)

    best = last = simulate(np.zeros(problem.horizon), usual)
    move = FIRST_MOVE
    for _ in range(tries):
        if move < SMALLEST_MOVE or not (best.money_seen.any() or (best.space_seen > usual).any()):
            break
        if not clock.left:
            break
        money = best.money_price + move * (best.money_seen - best.money_price)
        space = best.space_price + move * (best.space_seen - best.space_price)
        programme.set_prices(money, space)
        programme.solve(everyone)
        last = simulate(money, space)
        best, move = (last, min(1.5 * move, LARGEST_MOVE)) if last.profit > best.profit else (best, move / 3)
    if last is not best:
        programme.set_prices(best.money_price, best.space_price)
        programme.solve(everyone)


def _joint_paths(programme: DynamicProgramme, count: int) -> Floats:
    """All products share their random numbers, so each is given other paths: by its rank in size, not its
    row."""
    totals, problem = programme.paths.far, programme.problem
    rank = np.argsort(np.lexsort((problem.on_hand, problem.unit_cost[:, 0], totals[:, 1].sum(axis=1))))
    picked = np.random.default_rng(0).random((len(rank), totals.shape[2])).argsort(axis=1)[rank, :count]
    return np.diff(np.take_along_axis(totals, picked[:, None, :], axis=2), axis=1)
