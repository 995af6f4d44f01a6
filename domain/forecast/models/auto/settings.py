"""The spans of time, in periods, that `auto` uses at each frequency.

Other tuning constants stand at the top of the file that uses them. All were chosen on
`benchmarks/auto_holdout.py`. A `Term`'s two numbers are the mean and deviation of its coefficient's prior.
"""

from dataclasses import dataclass

from domain.demand.periods import Frequency


@dataclass(frozen=True)
class FrequencySettings:
    year: float
    """The periods in a year."""
    history: int
    """Older periods are not read."""
    local: int
    """The window of the moving average that seasons and noise are measured against."""
    memory: float
    """The age at which a product's past errors have faded to 1/e."""
    validated: int
    """How far back the origins of the cross-validation lie."""
    lead_edges: tuple[int, ...]
    """Each past origin is scored at one lead from each of the ranges that these bound."""
    usual_lead: int
    """The longest lead of ordinary orders. Terms that vary with the lead are scaled to it."""
    far_lead: int
    """The lead at which the smoothers are ranked for the longer run."""
    usual_level: float
    """The index into `DISCOUNTS` on which the smoothers' prior weights are centred."""
    reference: int
    """The index into `DISCOUNTS` of the level that, averaged with the one two quicker, gives the errors."""


SETTINGS: dict[Frequency, FrequencySettings] = {
    "day": FrequencySettings(
        year=365.25,
        history=1470,
        local=35,
        memory=100,
        validated=365,
        lead_edges=(1, 2, 3, 5, 10, 19, 36, 64, 120),
        usual_lead=36,
        far_lead=7,
        usual_level=5.5,
        reference=5,
    ),
    "week": FrequencySettings(
        year=365.25 / 7,
        history=315,
        local=9,
        memory=50,
        validated=104,
        lead_edges=(1, 2, 3, 4, 7, 14, 27),
        usual_lead=14,
        far_lead=4,
        usual_level=3.5,
        reference=4,
    ),
    "month": FrequencySettings(
        year=12,
        history=120,
        local=7,
        memory=36,
        validated=48,
        lead_edges=(1, 2, 3, 4, 7, 13),
        usual_lead=13,
        far_lead=3,
        usual_level=3.5,
        reference=4,
    ),
}
