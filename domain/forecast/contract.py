"""The one contract that every forecasting model meets."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, ClassVar

from domain.arrays import Floats, Ints
from domain.control import Control
from domain.demand.distribution import Sampler
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.schema import Frozen, Notice


def is_installation_fault(error: Exception) -> bool:
    """A missing library, a full disk, no memory or a failed compilation: no series is to blame."""
    of_compiler = type(error).__module__.startswith(("numba", "llvmlite"))
    return of_compiler or isinstance(error, ImportError | OSError | MemoryError)


@dataclass(frozen=True, eq=False)
class Regressor:
    """A covariate on the task's own timeline."""

    name: str
    values: Floats
    """(1 or product) × (history + horizon), finite. A product that it does not apply to has zeros."""
    given_until: int
    """The values from this period on were not given, but forecast."""


@dataclass(frozen=True, eq=False)
class Task:
    """Forecast the `horizon` periods that follow `history`."""

    history: Panel
    horizon: int
    regressors: tuple[Regressor, ...] = ()
    country: str | None = None
    closed_dates: frozenset[date] = frozenset()
    seed: int = 0
    details: bool = False
    """Whether the user asked for states and components."""
    control: Control = field(default_factory=Control)

    @property
    def future(self) -> Timeline:
        return self.history.timeline.following(self.horizon)

    @property
    def timeline(self) -> Timeline:
        """History and future together."""
        return self.history.timeline.window(0, self.history.timeline.length + self.horizon)

    def take(self, rows: Ints) -> "Task":
        regressors = tuple(
            each if len(each.values) == 1 else replace(each, values=each.values[rows])
            for each in self.regressors
        )
        return replace(self, history=self.history.take(rows), regressors=regressors)

    def from_origin(self, origin: int, horizon: int) -> "Task":
        """The task at an earlier period, with the covariates known ahead. It reports no progress."""
        stop = origin + horizon
        regressors = tuple(
            Regressor(each.name, each.values[:, :stop], min(each.given_until, stop))
            for each in self.regressors
        )
        history = self.history.between(0, origin)
        return replace(self.quiet, history=history, horizon=horizon, regressors=regressors)

    @property
    def quiet(self) -> "Task":
        """For a side step: it can be stopped, but does not move the job's progress."""
        return replace(self, control=Control(should_stop=self.control.should_stop))


@dataclass(frozen=True, eq=False)
class Prediction:
    """A model's answer, with one row for each product of the task."""

    mean: Floats
    """Product × period: the mean of the distribution that `sample` draws from."""
    sample: Sampler
    fits: Sequence[dict[str, Any]]
    """Each product's fitted parameters, as plain finite JSON values."""
    quantiles: Callable[[Ints, Floats], Floats] | None = None
    """`(rows, levels)` gives row × period × level, where the model knows better than its paths do."""
    fitted: Floats | None = None
    """Product × history: in-sample one-step predictions, NaN where there is none."""
    point: Floats | None = None
    """Product × period: a point forecast other than the mean, such as a tuned percentile."""
    components: dict[str, Floats] = field(default_factory=dict)
    """States or components by name, each product × history. Filled when the task asks for details."""
    failures: dict[int, str] = field(default_factory=dict)
    """Why a row could not be forecast. Its numbers are ignored and a named fallback takes its place."""
    models: Sequence[str] | None = None
    """For each row, the model that really produced it, where that is not the one that was asked."""
    warnings: Sequence[Notice] = ()


class Model(Frozen):
    """A model is its options, a `name` literal, a `use_when` sentence and `predict`.

    The class docstring is what users read in `GET /v1/models`. The API process imports every model, so
    scipy, statsmodels, numba and their like are imported inside functions or in modules loaded from there.
    """

    name: str
    use_when: ClassVar[str]
    uses_covariates: ClassVar[bool] = False

    @property
    def heeds_expert(self) -> bool:
        """Whether an expert's figures may rightly carry the forecast far beyond anything sold so far."""
        return self.name == "elicited"

    @property
    def reads_covariates(self) -> bool:
        """`uses_covariates`, for these options."""
        return self.uses_covariates

    @abstractmethod
    def predict(self, task: Task) -> Prediction:
        """Fit the whole panel. A product that cannot be fitted goes into `failures`; it raises nothing."""
