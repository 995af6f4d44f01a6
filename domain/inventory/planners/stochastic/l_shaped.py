"""The L-shaped method (Van Slyke and Wets), with a cut for each product and period."""

from dataclasses import replace

import numpy as np

from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.mip.model import Answer, Solver
from domain.inventory.planners.stochastic.two_stage import TwoStage

# As a share of a product's typical quantity: ten times the solver's own tolerance.
CUT_TOLERANCE = 1e-6


class LShaped:
    """Answers like a `Solver` of the extensive form, from a master programme with no scenario in it."""

    def __init__(self, stage: TwoStage) -> None:
        self.stage, self.master = stage, Solver(stage.model.mip)

    def linear(self, clock: Clock, fixed: dict[int, float] | None = None) -> Answer:
        answer = self.master.linear(clock, fixed)
        while answer.finished and self._cut(answer) and clock.left:
            following = self.master.linear(clock, fixed)
            if not following.finished:
                break
            answer = following
        return answer

    def whole(self, clock: Clock, gap: float, start: dict[int, float]) -> Answer:
        """Each choice of the whole columns is completed exactly, which adds the cuts that it lacked."""
        bound = self.linear(clock.share(0.3)).bound
        best = self.linear(clock, start)
        if not self.stage.model.mip.whole.any():
            return best
        whole = np.flatnonzero(self.stage.model.mip.whole)
        value, tried = self._value(best), [start]
        while bound - value > gap * abs(value) and clock.left:
            # Early masters lack cuts, so proving them optimal would be wasted.
            answer = self.master.whole(clock, gap, start, most_nodes=10 ** min(len(tried) - 1, 9))
            bound = min(bound, answer.bound)
            if answer.values is None:
                break
            unit = self.master.unit[whole]
            choice = dict(
                zip(whole.tolist(), (np.rint(answer.of(whole) / unit) * unit).tolist(), strict=True)
            )
            if not self._cut(answer) and answer.finished and choice in tried:
                break
            tried.append(choice)
            completed = self.linear(clock, choice) if clock.left else answer
            if self._value(completed) > value:
                best, value, start = completed, self._value(completed), choice
        return replace(best, bound=bound)

    def _cut(self, answer: Answer) -> bool:
        tangent = self.stage.tangent(answer.of(self.stage.supply))
        broken = (
            tangent.value - answer.of(self.stage.deficit) > CUT_TOLERANCE * self.stage.model.unit[:, None]
        )
        if broken.any():
            lower = tangent.intercept[broken]
            self.master.add_rows(self.stage.cuts(tangent, broken), lower, lower + np.inf)
        return bool(broken.any())

    def _value(self, answer: Answer) -> float:
        """The objective with θ at its true height."""
        if answer.values is None:
            return -np.inf
        values, mip = answer.values.copy(), self.stage.model.mip
        values[self.stage.deficit] = self.stage.tangent(answer.of(self.stage.supply)).value
        return float(mip.gain @ values + mip.offset)
