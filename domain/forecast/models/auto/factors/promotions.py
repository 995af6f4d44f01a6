"""What promotions do beyond their own product and period: the dip afterwards, and cannibalisation.

A product's lift is the log of its covariates' factor over its usual one. More covariates are made from the
panel's lifts, and are then fitted together with the stated ones. Products that are promoted
together, such as one brand's flavours, are peers: each one's lift is evidence for the others'.
"""

import numpy as np

from domain.arrays import Floats
from domain.forecast.models.auto.arrays import local_mean, ratio
from domain.forecast.models.auto.cleaning.sales import Sales
from domain.forecast.models.auto.factors.covariates import Covariate
from domain.forecast.models.auto.factors.seasons import Season

OWN_SD, PEER_SD, RIVAL_SD, PANEL_SD = 0.1, 0.8, 0.3, 0.5
"""Prior deviations of the effect of a product's own lift, its peers', its rivals' and the panel's."""
PEER_CORRELATION, FULL_PEER_CORRELATION = 0.6, 0.9
"""Between these correlations of two products' lifts, their weight as peers rises from 0 to 1."""
COMPONENTS, COMPONENT_SD = 8, 0.05
"""How many principal components of the lifts are used, and the prior deviation of each one's effect."""
POOLED_GAIN = 0.35
"""Each peer's effect was shrunk for its own noise, so the mean of many is raised by this share."""
PROMOTION_SPAN = 4
"""Promotions are held against the level of this many `local` windows."""
PERIODS_A_COMPONENT = 5
RIVAL_RAMP = 1.0
"""A rival's weight rises from 0 to 1 over this span of z, about the largest by chance: √(2 log products)."""


def lifts(factor: Floats, length: int) -> Floats:
    logs = np.log(factor)
    return logs - np.median(logs[:, :length], axis=1, keepdims=True)


def peer_weights(lift: Floats) -> Floats:
    """Product × product, from the history's lifts. Each row includes the product itself, and sums to 1."""
    moves = lift - lift.mean(axis=1, keepdims=True)
    moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-6
    weights = np.clip((moves @ moves.T - PEER_CORRELATION) / (FULL_PEER_CORRELATION - PEER_CORRELATION), 0, 1)
    np.fill_diagonal(weights, 1)
    return weights / weights.sum(axis=1, keepdims=True)


def side_effects(joint: Season, stated: Season, peers: Floats) -> Season:
    """The `joint` fit over that of the `stated` covariates, averaged among peers to cut its noise."""
    peers = peers * (1 + POOLED_GAIN * (1 - (peers**2).sum(axis=1, keepdims=True)))
    return Season(
        np.exp(peers @ np.log(joint.fitted / stated.fitted)),
        np.exp(peers @ np.log(joint.held_out / stated.held_out)),
    )


def promotion_covariates(sales: Sales, factor: Floats, lift: Floats, peers: Floats) -> list[Covariate]:
    """`factor` is all that is fitted so far. It and `lift` are product × (history + horizon)."""
    products, length = sales.values.shape

    def centred(values: Floats) -> Floats:
        return values - values[:, :length].mean(axis=1, keepdims=True)

    week = max(round(sales.settings.year / 52), 1)
    running = np.pad(lift, ((0, 0), (week + 1, 0))).cumsum(axis=1)
    week_before = (running[:, week:-1] - running[:, : -week - 1]) / week
    found = [
        Covariate("lift the week before", centred(week_before), 0, OWN_SD),
        Covariate("lift above the usual", centred(np.maximum(lift, 0)), 0, OWN_SD),
        Covariate("rise on the week before", centred(np.maximum(lift - week_before, 0)), 0, OWN_SD),
    ]
    if products == 1:
        return found
    lift = centred(lift)
    found.append(Covariate("peers' lift over its own", peers @ lift - lift, 0, PEER_SD))
    found.append(Covariate("others' mean lift", (lift.sum(axis=0) - lift) / (products - 1), 0, PANEL_SD))
    found.append(
        Covariate("rivals' lift", _rivals(sales, factor, lift[:, :length], peers) @ lift, 0, RIVAL_SD)
    )
    directions, sizes, _ = np.linalg.svd(lift[:, :length], full_matrices=False)
    count = min(COMPONENTS, length // PERIODS_A_COMPONENT, int(np.sum(sizes > 1e-6)))
    for index in range(count):
        scores = directions[:, index] @ lift * np.sqrt(length) / sizes[index]
        scores = np.clip(scores, 2 * scores[:length].min(), 2 * scores[:length].max())
        found.append(Covariate(f"component {index + 1}", scores[None], 0, COMPONENT_SD))
    return found


def _rivals(sales: Sales, factor: Floats, lift: Floats, peers: Floats) -> Floats:
    """Product × product weights on those whose lifts go with the shortfalls of the product and its peers."""
    mean = sales.expected(factor)
    errors = np.clip(ratio(sales.sold - mean, np.sqrt(sales.variance(mean))), -3, 3) * sales.selling
    errors = peers @ errors
    moves = lift - local_mean(lift, np.ones(lift.shape), 2 * sales.settings.local + 1)
    z = errors @ moves.T / np.sqrt(errors**2 @ (moves**2).T + 1e-9)
    z[peers > 0] = 0
    weights = np.clip(0.5 + (-z - np.sqrt(2 * np.log(len(z)))) / RIVAL_RAMP, 0, 1)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
