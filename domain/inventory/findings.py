"""The parts of a plan that only some methods fill."""

from domain.schema import Frozen


class Findings(Frozen):
    """A plan carries these fields at its top level."""

    bound: float | None = None
    """No plan can earn more money than this on the demand that was optimised for. Null unless proven."""
    gap: float | None = None
    """The share by which `bound` lies above the plan's profit on that same demand."""
