"""The Kalman filter's inner loop. Importing this loads numba."""

from typing import NamedTuple

import numpy as np

from domain.arrays import Floats, Ints
from domain.compiled import inner, kernel


class FilterOutputs(NamedTuple):
    """Arrays that `filter_rows` fills, each with a first axis of rows."""

    predictions: Floats
    variances: Floats
    state: Floats
    """The last state. It must come zeroed."""
    covariance: Floats
    states: Floats
    """Row × period × as many leading states as are to be kept."""
    squares: Floats
    """Σe²/F."""
    logs: Floats
    """Σlog F."""


@inner
def _gains(
    series: Floats,
    design: Floats,
    drift: Floats,
    prior: Floats,
    growth: bool,
    gains: Floats,
    variances: Floats,
    covariance: Floats,
) -> None:
    """The half of the filter that depends only on which periods are known, with V = 1."""
    size = len(drift)
    for i in range(size):
        for j in range(size):
            covariance[i, j] = prior[i] if i == j else 0.0
    started = False
    for t in range(len(series)):
        if started:
            if growth:
                for i in range(size):
                    covariance[0, i] += covariance[1, i]
                for i in range(size):
                    covariance[i, 0] += covariance[i, 1]
            for i in range(size):
                covariance[i, i] += drift[i]
        variances[t] = 1.0
        if np.isnan(series[t]):
            continue
        started = True
        variance = 1.0
        for i in range(size):
            reach = 0.0
            for j in range(size):
                reach += covariance[i, j] * design[t, j]
            gains[t, i] = reach
            variance += reach * design[t, i]
        variances[t] = variance = max(variance, 1.0)
        precision = 1 / variance
        for i in range(size):
            for j in range(size):
                covariance[i, j] -= gains[t, i] * gains[t, j] * precision
        for i in range(size):
            gains[t, i] *= precision


@inner
def _same_filter(values: Floats, rows: Ints, drift: Floats, prior: Floats, index: int) -> bool:
    """Whether the row before has the same variances and gaps, and so the same gains."""
    for i in range(drift.shape[1]):
        if drift[index, i] != drift[index - 1, i] or prior[index, i] != prior[index - 1, i]:
            return False
    for t in range(values.shape[1]):
        if np.isnan(values[rows[index], t]) != np.isnan(values[rows[index - 1], t]):
            return False
    return True


@kernel
def filter_rows(
    values: Floats,
    design: Floats,
    rows: Ints,
    drift: Floats,
    prior: Floats,
    growth: bool,
    out: FilterOutputs,
) -> None:
    """Filter `values[rows]` into `out`.

    The first observation (two, with growth) only fixes the diffuse states and is left out of the sums.
    """
    length, size = values.shape[1], drift.shape[1]
    predictions, variances, covariance, states = out.predictions, out.variances, out.covariance, out.states
    gains = np.zeros((length, size))
    for index in range(len(rows)):
        series, own = values[rows[index]], design[rows[index] if len(design) > 1 else 0]
        if index and len(design) == 1 and _same_filter(values, rows, drift, prior, index):
            for t in range(length):
                variances[index, t] = variances[index - 1, t]
            for i in range(size):
                for j in range(size):
                    covariance[index, i, j] = covariance[index - 1, i, j]
        else:
            _gains(
                series, own, drift[index], prior[index], growth, gains, variances[index], covariance[index]
            )
        current = out.state[index]
        seen, squares, logs, product = 0, 0.0, 0.0, 1.0
        for t in range(length):
            if growth:
                current[0] += current[1]
            prediction = 0.0
            for i in range(size):
                prediction += own[t, i] * current[i]
            predictions[index, t] = prediction if seen > growth else np.nan
            if not np.isnan(series[t]):
                error = series[t] - prediction
                for i in range(size):
                    current[i] += gains[t, i] * error
                if seen > growth:
                    squares += error * error / variances[index, t]
                    # One logarithm for many periods: it would otherwise be most of the work.
                    product *= variances[index, t]
                    if product > 1e200:
                        logs, product = logs + np.log(product), 1.0
                seen += 1
            for i in range(states.shape[2]):
                states[index, t, i] = current[i] if seen else np.nan
        out.squares[index], out.logs[index] = squares, logs + np.log(product)
