"""How much of an effect on chosen days a history already shows."""

from dataclasses import dataclass

import numpy as np

from domain.arrays import Flags, Floats
from domain.demand.periods import Frequency
from domain.demand.undefined import ratio

SAME_WEEKDAY = np.array([-28, -21, -14, -7, 7, 14, 21, 28])
ADJACENT = np.array([-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6])
REACH = 28
# Dividing by a smaller ratio would blow up the noise, so the shortfall is added instead.
LEAST_RATIO = 0.25


@dataclass(frozen=True, eq=False)
class Levelling:
    """sales × factor + shift brings the chosen periods to the level of ordinary ones. Both are row × 1."""

    factor: Floats
    shift: Floats


def measure_levelling(values: Floats, chosen: Flags, judged: Flags, frequency: Frequency) -> Levelling:
    """Holds the `chosen` periods against the same weekday nearby, or where a whole weekday is chosen,
    against the adjacent periods. Those that any judgement chooses (`judged`) are not ordinary."""
    periods = np.flatnonzero(chosen) + REACH
    has_peers = frequency == "day" and np.pad(~chosen, REACH)[periods[:, None] + SAME_WEEKDAY].any()

    def nearby_mean(left_out: Flags) -> Floats:
        padded = np.pad(values, ((0, 0), (REACH, REACH)), constant_values=np.nan)
        np.copyto(padded[:, REACH:-REACH], np.nan, where=left_out)
        total, count = np.zeros((2, len(values), len(periods)))
        for offset in SAME_WEEKDAY if has_peers else ADJACENT:
            neighbour = padded[:, periods + offset]
            total += np.fmax(neighbour, 0)
            count += np.isfinite(neighbour)
        return ratio(total, count)

    ordinary = nearby_mean(judged)
    if (all_judged := np.isnan(ordinary).all(axis=1)).any():
        ordinary[all_judged] = nearby_mean(chosen)[all_judged]
    seen = values[:, chosen]
    paired = np.isfinite(seen) & np.isfinite(ordinary)
    sold, usual = (np.where(paired, each, 0).sum(axis=1, keepdims=True) for each in (seen, ordinary))
    scalable = sold > LEAST_RATIO * usual
    shortfall = (usual - sold) / np.maximum(paired.sum(axis=1, keepdims=True), 1)
    return Levelling(np.where(scalable, ratio(usual, sold), 1), np.where(scalable, 0, shortfall))
