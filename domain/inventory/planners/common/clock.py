"""The time that a search has left."""

from dataclasses import dataclass, field
from time import monotonic

from domain.compiled import seconds_compiling
from domain.control import Control
from domain.inventory.contract import Search
from domain.schema import Notice

SHORTEST_TURN = 0.25


def _now() -> float:
    """Compiling a kernel, or loading it, does not count against a search."""
    return monotonic() - seconds_compiling()


@dataclass(frozen=True)
class Clock:
    began: float
    ends: float
    control: Control
    expired: set["Clock"] = field(default_factory=set, compare=False)
    """Those of this search's clocks that were asked for time and had none."""

    @classmethod
    def start(cls, search: Search) -> "Clock":
        now = _now()
        return cls(now, now + search.time_limit, search.control)

    @property
    def left(self) -> float:
        left = max(self.ends - _now(), 0.0)
        if not left:
            self.expired.add(self)
        return left

    def notices(self) -> list[Notice]:
        """A warning if any step of the search ran out of time."""
        detail = "The search was cut short, so another run may differ. Raise `time_limit` for a better plan."
        return [Notice(code="time_limit_reached", detail=detail)] if self.expired else []

    def running(self) -> bool:
        """Whether time is left. It also reports progress, and raises if the job was cancelled."""
        self.control.report(min((_now() - self.began) / max(self.ends - self.began, 1e-9), 1.0))
        return self.left > 0

    def share(self, share: float) -> "Clock":
        """The clock for a step that may take this share of the time left."""
        now, span = _now(), max(self.ends - self.began, 1e-9)
        ends = now + self.left * min(share, 1.0)
        stretch = (min((moment - self.began) / span, 1.0) for moment in (now, ends))
        return Clock(now, ends, self.control.part(*stretch), self.expired)

    def turn(self, share: float) -> "Clock":
        """Like `share`, but long enough for the solver to get started, even if later turns go without."""
        return self.share(max(share, SHORTEST_TURN / max(self.left, 1e-9)))
