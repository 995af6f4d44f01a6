"""Everything that is said about one response."""

from dataclasses import dataclass

from pydantic import Field

from domain.experiments.factorial.analysis.anova import AnovaRow
from domain.experiments.factorial.analysis.cells import CellSummary
from domain.experiments.factorial.analysis.comparisons import LevelEffect, TukeyDifference
from domain.experiments.factorial.analysis.ranks import Contest, FriedmanTest
from domain.experiments.factorial.analysis.residuals import PowerTransformation, ResidualChecks
from domain.schema import Frozen


@dataclass(frozen=True)
class Response:
    name: str
    words: str
    """What the conclusion calls it."""
    higher_is_better: bool = False


class ResponseAnalysis(Frozen):
    """The statistics of one response."""

    response: str
    """The column of `runs` that is analysed."""
    conclusion: str = ""
    """What the figures below say, in plain words."""
    replications: int
    """How many were analysed: those in which every run has this response."""
    anova: list[AnovaRow]
    """The final model, after any transformation."""
    first_anova: list[AnovaRow]
    """The model before any interaction was dropped or the response transformed."""
    dropped: list[str] = Field(default_factory=list)
    """The interactions that were not significant, in the order in which they were dropped."""
    residual_checks: ResidualChecks
    """Of the final model."""
    transformation: PowerTransformation | None = None
    """The power taken of the response, if any."""
    checks_before_transformation: ResidualChecks | None = None
    """The residual checks on the response as it was."""
    effects: list[LevelEffect]
    """Each level's mean and effect."""
    tukey: list[TukeyDifference]
    """Every pair of levels of each studied factor."""
    friedman: list[FriedmanTest]
    """For each studied factor."""
    compared_factor: str
    """The factor whose levels compete in `wins`."""
    wins: list[Contest]
    """Shares of wins over all settings of the other factors, and then in each."""
    cells: list[CellSummary]
    """Every combination of levels."""
