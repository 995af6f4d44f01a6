"""Demand written into a request: history as `series`, the future as `demand`."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from domain.demand.distribution import DemandDistribution, normal_distribution, with_probabilities
from domain.demand.panel import Panel
from domain.demand.periods import DEFAULT_HORIZON, Frequency, Timeline, period_start
from domain.demand.returns import booking_days
from domain.errors import InvalidInput
from domain.limits import LONGEST_HISTORY, LONGEST_HORIZON, MOST_HISTORY_CELLS
from domain.schema import Amount, Code, Day, Frozen, Number

Groups = Annotated[dict[Code, Code] | list[Code], Field(max_length=10)]


MOST_OUTCOMES = 10_000
# Chances that were rounded may miss a sum of 1 by this much.
ROUNDED_CHANCES = 0.005


class Series(Frozen):
    """One product's history."""

    product: Code
    """The product's code."""
    start: Day
    """The first day of the first period."""
    values: list[Number | None] = Field(max_length=LONGEST_HISTORY)
    """Units sold in each period. `null` is unknown; a net return counts as 0, or as unknown where it
    recurs on one weekday."""
    groups: Groups | None = None
    """What it adds up to: names such as `["fuel"]`, or levels such as `{"category": "fuel"}`."""


class GivenDemand(Frozen):
    """One product's future demand, given outright."""

    product: Code
    """The product's code."""
    start: Day
    """The first day of the first period."""
    values: list[Amount] = Field(default_factory=list, max_length=LONGEST_HORIZON)
    """Units wanted in each period."""
    sd: list[Amount] | None = None
    """Each period's standard deviation, in units. Without it demand is certain."""
    probabilities: list[Annotated[float, Field(ge=0, le=1)]] | None = Field(
        None, min_length=1, max_length=MOST_OUTCOMES
    )
    """In place of `values` and `sd`: the chances of selling 0, 1, 2, … units, the same in every period and
    independent. They add up to 1."""

    @model_validator(mode="after")
    def _one_deviation_a_period(self) -> Self:
        if self.probabilities is None and not self.values:
            raise InvalidInput("Give `values` for at least one period, or `probabilities`.", "/values")
        if self.probabilities is not None and (self.values or self.sd):
            raise InvalidInput("`probabilities` takes the place of `values` and `sd`.", "/probabilities")
        if self.probabilities is not None and abs((total := sum(self.probabilities)) - 1) > ROUNDED_CHANCES:
            raise InvalidInput(f"They add up to {total:.4g}. Make that 1.", "/probabilities")
        if self.sd is not None and len(self.sd) != len(self.values):
            raise InvalidInput(f"Give {len(self.values)} deviations, one for each value.", "/sd")
        return self


def refuse_repeats(names: Sequence[str], pointer: str, field: str = "product") -> None:
    seen: set[str] = set()
    for index, name in enumerate(names):
        if name in seen:
            raise InvalidInput(f"{name!r} is listed twice. List it once.", f"{pointer}/{index}/{field}")
        seen.add(name)


def check_history_size(products: int, periods: int, pointer: str) -> None:
    if periods > LONGEST_HISTORY or products * periods > MOST_HISTORY_CELLS:
        raise InvalidInput(
            f"The history spans {products:,} products × {periods:,} periods; the limits are "
            f"{LONGEST_HISTORY:,} periods and {MOST_HISTORY_CELLS:,} in all. Check the dates.",
            pointer,
        )


def shared_timeline(
    entries: Sequence[Series | GivenDemand], frequency: Frequency, pointer: str
) -> tuple[Timeline, list[int]]:
    """The timeline that spans all entries, and where each begins on it."""
    refuse_repeats([entry.product for entry in entries], pointer)
    earliest = min(entry.start for entry in entries)
    line = Timeline(frequency, period_start(earliest, frequency, entries[0].start.weekday()), 0)
    firsts = [line.index_starting(entry.start, f"{pointer}/{i}/start") for i, entry in enumerate(entries)]
    length = max(first + len(entry.values) for first, entry in zip(firsts, entries, strict=True))
    check_history_size(len(entries), length, pointer)
    return line.window(0, length), firsts


def panel_of(series: Sequence[Series], frequency: Frequency, to_be_summed: bool = False) -> Panel:
    timeline, firsts = shared_timeline(series, frequency, "/series")
    values = np.full((len(series), timeline.length), np.nan)
    for row, first, entry in zip(values, firsts, series, strict=True):
        row[first : first + len(entry.values)] = np.array(entry.values, dtype=float)
    if frequency == "day" and not to_be_summed:
        values[booking_days(values)] = np.nan
    return Panel(tuple(entry.product for entry in series), timeline, np.maximum(values, 0))


def periods_given(demand: Sequence[GivenDemand], frequency: Frequency, start: date | None) -> list[int]:
    """For each entry with `values`, how many periods from the start it reaches."""
    timeline, firsts = shared_timeline(demand, frequency, "/demand")
    skipped = 0 if start is None else timeline.index_starting(start, "/start")
    return [
        first + len(entry.values) - skipped
        for first, entry in zip(firsts, demand, strict=True)
        if entry.values
    ]


def distribution_of(
    demand: Sequence[GivenDemand], frequency: Frequency, start: date | None, horizon: int | None
) -> DemandDistribution:
    timeline, firsts = shared_timeline(demand, frequency, "/demand")
    skipped = 0 if start is None else timeline.index_starting(start, "/start")
    given = max(periods_given(demand, frequency, start), default=DEFAULT_HORIZON[frequency])
    timeline = timeline.window(skipped, horizon or max(given, 1))
    (values, sd), chances = np.zeros((2, len(demand), timeline.length)), {}
    for index, (first, entry) in enumerate(zip(firsts, demand, strict=True)):
        periods = slice(skipped - first, skipped - first + timeline.length)
        if periods.start < 0 or (entry.values and periods.stop > len(entry.values)):
            raise InvalidInput(
                f"The demand for {entry.product!r} must cover the {timeline.length} periods from "
                f"{timeline.start}. Extend it, or change `start` or `horizon`.",
                f"/demand/{index}/{'values' if entry.values else 'start'}",
            )
        if entry.probabilities:
            chances[index] = np.array(entry.probabilities) / sum(entry.probabilities)
        else:
            values[index], sd[index] = entry.values[periods], entry.sd[periods] if entry.sd else 0
    distribution = normal_distribution(tuple(entry.product for entry in demand), timeline, values, sd)
    return with_probabilities(distribution, chances) if chances else distribution
