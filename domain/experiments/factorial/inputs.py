"""The fields of an experiment's request."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from domain.experiments.factorial.analysis.options import AnalysisOptions
from domain.experiments.factorial.factors import Factors
from domain.experiments.sampling.instance import SimulatedRequest
from domain.schema import Code

MOST_RUNS = 250_000

StudyName = Literal["forecast", "policy", "lot_size"]
PresetName = Literal[
    "thesis_forecasts",
    "thesis_wins",
    "thesis_multivariate",
    "article_wins",
    "thesis_policies",
    "rojas_lot_sizes",
]


class ExperimentInputs(SimulatedRequest):
    study: StudyName = "forecast"
    """`forecast`: which model suits such data. `policy`: which planning method earns most, and what else
    matters. `lot_size`: what a model with memory does for stochastic lot sizes. By default the preset's."""
    preset: PresetName | None = None
    """A paper's design. It fills the fields and the factors that are left out."""
    factors: Factors = Factors()
    """The levels to try. Each study has defaults for those left out."""
    replications: int | None = Field(None, ge=2, le=MOST_RUNS // 2)
    """How often every combination of levels is run, each time on new demand that all of them share.
    By default 100 for the forecast study, 200 for the policy study and 30 for the lot-size study."""
    blocks: list[Code] = Field(default_factory=list, max_length=20)
    """Factors to allow for but not study: they get no interactions and no comparisons. The replication is
    always a block."""
    responses: list[Code] | None = Field(None, min_length=1, max_length=6)
    """The columns of `runs` to analyse; the first gives the conclusion. Forecast study: `mase` (default),
    `mape`, `smape`, `mad`, `rmse`, `quantile_loss`. Policy study: `profit` (default), `fill_rate`,
    `stockouts`, `average_stock`. Lot-size study: `realised_cost`, `expected_cost` and
    `cost_of_ignoring_uncertainty` (all default), `cost_of_ignoring_uncertainty_mad`."""
    analysis: AnalysisOptions = AnalysisOptions()
    """How the runs are analysed."""
    time_limit: float = Field(10, gt=0, le=60)
    """Seconds for each plan's search. One that it cuts short may differ next time, and draws a warning."""

    @classmethod
    def needs_terms(cls, posted: Mapping[str, Any]) -> bool:
        presets = ("thesis_policies", "rojas_lot_sizes")
        return posted.get("study", "forecast") != "forecast" or posted.get("preset") in presets
