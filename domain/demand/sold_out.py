"""Works out from counts, receipts and sales when a shelf was empty, and when goods lay on it unsold.

Arrays are product × period. A count is the stock at the start of its period, and NaN where there is none.
"""

import numpy as np

from domain.arrays import Flags, Floats, Ints

TOLERANCE = 1e-6
MOST_UNEXPLAINED = 0.2
"""If more of a product's sales than this came from a shelf that the records call empty, they are no use."""
UNSOLD_NLL = 7.0
"""A run without sales is no chance once its negative log-likelihood passes this."""


def closing_stock(counts: Floats, receipts: Floats, sold: Floats) -> Floats:
    """The stock at the end of each period; NaN where the records do not tell.

    A sale from an empty shelf shows a delivery that was not posted, so stock is unknown until the next count.
    """
    closing, stock = np.full(sold.shape, np.nan), np.full(len(sold), np.nan)
    explained, unexplained = np.zeros((2, len(sold)))
    counted = np.flatnonzero(np.isfinite(counts).any(axis=0))
    for t in range(counted[0], sold.shape[1]) if len(counted) else ():
        available = np.maximum(np.where(np.isnan(counts[:, t]), stock, counts[:, t]), 0) + receipts[:, t]
        selling = sold[:, t] > 0
        from_nothing = selling & (available <= TOLERANCE)
        explained += selling & (available > TOLERANCE)
        unexplained += from_nothing
        closing[:, t] = stock = np.where(from_nothing, np.nan, np.maximum(available - sold[:, t], 0))
    # Stock that is counted the next morning was there, whatever the books said.
    closing[:, :-1] = np.where(counts[:, 1:] > 0, counts[:, 1:], closing[:, :-1])
    closing[unexplained > MOST_UNEXPLAINED * (explained + unexplained) + 1] = np.nan
    return closing


def sold_out(closing: Floats) -> Flags:
    return closing <= TOLERANCE


def unsold_periods(demand: Floats, closing: Floats, fewest: int, year: int) -> Ints:
    """For how many of the latest periods each product has been in stock and sold nothing; else 0.

    It is 0 too unless that is at least `fewest` periods and too long to be chance, and for a product that
    has come back from such a pause before, as a seasonal one does.
    """
    periods = np.zeros(len(demand), dtype=np.int64)
    idle = (closing > TOLERANCE) & ~(demand > 0)
    run = np.logical_and.accumulate(idle[:, ::-1], axis=1)
    known = (run & (demand[:, ::-1] == 0)).sum(axis=1)
    for row in np.flatnonzero((run.sum(axis=1) >= fewest) & (demand > 0).any(axis=1)):
        sales = np.flatnonzero(demand[row] > 0)
        zeros = np.cumsum(demand[row] == 0)
        recent = sales[sales > sales[-1] - year]
        chance = (len(recent) - 1) / (len(recent) + zeros[recent[-1]] - zeros[recent[0]])
        longest_pause = np.diff(zeros[sales]).max(initial=0)
        if -np.log1p(-chance) * known[row] > UNSOLD_NLL and longest_pause < fewest:
            periods[row] = run[row].sum()
    return periods
