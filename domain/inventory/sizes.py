"""The order sizes that a product's terms allow. Quantities are product × anything."""

import numpy as np

from domain.arrays import Floats
from domain.inventory.problem import DUST, Problem

SIGNIFICANT_DIGITS = 12


def rounded_up(problem: Problem, quantities: Floats) -> Floats:
    """The least allowed order that is at least this large, `max_order` aside. Dust is no order."""
    pack = problem.pack_size[:, None]
    wanted = np.maximum(quantities, problem.min_order[:, None])
    packs = np.ceil(wanted / np.where(pack > 0, pack, 1) - DUST)
    return np.where(quantities > DUST, np.where(pack > 0, packs * pack, wanted), 0.0)


def rounded_down(problem: Problem, quantities: Floats) -> Floats:
    """The largest allowed order that is at most this large, `max_order` aside; perhaps 0."""
    pack = problem.pack_size[:, None]
    step = np.where(pack > 0, pack, 1)
    fitting = np.where(pack > 0, np.floor(quantities / step + DUST) * step, quantities)
    return np.where((fitting > DUST) & (fitting >= problem.min_order[:, None] - DUST), fitting, 0.0)


def smallest_order(problem: Problem) -> Floats:
    """By product; 0 where any quantity will do."""
    return rounded_up(problem, np.maximum(problem.min_order, problem.pack_size)[:, None])[:, 0]


def without_dust(quantities: Floats) -> Floats:
    """So that three packs of 0.1 read 0.3."""
    tidy = np.zeros(quantities.shape)
    ordered = quantities > 0
    values, places = np.unique(quantities[ordered], return_inverse=True)
    tidy[ordered] = np.array([float(f"{value:.{SIGNIFICANT_DIGITS}g}") for value in values])[places]
    return tidy
