"""The parts of a plan that only some methods fill."""

import math

from domain.schema import Frozen


class Findings(Frozen):
    """A plan carries these fields at its top level."""

    bound: float | None = None
    """No plan can earn more money than this on the demand that was optimised for. Null unless proven."""
    gap: float | None = None
    """The share by which `bound` lies above the plan's profit on that same demand."""

    @classmethod
    def proven(cls, bound: float, profit: float) -> "Findings":
        if not math.isfinite(bound):
            return cls()
        excess = bound - profit if bound - profit > 1e-9 * abs(profit) + 1e-9 else 0.0
        gap = excess / abs(profit) if profit else (None if excess else 0.0)
        return cls(bound=profit + excess, gap=gap)
