"""The time that a search has left."""

from dataclasses import dataclass
from time import monotonic

from domain.compiled import seconds_compiling
from domain.control import Control
from domain.inventory.contract import Search

SHORTEST_TURN = 0.25


def _now() -> float:
    """Compiling a kernel, or loading it, does not count against a search."""
    return monotonic() - seconds_compiling()


@dataclass(frozen=True)
class Clock:
    began: float
    ends: float
    control: Control

    @classmethod
    def start(cls, search: Search) -> "Clock":
        now = _now()
        return cls(now, now + search.time_limit, search.control)

    @property
    def left(self) -> float:
        return max(self.ends - _now(), 0.0)

    def running(self) -> bool:
        """Whether time is left. It also reports progress, and raises if the job was cancelled."""
        self.control.report(min((_now() - self.began) / max(self.ends - self.began, 1e-9), 1.0))
        return self.left > 0

    def share(self, share: float) -> "Clock":
        """The clock for a step that may take this share of the time left."""
        now, span = _now(), max(self.ends - self.began, 1e-9)
        ends = now + self.left * min(share, 1.0)
        stretch = (min((moment - self.began) / span, 1.0) for moment in (now, ends))
        return Clock(now, ends, self.control.part(*stretch))

    def turn(self, share: float) -> "Clock":
        """Like `share`, but long enough for the solver to get started, even if later turns go without."""
        return self.share(max(share, SHORTEST_TURN / max(self.left, 1e-9)))
