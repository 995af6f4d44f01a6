"""Spans of time, in periods, for each frequency."""

from dataclasses import dataclass

from domain.demand.periods import Frequency


@dataclass(frozen=True)
class Pace:
    year: float
    """The periods in a year."""
    history: int
    """Older periods are not read."""
    local: int
    """The window of the baseline that seasons and noise are measured against."""
    memory: float
    """The age at which a product's past errors have faded to 1/e."""
    rehearsed: int
    """How far back past origins are forecast from, to learn from the errors."""
    lead_edges: tuple[int, ...]
    """Each past origin is scored at one lead from each of the ranges that these bound."""
    far_lead: int
    """The lead at which members are ranked for the longer run."""
    usual_level: float
    """Where in the list of discounts, from quick to slow, the best level usually lies."""
    reference: int
    """The discount that errors are measured from, together with the one two quicker."""


PACES: dict[Frequency, Pace] = {
    "day": Pace(365.25, 1470, 35, 100, 365, (1, 2, 3, 5, 10, 19, 36), 7, 5.5, 5),
    "week": Pace(365.25 / 7, 315, 9, 50, 104, (1, 2, 3, 4, 7, 14), 4, 3.5, 4),
    "month": Pace(12, 120, 7, 36, 48, (1, 2, 3, 4, 7, 13), 3, 3.5, 4),
}
