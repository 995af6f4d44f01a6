"""Days on which more came back than was sold."""

import numpy as np

from domain.arrays import Flags, Floats


def booking_days(quantities: Floats) -> Flags:
    """Product × day: net returns that recur on one weekday, within two weeks.

    Those days carry the returns of a whole week, which hide what was sold on them.
    """
    returned = quantities < 0
    recurs = np.zeros(returned.shape, dtype=bool)
    for lag in (7, 14):
        recurs[:, lag:] |= returned[:, :-lag]
        recurs[:, :-lag] |= returned[:, lag:]
    return returned & recurs
