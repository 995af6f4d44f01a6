"""What `auto`'s kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Record, Records
from domain.inventory.simulation.state import Item, State


class Product(Item):
    """One product's terms, and the shape of its dynamic programme."""

    pack: float
    smallest: float
    compartment: float  # its size; 0 for mixed loads
    last_due: int  # the period of its last open order
    first_arrival: int  # when an order placed today would come
    resolution: float  # no grid need be finer than this
    headroom: float  # units that lots and buying ahead may add to what one delivery has to cover
    cycle: int  # about how many periods lie between its orders
    horizon: int
    replanned: int  # listed orders before this period are costed as today's is
    settled: int  # the fill rate is measured up to this period
    stop: int  # the first period that is not looked at
    final_stock: float
    min_stock: float
    stock_penalty: float  # for each unit of those two that is lacking
    # Stock at `stop` is worth `terminal_value` a unit, less `terminal_curvature` × (stock −
    # `terminal_safety`)².
    terminal_value: float
    terminal_curvature: float
    terminal_safety: float
    terminal_limit: float  # the most that the second part takes for each unit
    surplus_cost: float  # for each unit above the grid
    fill_rate: float
    # The multiplier of the fill rate is `least_multiplier` plus some power of e times `multiplier_unit`.
    least_multiplier: float
    multiplier_unit: float


class Stage(Record):
    """One product's costs and flows in one period."""

    holding: float  # for a unit left, including the change in the cost of buying it
    shortage: float  # for a unit lost or waiting, net of the cost of buying it
    order_cost: float
    unit_cost: float
    extra_cost: float  # the part of a unit's cost that is not in `holding` and `shortage`
    priced_extra_cost: float  # the same with the shadow prices of money and space
    compartment_price: float
    order_limit: float
    incoming: float
    demand: float  # the mean
    low_demand: float  # demand that is almost sure to come


class Grid(Record):
    """What solving a product finds out, besides its tables."""

    step: float
    points: int
    multiplier: float  # money for a unit short, on top of `shortage`, that makes it meet its fill rate
    deferred: float  # the share of a lost sale's cost that more stock only puts off; see `lost_sales.py`


class Model(NamedTuple):
    products: Records  # of `Product`
    stages: Records  # of `Stage`, product × period
    arrival: Ints  # product × period of the order; -1 where none is placed
    opening: State  # of one path


class Tables(NamedTuple):
    grids: Records  # of `Grid`
    lowest: Floats  # product × period: the inventory position at the grid's first point
    cost_to_go: Floats  # product × period × point: of each position after ordering
    floor: Floats  # product × period: a constant that was taken out of `cost_to_go`, to keep its precision


class Paths(NamedTuple):
    """Demand summed up to each period, product × (1 + period) × path."""

    near: Floats  # many paths, as far as today's order protects
    far: Floats  # fewer, for the whole look-ahead


class Visit(Record):
    """One fleet in one period of arrival."""

    space_price: float
    last_order: int  # orders placed before this period share a planned trip with later ones


# The only path or row of a state. numba would compile a function again for a plain 0.
FIRST: Any = np.int64(0)
