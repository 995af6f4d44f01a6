"""Shrunk season factors, an average of discounted levels, and gamma-Poisson paths."""

import numpy as np

from domain.arrays import Floats, Ints
from domain.demand.outlook import row_generator
from domain.forecast.contract import Prediction, Task

DISCOUNTS = np.array([0.5, 0.7, 0.8, 0.88, 0.93, 0.96, 0.98, 0.995])
STEPS_SCORED = 4
TINY = 1e-12


def _season(sold: Floats, known: Floats, positions: Ints, length: int) -> Floats:
    places = np.eye(length)[positions]
    counts = known @ places
    level = sold.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1) + TINY
    own = (sold @ places + TINY) / (counts * level + TINY)
    noise = (known * (sold / level - own[:, positions]) ** 2).sum(axis=1, keepdims=True)
    noise = (noise + 0.05) / np.maximum((counts - 1).clip(0).sum(axis=1, keepdims=True), 0.05)
    precision = counts / noise
    pooled = ((precision * own).sum(axis=0) + 10) / (precision.sum(axis=0) + 10)
    spread = np.maximum(((own - pooled) ** 2 - noise / np.maximum(counts, 1)).mean(axis=1), 0.002)
    trust = precision * spread[:, None] / (precision * spread[:, None] + 1)
    return pooled + trust * (own - pooled)


def forecast(task: Task) -> Prediction:
    history, line = task.history, task.timeline
    products, length = history.values.shape
    sold, known = np.nan_to_num(history.values), history.known.astype(float)
    season = np.ones((products, line.season_length))
    if length >= 2 * line.season_length:
        season = _season(sold, known, line.season_positions[:length], line.season_length)
    factors = season[:, line.season_positions]
    exposure = known * factors[:, :length]
    total, weight, loss = np.zeros((3, products, len(DISCOUNTS)))
    for t in range(length):
        ahead = slice(t, t + STEPS_SCORED)
        miss = sold[:, ahead].sum(axis=1)[:, None] - exposure[:, ahead].sum(axis=1)[:, None] * total / (
            weight + TINY
        )
        loss = 0.99 * loss + miss**2 * (weight > 0)
        keep = np.where(history.known[:, t, None], DISCOUNTS, 1)
        total, weight = keep * total + sold[:, t, None], keep * weight + exposure[:, t, None]
    relative = np.log((loss + TINY) / (loss.min(axis=1, keepdims=True) + TINY))
    weights = np.exp(-5 * (relative + relative.mean(axis=0)))
    weights /= weights.sum(axis=1, keepdims=True)
    level = (weights * total / (weight + TINY)).sum(axis=1)
    mean = level[:, None] * factors[:, length:]
    seen = known.sum(axis=1)
    variance = (weights * loss).sum(axis=1) / (STEPS_SCORED * np.clip(seen - 1, 1, 100))
    excess = np.clip((variance - level * history.whole) / (level**2 + TINY) + 1 / (seen + 1) ** 2, 1e-4, 4)
    counted = history.whole & (variance > 0.5 * level) & (level < 1e6)

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        paths = np.empty((len(rows), task.horizon, count))
        for out, row in zip(paths, rows, strict=True):
            draw, own, shared = row_generator(seed, row), 0.75 * excess[row], 0.25 * excess[row]
            rate = (
                mean[row, :, None]
                * draw.gamma(1 / own, own, out.shape)
                * draw.gamma(1 / shared, shared, count)
            )
            out[:] = draw.poisson(rate) if counted[row] else np.rint(rate) if history.whole[row] else rate
        return paths

    fits = [{"level": float(each), "season": row.tolist()} for each, row in zip(level, season, strict=True)]
    return Prediction(
        mean, sample, fits, failures={int(row): "It has no known sales." for row in np.flatnonzero(seen == 0)}
    )
