"""Where the compiled loops find each number. Few wide arrays compile and call faster than many thin ones."""

import numpy as np

# `rates`: product × these × period.
HOLD = 0  # money for a unit left, with the change in the cost of buying it folded in
LACK = 1  # money for a unit lost or waiting, net of the cost of buying it
FIXED = 2  # the order cost
PLANNED = 3  # the part of a unit's cost, shadow prices included, that is not folded into HOLD and LACK
REAL = 4  # the same without shadow prices
COMPARTMENT_PRICE = 5
MOST = 6  # the largest order
INCOMING = 7
MEAN = 8
SURE = 9  # demand that is all but sure to come
UNIT_COST = 10
RATES = 11

# `terms`: product × these.
WAITS = 0
PACK = 1
LEAST = 2  # the smallest order
CAPACITY = 3
COMPARTMENT = 4  # its size; 0 for mixed loads
OPENING = 5  # stock less backorders
GRAIN = 6  # no grid need be finer than this
HEADROOM = 7  # units that lots and buying ahead may add to what one delivery has to cover
HORIZON = 8
STOP = 9  # the first period that is not looked at
FINAL = 10
FINAL_PENALTY = 11
END_SAFETY = 12  # stock at STOP is worth END_WORTH a unit, less END_CURVE × (stock − END_SAFETY)²
END_WORTH = 13
END_CURVE = 14
SURPLUS = 15  # money for each unit above the grid
TARGET = 16  # the fill rate to find a SERVICE_PRICE for
PRICE_FLOOR = 17
PRICE_UNIT = 18
SERVICE_PRICE = 19  # money for a unit short, on top of LACK
TERMS = 20

# `grids`: product × these.
STEP = 0
POINTS = 1
STEP_TODAY = 2
POINTS_TODAY = 3
GRIDS = 4

# A choice of one order. Plain integers would have numba compile a function again for each that it is passed.
SIZE, COST, SPACE, MONEY = np.arange(4)

# `bays`: fleet × period of arrival × these.
PER_VEHICLE = 0
BOOKED = 1
TRIP_COST = 2
MOST_SPACE = 3
SPACE_PRICE = 4
SHARED_UNTIL = 5  # orders placed before this period share a planned trip with later ones
BAYS = 6
