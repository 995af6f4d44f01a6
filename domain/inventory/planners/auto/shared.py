"""The vehicles, suppliers' orders and money that products share, as the joint rollout reads them."""

import numpy as np

from domain.arrays import Floats
from domain.inventory.ordering.baskets import Basket
from domain.inventory.ordering.mixed_loads import Hold
from domain.inventory.ordering.vehicles import MEASURES, SPACE, free_load, most_load
from domain.inventory.planners.auto.joint_rollout import Shared
from domain.inventory.planners.auto.records import Visit
from domain.inventory.problem import Fleet, Problem
from domain.inventory.problem.arrays import UNLIMITED


def shared_by(problem: Problem) -> Shared:
    fleets, horizon = problem.fleets, problem.horizon
    holds = Hold.zeros((len(fleets) + 1, horizon, MEASURES))
    holds["limit"], holds["most"] = np.inf, np.inf
    holds["limit"][-1, :, SPACE] = 1
    for own, fleet in zip(holds, fleets, strict=False):
        limited = fleet.limits < UNLIMITED
        own["limit"][:, limited] = fleet.limits[limited]
        own["free"][:, limited], own["most"][:, limited] = (
            free_load(fleet)[limited].T,
            most_load(fleet)[limited].T,
        )
    baskets = Basket.zeros((horizon, len(problem.vendors)))
    for own, vendor in zip(baskets.T, problem.vendors, strict=True):
        is_first = vendor.placed == 0
        own["min_value"], own["fee"] = np.maximum(vendor.min_value - vendor.placed, 0), vendor.fee * is_first
        own["free_from"] = np.where(is_first, vendor.free_from, np.inf)
    return Shared(
        fleet=np.where(problem.fleet >= 0, problem.fleet, len(fleets)),
        vendor=problem.vendor,
        trip_cost=np.array([*(fleet.vehicle.cost for fleet in fleets), 0.0]),
        holds=holds,
        visits=Visit.zeros(holds.shape[:2]),
        baskets=baskets,
        budget=problem.budget.astype(float),
    )


def by_measures(fleet: Fleet) -> bool:
    """Whether it limits weight or volume. Its space is then counted in shares of a vehicle."""
    return bool(fleet.vehicle.max_weight or fleet.vehicle.max_volume)


def bulk_of(problem: Problem, rate: Floats) -> Floats:
    """The space of a unit: 1, or its share of a vehicle by the measure that this demand fills first."""
    bulk = np.ones(len(rate))
    for index, fleet in enumerate(problem.fleets):
        if by_measures(fleet):
            own = problem.fleet == index
            shares = np.array([bulk[own], problem.weight[own], problem.volume[own]]) / fleet.limits[:, None]
            bulk[own] = shares[(shares @ (rate[own] + 1e-9)).argmax()]
    return bulk
