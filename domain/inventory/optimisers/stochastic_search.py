"""The search for the best fixed orders under uncertain demand."""

from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Floats, Ints
from domain.errors import InvalidInput
from domain.inventory.ledger import run_ledger
from domain.inventory.optimisers.best_plan import quick_plan
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.fitting import fitted
from domain.inventory.optimisers.goals import Outcome, better_of, outcome_of
from domain.inventory.optimisers.known_demand import Proof
from domain.inventory.optimisers.l_shaped import LShaped
from domain.inventory.optimisers.needs import Needs, needs_of
from domain.inventory.optimisers.parts import alone, parts_of
from domain.inventory.optimisers.paths import SAFETY_LEVELS, demand_with_safety
from domain.inventory.optimisers.reduction import Scenarios
from domain.inventory.optimisers.sizes import down_to_packs
from domain.inventory.optimisers.solver import Answer, Solver
from domain.inventory.optimisers.stochastic import Stochastic
from domain.inventory.optimisers.two_stage import TwoStage, add_extensive_form, two_stage
from domain.inventory.problem import Problem

MOST_EXTENSIVE_CELLS = 400_000
MOST_TANGENT_ROUNDS = 5
# The solver finishes so few product-periods sooner than drafts can be made for it.
TINY_CELLS = 10


@dataclass(frozen=True, eq=False)
class UncertainProblem:
    """Profit is judged on the scenarios, goals on all the paths, and capacity on mean demand."""

    problem: Problem
    scenarios: Scenarios
    on_paths: Needs
    on_mean: Needs
    options: Stochastic

    def part(self, rows: Ints) -> "UncertainProblem":
        taken = self.scenarios.take(rows), self.on_paths.take(rows), self.on_mean.take(rows)
        return UncertainProblem(alone(self.problem, rows), *taken, self.options)

    def judge(self, orders: Floats) -> Outcome:
        outcome = outcome_of(self.problem, self.on_paths, fitted(self.problem, self.on_mean, orders))
        profits = run_ledger(self.problem, outcome.orders, self.scenarios.demand).product_profit
        expected = (profits * self.scenarios.weights).sum(axis=1)
        return replace(
            outcome, product_profit=expected, profit=float(expected.sum() - outcome.transport.sum())
        )

    def solve(self, clock: Clock, seed: int) -> Proof:
        parts = parts_of(self.problem)
        cells = max(map(len, parts)) * self.scenarios.demand[0].size
        if self.options.form == "extensive" and cells > MOST_EXTENSIVE_CELLS:
            raise InvalidInput(
                f"The extensive form holds at most {MOST_EXTENSIVE_CELLS:,} product-period-scenarios, and "
                f"there are {cells:,}. Use the form `l_shaped`, or fewer `scenarios`.",
                "/method/form",
            )
        drafts = self._drafts(clock.share(0.4), seed)
        known = drafts[0]
        for draft in drafts[1:]:
            known = better_of(self.problem, self.judge, known, draft)
        orders, bound, rows_left = known.orders.copy(), 0.0, len(known.orders)
        # Missed goals come first, and then the products with the most money at stake.
        stakes = (self.on_paths.demand.std(axis=2) * (self.problem.price + self.problem.shortage_cost)).sum(
            axis=1
        )
        for rows in sorted(parts, key=lambda rows: (not known.missed[rows].any(), -stakes[rows].sum())):
            if not clock.running():
                return Proof(self.judge(orders), np.inf)
            starts = [known, *drafts] if self.problem.fleet[rows].max() >= 0 else [known]
            proof = self.part(rows)._refined(
                [each.orders[rows] for each in starts], clock.turn(len(rows) / rows_left)
            )
            orders[rows], bound, rows_left = proof.outcome.orders, bound + proof.bound, rows_left - len(rows)
        return Proof(self.judge(orders), bound)

    def _drafts(self, clock: Clock, seed: int) -> list[Outcome]:
        """Plans for mean demand, and for known demand with more or less safety in it."""
        levels = SAFETY_LEVELS if self.problem.price.size > TINY_CELLS or self.problem.fill_rate.any() else ()
        drafts = [
            self.judge(
                quick_plan(self.problem, self.on_mean, clock.share(1 / (1 + len(levels))), seed).orders
            )
        ]
        for done, level in enumerate(levels):
            if done and not clock.running():
                break
            needs = needs_of(self.problem, demand_with_safety(self.on_paths.demand, level))
            drafts.append(
                self.judge(
                    quick_plan(self.problem, needs, clock.share(1 / (len(levels) - done)), seed).orders
                )
            )
        return drafts

    def _refined(self, starts: list[Floats], clock: Clock) -> Proof:
        known, turn = self.judge(starts[0]), clock.share(0.6)
        for start in {orders.tobytes(): orders for orders in starts}.values():
            if turn.running():
                known = known.or_better(self._resized(self.judge(start), turn))
        if not clock.running():
            return Proof(known, np.inf)
        stage, solver = self._formulated(known)
        answer = solver.whole(
            clock.share(1 if stage.faithful else 0.85), self.options.gap, stage.model.start(known.orders)
        )
        if answer.values is not None:
            found = self.judge(stage.model.orders(answer))
            known = known.or_better(found if stage.faithful else self._resized(found, clock))
        return Proof(known, max(answer.bound, known.profit) if stage.faithful else np.inf)

    def _resized(self, known: Outcome, clock: Clock) -> Outcome:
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
            earlier, known = known, self.judge(self._in_packs(stage, answer))
            best = best.or_better(known)
            settled = abs(known.profit - earlier.profit) <= 1e-5 * abs(known.profit)
            if stage.faithful or (settled and not known.missed.any()):
                break
        return best

    def _formulated(self, known: Outcome) -> tuple[TwoStage, Solver | LShaped]:
        stage = two_stage(self.problem, self.scenarios, self.on_mean, known)
        if self.options.form == "l_shaped":
            return stage, LShaped(stage)
        add_extensive_form(stage)
        return stage, Solver(stage.model.programme)

    def _in_packs(self, stage: TwoStage, answer: Answer) -> Floats:
        """Round the running total, so that errors do not add up: upward where there is a goal."""
        problem, total = self.problem, stage.model.orders(answer).cumsum(axis=1)
        push = np.where((problem.fill_rate > 0) | (problem.final_stock > 0), 0.999, 0.5) * problem.pack_size
        return np.diff(down_to_packs(total + push[:, None], problem.pack_size[:, None]), axis=1, prepend=0)
