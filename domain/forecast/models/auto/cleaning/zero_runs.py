"""Runs of zeros."""

import numpy as np

from domain.arrays import Flags, Floats
from domain.compiled import kernel

OUTAGE_NLL = 7.0
"""A run of zeros is an outage once its negative log-likelihood passes this."""
LONGEST_HOLIDAY = 4
"""Periods."""


@kernel
def run_totals(values: Floats, amounts: Floats, stride: int) -> Floats:
    """For each zero, the sum of `amounts` over its run of zeros, taking every `stride`-th period.

    An unknown period neither ends a run nor adds to it.
    """
    totals = np.zeros(values.shape)
    length = values.shape[1]
    for row in range(len(values)):
        for phase in range(stride):
            first, total = phase, 0.0
            for t in range(phase, length + stride, stride):
                if t >= length or values[row, t] > 0:
                    for inside in range(first, t, stride):
                        if values[row, inside] == 0:
                            totals[row, inside] = total
                    first, total = t + stride, 0.0
                elif values[row, t] == 0:
                    total += amounts[row, t]
    return totals


def brief_outages(values: Floats, outage: Flags) -> Flags:
    """The outages short enough to be a holiday's closure."""
    return outage & (run_totals(values, np.ones(values.shape), 1) <= LONGEST_HOLIDAY)
