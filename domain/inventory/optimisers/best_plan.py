"""The search for the best plan under known demand.

1. Every product is planned on its ladder, and pricing what they share gives a bound. That proves most
   problems, and always leaves a plan to return.
2. The rest is split into parts that share nothing. Those furthest from their bound are annealed, and then
   handed to the mixed-integer solver: whole if they are small, and a few products at a time if not.
"""

from dataclasses import replace

import numpy as np

from domain.arrays import Ints
from domain.inventory.optimisers.annealing import Annealer
from domain.inventory.optimisers.beam import BEAM_PRODUCTS
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.drafting import Drafter
from domain.inventory.optimisers.goals import Outcome, given_the_rest, outcome_of, within_reach
from domain.inventory.optimisers.known_demand import Proof, solve_programme
from domain.inventory.optimisers.needs import Needs
from domain.inventory.optimisers.parts import alone, fleets_of, parts_of
from domain.inventory.optimisers.pricing import Bound, bound_at, lowest_bound
from domain.inventory.optimisers.sharing_kernel import Prices
from domain.inventory.problem import Problem

# In product-periods: what the solver gets at once from a large part, and the most that it gets whole.
NEIGHBOURHOOD_CELLS = 130
MOST_SOLVER_CELLS = 20_000


def best_plan(problem: Problem, needs: Needs, clock: Clock, gap: float, seed: int) -> Proof:
    first, bound = first_plan(problem, needs, clock.share(0.5), seed)
    parts = parts_of(problem)
    bounds = np.array([_bound_of(problem, bound, rows) for rows in parts])
    profits = np.array([_profit_of(problem, first, rows) for rows in parts])
    unsure = np.array([first.missed[rows].any() for rows in parts])
    doubt = np.where(unsure, np.inf, bounds - profits)
    waiting = [
        part for part in np.argsort(-doubt, kind="stable") if doubt[part] > 1e-9 * abs(profits[part]) + 1e-9
    ]
    orders, rows_left = first.orders.copy(), sum(len(parts[part]) for part in waiting)
    for part in waiting:
        rows = parts[part]
        if not clock.running() or (not unsure[part] and (bounds - profits).sum() <= gap * abs(profits.sum())):
            break
        its_problem, its_needs = alone(problem, rows), needs.take(rows)
        known = Proof(outcome_of(its_problem, its_needs, orders[rows]), bounds[part])
        turn = clock.turn(len(rows) / rows_left)
        prices = _prices_of(problem, bound.prices, rows)
        proof = _refined(its_problem, its_needs, known, prices, turn, gap, seed)
        orders[rows], profits[part], bounds[part] = proof.outcome.orders, proof.outcome.profit, proof.bound
        rows_left -= len(rows)
    outcome = outcome_of(problem, needs, orders) if waiting else first
    return Proof(outcome, max(float(bounds.sum()), outcome.profit))


def quick_plan(problem: Problem, needs: Needs, clock: Clock, seed: int) -> Outcome:
    """A good plan from the ladders alone, with no proof."""
    drafter = Drafter.of(problem, needs, clock.control)
    if not problem.coupled:
        return drafter.outcome(
            Annealer(drafter, drafter.with_lack_prices(drafter.plain_prices()), seed).greedy()
        )
    known, bound = first_plan(problem, needs, clock, seed)
    if len(problem.products) > BEAM_PRODUCTS or not clock.left:
        return known
    annealer = Annealer(drafter, bound.prices, seed)
    return known.or_better(drafter.outcome(annealer.regrouped(annealer.greedy(), clock)))


def first_plan(problem: Problem, needs: Needs, clock: Clock, seed: int) -> tuple[Outcome, Bound]:
    """A plan and a bound, however little time there is."""
    drafter = Drafter.of(problem, needs, clock.control)
    prices = drafter.with_lack_prices(drafter.plain_prices())
    known = drafter.outcome(Annealer(drafter, prices, seed).greedy())
    relaxed = _relaxed(problem, needs, known, clock)
    if known.missed.any():
        prices = relaxed.with_lack_prices(relaxed.plain_prices())
    bound = lowest_bound(relaxed, prices, known.profit, clock.share(0.5))
    if problem.coupled and clock.left and (known.missed.any() or not Proof(known, bound.total).closed(0)):
        prices = drafter.with_lack_prices(bound.prices._replace(lack=drafter.plain_prices().lack))
        earlier = known
        known = known.or_better(drafter.outcome(Annealer(drafter, prices, seed).cooled(20, clock)))
        if earlier.missed.any():
            bound = _bound_for(problem, needs, known, prices, clock)
        elif bound.prices.money.any() and prices.lack.any():
            bound = min(bound, bound_at(relaxed, prices), key=lambda each: each.total)
    return known, bound


def _bound_for(problem: Problem, needs: Needs, known: Outcome, prices: Prices, clock: Clock) -> Bound:
    relaxed = _relaxed(problem, needs, known, clock)
    return bound_at(relaxed, relaxed.with_lack_prices(prices._replace(lack=relaxed.plain_prices().lack)))


def _relaxed(problem: Problem, needs: Needs, known: Outcome, clock: Clock) -> Drafter:
    """The bound is on plans that come as near to the goals as the known one, rounding aside."""
    eased = within_reach(problem, known)
    short_of = 1 - 1e-9 * (known.missed > 0)
    eased = replace(eased, fill_rate=eased.fill_rate * short_of, final_stock=eased.final_stock * short_of)
    return Drafter.relaxed(eased, needs, clock.control)


def _refined(
    problem: Problem, needs: Needs, proof: Proof, prices: Prices, clock: Clock, gap: float, seed: int
) -> Proof:
    known, cells = proof.outcome, problem.price.size
    if problem.coupled and len(problem.products) > 1:
        drafter = Drafter.of(problem, needs, clock.control)
        annealer, turn = (
            Annealer(drafter, prices, seed),
            clock.share(0.5 if cells <= NEIGHBOURHOOD_CELLS else 0.7),
        )
        known = known.or_better(
            drafter.outcome(annealer.improved(turn, proof.bound - gap * abs(proof.bound)))
        )
    if cells > 3 * NEIGHBOURHOOD_CELLS and len(problem.products) > 1:
        known = _by_neighbourhoods(problem, needs, known, clock, gap, seed)
    # A bound that was found for other goals than those now reached no longer holds.
    kept = (known.missed <= proof.outcome.missed + 1e-12).all()
    proof = Proof(known, proof.bound if kept else _bound_for(problem, needs, known, prices, clock).total)
    if cells > MOST_SOLVER_CELLS or not clock.left or (proof.closed(gap) and not known.missed.any()):
        return proof
    solved = solve_programme(problem, needs, known, clock, gap)
    earlier = proof.bound
    if known.missed.any():
        earlier = _bound_for(problem, needs, solved.outcome, prices, clock).total
    return Proof(solved.outcome, max(min(earlier, solved.bound), solved.outcome.profit))


def _by_neighbourhoods(
    problem: Problem, needs: Needs, known: Outcome, clock: Clock, gap: float, seed: int
) -> Outcome:
    """Solve for a few products while the rest keep their orders, until a whole pass gains nothing."""
    random, count = np.random.default_rng(seed), len(problem.products)
    groups = -(-count // max(NEIGHBOURHOOD_CELLS // problem.horizon, 1))
    while clock.running():
        orders = known.orders.copy()
        for rows in np.array_split(random.permutation(count), groups):
            if not clock.running():
                break
            few, its_needs = given_the_rest(problem, orders, rows), needs.take(rows)
            start = outcome_of(few, its_needs, orders[rows])
            turn = clock.turn(1 / groups)
            orders[rows] = solve_programme(few, its_needs, start, turn, max(gap, 1e-4)).outcome.orders
        outcome = outcome_of(problem, needs, orders)
        if not outcome.beats(known):
            break
        known = outcome
    return known


def _prices_of(problem: Problem, prices: Prices, rows: Ints) -> Prices:
    return Prices(prices.space[[*fleets_of(problem, rows), -1]], prices.money, prices.lack[rows])


def _bound_of(problem: Problem, bound: Bound, rows: Ints) -> float:
    return bound.by_product[rows].sum() + bound.by_fleet[fleets_of(problem, rows)].sum() + bound.on_budget


def _profit_of(problem: Problem, outcome: Outcome, rows: Ints) -> float:
    return outcome.product_profit[rows].sum() - outcome.transport[fleets_of(problem, rows)].sum()
