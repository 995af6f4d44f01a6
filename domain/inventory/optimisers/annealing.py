"""Improves a draft whose products share vehicles or a budget.

Products plan again in turn while the charge for a part-filled vehicle hardens from its used fraction to
the whole trip, and random shakes die down. Between such coolings, single trips are added, dropped or moved.
"""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.optimisers.beam import BEAM_PRODUCTS, planned_together
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.drafting import Drafter, copied
from domain.inventory.optimisers.sharing_kernel import Draft, Prices, Turn


class Annealer:
    def __init__(self, drafter: Drafter, prices: Prices, seed: int) -> None:
        self.drafter, self.prices, self.random = drafter, prices, np.random.default_rng(seed)
        self.plain = drafter.plain_prices()._replace(lack=prices.lack)
        self.unbiased = np.zeros(drafter.shared.free.shape)

    def greedy(self) -> Draft:
        """Products with goals first, each paying only for the space that it takes."""
        draft, rows = self.drafter.blank(), self._goals_first(self.drafter.rows)
        firmness = float(len(rows) == 1)
        self.drafter.take_turns(draft, self.prices, rows, Turn(firmness, 0.0, self.unbiased, np.inf, 0))
        if self.drafter.problem.fleets:
            self.drafter.take_turns(draft, self.plain, rows, Turn(1.0, 0.0, self.unbiased, 0.0, 0))
        return draft

    def cooled(self, sweeps: int, clock: Clock) -> Draft:
        """A new draft. When time runs out it is settled as it stands."""
        draft, count = self.drafter.blank(), len(self.drafter.rows)
        # Many products fill a vehicle with small changes; a few need rougher handling.
        heat = self.random.uniform(0.5, 1.5) * min(0.8 / np.sqrt(count), 0.5)
        hardest = float(np.clip(3 * heat, 0.3, 0.9))
        scarce = self.prices._replace(money=self.prices.money * (1 - heat * self.random.uniform(0, 0.3)))
        for sweep in range(sweeps):
            done = sweep / sweeps
            self._sweep(draft, scarce, hardest * done, heat * (1 - 0.7 * done))
            if not clock.running():
                break
        else:
            for firmness in np.linspace(hardest, 1, min(sweeps // 4, 4), endpoint=False):
                self._sweep(draft, scarce, firmness, 0)
        self.settle(draft, clock)
        return draft

    def settle(self, draft: Draft, clock: Clock) -> None:
        """Take turns at the true costs until nobody gains."""
        for _ in range(8):
            before = self.drafter.value(draft)
            rows = self.random.permutation(self.drafter.rows)
            self.drafter.take_turns(draft, self.plain, rows, Turn(1.0, 0.0, self.unbiased, 0.0, 0))
            if self.drafter.value(draft) <= before + 1e-9 * abs(before) or not clock.left:
                break

    def improved(self, clock: Clock, enough: float = np.inf) -> Draft:
        """Search until several rounds in a row bring nothing, the profit is `enough`, or time is up."""
        drafter, best = self.drafter, self.greedy()
        count, cells = len(best.deliveries), best.deliveries.size
        # One beam holds all of a few products, and leaves little for further rounds to find.
        patience = 1 if count <= BEAM_PRODUCTS else min(cells // 30 + 1, 20)
        best, stalled, rounds = self.regrouped(best, clock) if count <= BEAM_PRODUCTS else best, 0, 0
        while stalled < patience and (value := drafter.value(best)) < enough and clock.running():
            rounds += 1
            fresh = self._rescheduled(self.cooled(min(30 * rounds, 10 + cells // 2, 300), clock), clock)
            best = self.regrouped(max(best, fresh, key=drafter.value), clock)
            stalled = 0 if drafter.value(best) > value + 1e-9 * abs(value) else stalled + 1
        return best

    def regrouped(self, draft: Draft, clock: Clock) -> Draft:
        """Plan a few products of one fleet together."""
        fleets = self.drafter.problem.fleet
        if (fleets < 0).all():
            return draft
        rows = np.flatnonzero(fleets == self.random.choice(fleets[fleets >= 0]))
        width = 400 if len(rows) <= BEAM_PRODUCTS else 150
        rows = self.random.permutation(rows)[:BEAM_PRODUCTS]
        trial = planned_together(self.drafter, draft, self.prices, rows, width, clock)
        if trial is None:
            return draft
        self.settle(trial, clock)
        return max(draft, trial, key=self.drafter.value)

    def _rescheduled(self, draft: Draft, clock: Clock) -> Draft:
        drafter, value, stalled = self.drafter, self.drafter.value(draft), 0
        count, periods = draft.deliveries.shape
        # With many vehicles a period, cooling finds the right number of them by itself.
        patience = periods / max(drafter.trips(draft)[:-1].sum(axis=0).mean(), 1) ** 2
        while stalled < patience and drafter.problem.fleets and clock.running():
            trial = copied(draft)
            bias = self._moved_trips(drafter.trips(draft))
            self._sweep(trial, self.prices, 1.0, self.random.random() * 0.6 / count, bias)
            self.settle(trial, clock)
            gain = drafter.value(trial) - value
            stalled = 0 if gain > 1e-9 * abs(value) else stalled + 1
            if gain >= 0:
                draft, value = trial, value + gain
        return draft

    def _moved_trips(self, trips: Floats) -> Floats:
        """Free vehicles where the new timetable has more, and a bar where it has fewer."""
        fleet, periods = self.random.choice(self.drafter.shared.fleet), trips.shape[1]
        first = int(self.random.integers(periods))
        stretch = slice(first, first + int(self.random.integers(2, max(periods // 2, 3))))
        wanted, move = trips.copy(), self.random.random()
        if move < 0.5:
            wanted[fleet, stretch] = np.roll(trips[fleet, stretch], self.random.choice((-1, 1)))
        elif move < 0.75:
            wanted[fleet, first] += -1 if trips[fleet, first] else 1
        else:
            length = len(trips[fleet, stretch])
            total = max(trips[fleet, stretch].sum() + self.random.integers(-1, 2), 0)
            evenly = np.floor(np.linspace(0, total, length + 1) + self.random.random())
            wanted[fleet, stretch] = np.diff(evenly)
        return np.where(wanted > trips, wanted, np.where(wanted < trips, -1 - wanted, 0))

    def _sweep(
        self, draft: Draft, prices: Prices, firmness: float, noise: float, bias: Floats | None = None
    ) -> None:
        seed = int(self.random.integers(2**31))
        turn = Turn(float(firmness), float(noise), self.unbiased if bias is None else bias, np.inf, seed)
        self.drafter.take_turns(
            draft, prices, self._goals_first(self.random.permutation(self.drafter.rows)), turn
        )

    def _goals_first(self, rows: Ints) -> Ints:
        costs = self.drafter.costs
        return rows[np.argsort((costs.lack_penalty + costs.closing_penalty)[rows] == 0, kind="stable")]
