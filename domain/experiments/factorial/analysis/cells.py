"""The response in each combination of levels."""

from itertools import product

import numpy as np

from domain.experiments.factorial.analysis.layout import Layout
from domain.schema import Frozen


class CellSummary(Frozen):
    """One combination of levels over all replications, in the response's own units."""

    levels: dict[str, str]
    """Each factor's level."""
    mean: float
    """The mean."""
    standard_error: float
    """The mean's Monte Carlo error."""
    sd: float
    """The standard deviation."""
    median: float
    """The median."""
    skewness: float | None
    """0 if symmetric. Null where the runs do not vary."""
    kurtosis: float | None
    """3 if normal. Null where the runs do not vary."""


def summarise_cells(layout: Layout) -> list[CellSummary]:
    cells = layout.values.reshape(-1, layout.values.shape[-1])
    summaries = []
    for levels, runs in zip(product(*layout.factors.values()), cells, strict=True):
        varies = runs.std() > 1e-11 * np.abs(runs).max()
        scores = (runs - runs.mean()) / (runs.std() or 1)
        summaries.append(
            CellSummary(
                levels=dict(zip(layout.factors, levels, strict=True)),
                mean=runs.mean(),
                standard_error=runs.std(ddof=1) / np.sqrt(len(runs)),
                sd=runs.std(ddof=1),
                median=np.median(runs),
                skewness=np.mean(scores**3) if varies else None,
                kurtosis=np.mean(scores**4) if varies else None,
            )
        )
    return summaries
