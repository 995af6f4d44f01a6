"""How the runs are analysed."""

from typing import Annotated, Literal

from pydantic import Field

from domain.schema import Frozen


class AnalysisOptions(Frozen):
    """How the runs are analysed."""

    significance: float = Field(0.05, ge=0.0001, le=0.5)
    """A p-value below this counts as an effect. Intervals cover 1 minus this."""
    interactions: int = Field(2, ge=1, le=3)
    """The most factors in one term of the first model. 1 leaves interactions out."""
    error: Literal["paired", "pooled"] = "paired"
    """What a term is tested against. `paired`: how that term varies between replications, which stays right
    when some runs share a series and others do not. `pooled`: the model's residual, as in the papers. With
    one factor they are the same."""
    power: Literal["auto"] | Annotated[float, Field(ge=-2, le=2)] = "auto"
    """The power to which the response is raised: 1 leaves it alone and 0 takes its logarithm. `auto` looks
    for one where the residuals fail Jarque-Bera's or Levene's test."""
