"""The search for the best fixed orders under uncertain demand."""

from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.errors import InvalidInput
from domain.inventory.ledger import run_ledger
from domain.inventory.ordering.sizes import down_to_multiple
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.evaluated_plan import (
    BoundedPlan,
    EvaluatedPlan,
    better_of,
    evaluate_plan,
)
from domain.inventory.planners.common.net_requirements import NetRequirements, net_requirements
from domain.inventory.planners.common.sampling import SAFETY_LEVELS, demand_with_safety
from domain.inventory.planners.exact.search import quick_plan
from domain.inventory.planners.mip.model import Answer, Solver
from domain.inventory.planners.stochastic.l_shaped import LShaped
from domain.inventory.planners.stochastic.options import StochasticOptions
from domain.inventory.planners.stochastic.reduction import WeightedScenarios
from domain.inventory.planners.stochastic.two_stage import TwoStage, add_extensive_form, two_stage
from domain.inventory.problem import Problem
from domain.inventory.problem.parts import alone, parts_of
from domain.inventory.simulation.simulator import repair

MOST_EXTENSIVE_CELLS = 400_000
MOST_TANGENT_ROUNDS = 5
# The solver finishes so few product-periods sooner than candidates can be made for it.
TINY_CELLS = 10


@dataclass(frozen=True, eq=False)
class UncertainProblem:
    """Profit is judged on the scenarios, targets on all the paths, and capacity on mean demand."""

    problem: Problem
    scenarios: WeightedScenarios
    on_paths: NetRequirements
    on_mean: NetRequirements
    options: StochasticOptions

    def part(self, rows: Ints) -> "UncertainProblem":
        taken = self.scenarios.take(rows), self.on_paths.take(rows), self.on_mean.take(rows)
        return UncertainProblem(alone(self.problem, rows), *taken, self.options)

    def evaluate(self, orders: Floats) -> EvaluatedPlan:
        plan = evaluate_plan(
            self.problem, self.on_paths, repair(self.problem, self.on_mean.demand[:, :, 0], orders)
        )
        profits = run_ledger(self.problem, plan.orders, self.scenarios.demand).product_profit
        expected = (profits * self.scenarios.weights).sum(axis=1)
        return replace(plan, product_profit=expected, profit=float(expected.sum() - plan.transport.sum()))

    def solve(self, clock: Clock, seed: int) -> BoundedPlan:
        parts = parts_of(self.problem)
        cells = max(map(len, parts)) * self.scenarios.demand[0].size
        if self.options.form == "extensive" and cells > MOST_EXTENSIVE_CELLS:
            raise InvalidInput(
                f"The extensive form holds at most {MOST_EXTENSIVE_CELLS:,} product-period-scenarios, and "
                f"there are {cells:,}. Use the form `l_shaped`, or fewer `scenarios`.",
                "/method/form",
            )
        candidates = self._candidates(clock.share(0.4), seed)
        known = candidates[0]
        for candidate in candidates[1:]:
            known = better_of(self.problem, self.evaluate, known, candidate)
        orders, bound, rows_left = known.orders.copy(), 0.0, len(known.orders)
        # Missed targets come first, and then the products with the most money at stake.
        stakes = (self.on_paths.demand.std(axis=2) * (self.problem.price + self.problem.shortage_cost)).sum(
            axis=1
        )
        for rows in sorted(parts, key=lambda rows: (not known.missed[rows].any(), -stakes[rows].sum())):
            if not clock.running():
                return BoundedPlan(self.evaluate(orders), np.inf)
            starts = [known, *candidates] if self.problem.fleet[rows].max() >= 0 else [known]
            bounded = self.part(rows)._refined(
                [each.orders[rows] for each in starts], clock.turn(len(rows) / rows_left)
            )
            orders[rows], bound, rows_left = bounded.plan.orders, bound + bounded.bound, rows_left - len(rows)
        return BoundedPlan(self.evaluate(orders), bound)

    def _candidates(self, clock: Clock, seed: int) -> list[EvaluatedPlan]:
        """Plans for mean demand, and for known demand with more or less safety in it."""
        levels = SAFETY_LEVELS if self.problem.price.size > TINY_CELLS or self.problem.fill_rate.any() else ()
        candidates = [
            self.evaluate(
                quick_plan(self.problem, self.on_mean, clock.share(1 / (1 + len(levels))), seed).orders
            )
        ]
        for done, level in enumerate(levels):
            if done and not clock.running():
                break
            requirements = net_requirements(self.problem, demand_with_safety(self.on_paths.demand, level))
            candidates.append(
                self.evaluate(
                    quick_plan(self.problem, requirements, clock.share(1 / (len(levels) - done)), seed).orders
                )
            )
        return candidates

    def _refined(self, starts: list[Floats], clock: Clock) -> BoundedPlan:
        known, turn = self.evaluate(starts[0]), clock.share(0.6)
        for start in {orders.tobytes(): orders for orders in starts}.values():
            if turn.running():
                known = known.or_better(self._resized(self.evaluate(start), turn))
        if not clock.running():
            return BoundedPlan(known, np.inf)
        stage, solver = self._formulated(known)
        answer = solver.whole(
            clock.share(1 if stage.exact else 0.85), self.options.gap, stage.model.start(known.orders)
        )
        if answer.values is not None:
            found = self.evaluate(stage.model.orders(answer))
            known = known.or_better(found if stage.exact else self._resized(found, clock))
        return BoundedPlan(known, max(answer.bound, known.profit) if stage.exact else np.inf)

    def _resized(self, known: EvaluatedPlan, clock: Clock) -> EvaluatedPlan:
        """The best quantities for the known plan's deliveries and vehicles, taking new tangents as needed."""
        best = known
        for _ in range(MOST_TANGENT_ROUNDS):
            if not clock.running():
                break
            stage, solver = self._formulated(known)
            fixed = stage.model.start(known.orders)
            for column in stage.model.quantity.ravel().tolist():
                fixed.pop(column, None)
            answer = solver.linear(clock, fixed)
            if answer.values is None:
                break
            earlier, known = known, self.evaluate(self._in_packs(stage, answer))
            best = best.or_better(known)
            settled = abs(known.profit - earlier.profit) <= 1e-5 * abs(known.profit)
            if stage.exact or (settled and not known.missed.any()):
                break
        return best

    def _formulated(self, known: EvaluatedPlan) -> tuple[TwoStage, Solver | LShaped]:
        stage = two_stage(self.problem, self.scenarios, self.on_mean, known)
        if self.options.form == "l_shaped":
            return stage, LShaped(stage)
        add_extensive_form(stage)
        return stage, Solver(stage.model.mip)

    def _in_packs(self, stage: TwoStage, answer: Answer) -> Floats:
        """Round the running total, so that errors do not add up: upward where there is a target."""
        problem, total = self.problem, stage.model.orders(answer).cumsum(axis=1)
        push = np.where(problem.has_target, 0.999, 0.5) * problem.pack_size
        return np.diff(down_to_multiple(total + push[:, None], problem.pack_size[:, None]), axis=1, prepend=0)
