"""How a computation reports progress and learns that it should stop."""

from collections.abc import Callable
from dataclasses import dataclass

from domain.errors import Stopped


@dataclass(frozen=True)
class Control:
    """`Control()` runs unobserved. Both callbacks are cheap and safe in any thread."""

    on_progress: Callable[[float], None] = lambda share: None
    should_stop: Callable[[], bool] = lambda: False

    def check(self) -> None:
        if self.should_stop():
            raise Stopped

    def report(self, share: float) -> None:
        """Record the share done, from 0 to 1, and stop if asked to."""
        self.on_progress(share)
        self.check()

    def part(self, begin: float, end: float) -> "Control":
        """The control for a step that takes this stretch of the whole."""
        return Control(lambda share: self.on_progress(begin + share * (end - begin)), self.should_stop)
