"""What `auto`'s kernels read and write. A "product" is a row of the problem, so it has one source."""

from typing import Any, NamedTuple

import numpy as np

from domain.arrays import Floats, Ints, Record, Records
from domain.inventory.simulation.state import Item, State


class Product(Item):
    """One product's terms, and the shape of its dynamic programme."""

    stock_row: int  # as in `Problem`
    sources: int  # how many rows its product has
    cheapest_row: int  # of those
    rolled_out: bool  # its tables are corrected by simulation; see `tuning.py`
    unreliable: bool  # any of its product's deliveries can be late or short
    run_off: int  # periods for which a simulation goes on only to count what expires
    coupled: bool  # the allocator may give it less or more than its best order
    threshold: float  # the value of an order at which its supplier asks nothing more
    pack: float
    smallest: float
    compartment: float  # its size; 0 for mixed loads
    bulk: float  # the space of a unit
    weight: float
    volume: float
    last_due: int  # the period of its last open order
    first_arrival: int  # when an order placed today would come
    rate: float  # demand in a period
    resolution: float  # no grid need be finer than this
    headroom: float  # units that lots and buying ahead may add to what one delivery has to cover
    cycle: int  # about how many periods lie between its orders
    lot_periods: int  # how many periods its own lot lasts
    lowest_cost: float  # of a unit, in any period and at any price break
    usual_cost: float  # of a unit at the price break that pays in the long run; infinity if none does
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
    waste: float  # for a unit that expires, with the cost of buying it
    order_cost: float
    unit_cost: float  # before price breaks
    extra_cost: float  # the part of a unit's cost that is not in `holding` and `shortage`
    priced_extra_cost: float  # the same with the shadow prices of money and space
    premium: float  # how much more of it they hold than those of the product's cheapest source do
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
    # The corrections of `corrected_position`.
    shift: float
    damping: float
    tightness: float
    on_target: bool  # its fill rate binds, and only the corrected tables' own orders are known to meet it
    today_points: int  # of `Tables.today`; 0 where that is not filled
    today_step: float


class Target(Record):
    """What a product's tables aim at in one period."""

    level: float  # the best position after ordering
    usual: float  # the size of an ordinary order
    spread: float  # the deviation of demand until the next delivery


class Model(NamedTuple):
    products: Records  # of `Product`
    stages: Records  # of `Stage`, product × period
    arrival: Ints  # product × period of the order; -1 where none is placed
    opening: State  # of one path
    tiers: Records  # of `Tier`, product × price break
    delays: Records  # of `Chance`, product × outcome
    spare_lots: Floats  # working space for a projection


class Tables(NamedTuple):
    grids: Records  # of `Grid`
    lowest: Floats  # product × period: the inventory position at the grid's first point
    cost_to_go: Floats  # product × period × point: of each position after ordering
    floor: Floats  # product × period: a constant that was taken out of `cost_to_go`, to keep its precision
    targets: Records  # of `Target`, product × period; filled for products that are rolled out
    today: Floats  # product × point: the simulated cost of each size of today's order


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
