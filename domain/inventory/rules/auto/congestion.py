"""Shadow prices for the periods in which the budget or the vehicles will run out.

They make buying early pay where it relieves a crowded period. Each round moves them some way toward the
prices seen in simulation, and keeps the move only if the simulated profit rises.
"""

import time
from dataclasses import dataclass

import numpy as np

from domain.arrays import Floats
from domain.inventory.continuation import chained
from domain.inventory.ledger import run_ledger
from domain.inventory.rules.auto import layout
from domain.inventory.rules.auto.programme import Programme

CELLS, FEWEST_PATHS, MOST_PATHS = 20_000, 1, 48
FIRST_MOVE, SMALLEST_MOVE = 0.1, 0.002


@dataclass(frozen=True, eq=False)
class Trial:
    money_price: Floats
    space_price: Floats
    profit: float
    money_seen: Floats
    space_seen: Floats


def price_congestion(programme: Programme, tries: int, deadline: float) -> None:
    """Leaves the programme solved at the best prices found."""
    problem, everyone = programme.problem, np.arange(len(programme.terms))
    count = int(np.clip(CELLS // problem.price.size, FEWEST_PATHS, MOST_PATHS))
    timeline = problem.timeline.window(0, programme.economics.horizon)
    demand = chained(programme.paths, timeline, problem.horizon, count).astype(float)  # type: ignore[arg-type]
    walker, usual = (
        programme.walker(everyone, problem.horizon),
        programme.bays[:, :, layout.SPACE_PRICE].copy(),
    )

    def simulate(money_price: Floats, space_price: Floats) -> Trial:
        walks = [walker.walk(demand[:, :, 0])]
        walks += [walker.walk(demand[:, :, path], walks[0].orders[:, 0]) for path in range(1, count)]
        ledger = run_ledger(problem, np.stack([walk.orders for walk in walks], axis=2), demand)
        service = programme.terms[:, layout.SERVICE_PRICE] @ ledger.short.sum(axis=1)
        money = np.mean([walk.money_shadows for walk in walks], axis=0)
        space = np.maximum(np.mean([walk.space_shadows for walk in walks], axis=0), usual)
        return Trial(money_price, space_price, (ledger.profit - service).mean(), money, space)

    best = last = simulate(np.zeros(problem.horizon), usual)
    move = FIRST_MOVE
    for _ in range(tries):
        if move < SMALLEST_MOVE or not (best.money_seen.any() or (best.space_seen > usual).any()):
            break
        if time.monotonic() > deadline:
            break
        money = best.money_price + move * (best.money_seen - best.money_price)
        space = best.space_price + move * (best.space_seen - best.space_price)
        programme.set_prices(money, space)
        programme.solve(everyone)
        last = simulate(money, space)
        best, move = (last, min(1.5 * move, 0.5)) if last.profit > best.profit else (best, move / 3)
    if last is not best:
        programme.set_prices(best.money_price, best.space_price)
        programme.solve(everyone)
