"""Applies judgements to any model without counting twice what the history shows (T 3.3).

The effect that the history shows on the chosen days is taken out, the model forecasts ordinary days,
and the judged effect is put on top.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.control import Control
from domain.demand.closures import revised
from domain.demand.distribution import default_path_count, row_blocks, row_generator
from domain.demand.panel import Panel
from domain.demand.periods import WEEKDAYS, Frequency, Timeline
from domain.demand.undefined import ratio
from domain.errors import InvalidInput
from domain.forecast.contract import Prediction, Task
from domain.forecast.judgements import Judgement
from domain.forecast.predictions import path_quantiles
from domain.schema import Notice


@dataclass(frozen=True, eq=False)
class Chosen:
    times: Floats
    """How many times an amount counts in each period."""
    share: Floats
    """The share of each period to which a percentage applies."""


def picks_days(judgement: Judgement) -> bool:
    """Whether it chooses days within a week or month, rather than whole periods."""
    return bool(judgement.weekdays or judgement.week_of_month or judgement.days_of_month)


def chosen_periods(judgement: Judgement, timeline: Timeline) -> Chosen:
    edges = timeline.day_offsets
    days = np.datetime64(timeline.start) + np.arange(edges[-1])
    month = days.astype("datetime64[M]")
    day_of_month = (days - month).astype(np.int64) + 1
    days_left = (month + 1 - days).astype(np.int64) - 1
    chosen = np.ones(len(days), dtype=bool)
    if judgement.weekdays:
        weekday = (timeline.start.weekday() + np.arange(len(days))) % 7
        chosen &= np.isin(weekday, [WEEKDAYS.index(name) for name in judgement.weekdays])
    if judgement.week_of_month == "last":
        chosen &= days_left < 7
    elif judgement.week_of_month:
        chosen &= (day_of_month + 6) // 7 == judgement.week_of_month
    if judgement.days_of_month:
        chosen &= np.isin(day_of_month, judgement.days_of_month) | (days_left == 0) & (
            31 in judgement.days_of_month
        )
    if judgement.months:
        chosen &= np.isin(month.astype(np.int64) % 12 + 1, judgement.months)
    if judgement.start:
        chosen &= days >= np.datetime64(judgement.start)
    if judgement.end:
        # A week or month is named by its first day, so that day as `end` takes in all of it.
        last = timeline.index_of(judgement.end)
        whole_period = timeline.date_at(last) == judgement.end and not picks_days(judgement)
        stop = np.datetime64(timeline.date_at(last + 1)) if whole_period else np.datetime64(judgement.end) + 1
        chosen &= days < stop
    count = np.add.reduceat(chosen.astype(float), edges[:-1])
    if judgement.dates:
        count *= np.isin(np.arange(timeline.length), [timeline.index_of(day) for day in judgement.dates])
    share = count / np.diff(edges)
    return Chosen(count if picks_days(judgement) else share, share)


SAME_WEEKDAY = np.array([-28, -21, -14, -7, 7, 14, 21, 28])
ADJACENT = np.array([-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6])
REACH = 28
FIRST_STREAM = 10_000
MOST_JUDGED_DAYS = 100_000_000
GUESS_PERIODS = 3
"""A guess at a new product's demand counts as this many periods of its sales."""
# Dividing by a smaller ratio would blow up the noise, so the shortfall is added instead.
LEAST_RATIO = 0.25


@dataclass(frozen=True, eq=False)
class PastEffect:
    """sales × factor + shift brings the chosen periods to the level of ordinary ones. Both are row × 1."""

    factor: Floats
    shift: Floats


def measure_past_effect(values: Floats, chosen: Flags, judged: Flags, frequency: Frequency) -> PastEffect:
    """Holds the `chosen` periods against the same weekday nearby, or where a whole weekday is chosen,
    against the adjacent periods. Those that any judgement chooses (`judged`) are not ordinary."""
    periods = np.flatnonzero(chosen) + REACH
    has_peers = frequency == "day" and np.pad(~chosen, REACH)[periods[:, None] + SAME_WEEKDAY].any()

    def nearby_mean(left_out: Flags) -> Floats:
        padded = np.pad(values, ((0, 0), (REACH, REACH)), constant_values=np.nan)
        np.copyto(padded[:, REACH:-REACH], np.nan, where=left_out)
        total, count = np.zeros((2, len(values), len(periods)))
        for offset in SAME_WEEKDAY if has_peers else ADJACENT:
            neighbour = padded[:, periods + offset]
            total += np.fmax(neighbour, 0)
            count += np.isfinite(neighbour)
        return ratio(total, count)

    ordinary = nearby_mean(judged)
    if (all_judged := np.isnan(ordinary).all(axis=1)).any():
        ordinary[all_judged] = nearby_mean(chosen)[all_judged]
    seen = values[:, chosen]
    paired = np.isfinite(seen) & np.isfinite(ordinary)
    sold, usual = (np.where(paired, each, 0).sum(axis=1, keepdims=True) for each in (seen, ordinary))
    scalable = sold > LEAST_RATIO * usual
    shortfall = (usual - sold) / np.maximum(paired.sum(axis=1, keepdims=True), 1)
    return PastEffect(np.where(scalable, ratio(usual, sold), 1), np.where(scalable, 0, shortfall))


@dataclass(frozen=True, eq=False)
class _Effect:
    judgement: Judgement
    row: int | None
    """None for every product."""
    past: Flags
    future: Chosen
    guess: float = 0
    """For an amount that is all of a new product's demand: its weight against the model's forecast."""

    @property
    def rows(self) -> slice:
        return slice(None) if self.row is None else slice(self.row, self.row + 1)


@dataclass(frozen=True, eq=False)
class Ordinary:
    history: Panel
    """With the chosen days brought to the level of ordinary ones."""
    past_effects: Sequence[tuple[_Effect, PastEffect]]

    def restored(self, fitted: Floats) -> Floats:
        """Values fitted to this history, with what was taken out of it put back."""
        fitted = fitted.copy() if self.past_effects else fitted
        for effect, past_effect in reversed(self.past_effects):
            own = fitted[effect.rows]
            own[:, effect.past] = ratio(own[:, effect.past] - past_effect.shift, past_effect.factor)
        return fitted


@dataclass(frozen=True, eq=False)
class Judged:
    """A request's judgements, placed on one task."""

    effects: Sequence[_Effect]
    warnings: list[Notice]

    def ordinary(self, history: Panel, control: Control) -> Ordinary:
        shown = [effect for effect in self.effects if effect.past.any() and not effect.past.all()]
        if not shown:
            return Ordinary(history, [])
        values, judged = history.values.copy(), np.zeros(history.values.shape, dtype=bool)
        for effect in shown:
            judged[effect.rows] |= effect.past
        past_effects = []
        for effect in shown:
            control.check()
            own = values[effect.rows]
            past_effect = measure_past_effect(
                own, effect.past, judged[effect.rows], history.timeline.frequency
            )
            if effect.judgement.percent is not None:
                # A percentage of ordinary days that sell nothing would wipe the chosen days out.
                past_effect.factor[past_effect.factor == 0] = 1
            own[:, effect.past] = own[:, effect.past] * past_effect.factor + past_effect.shift
            past_effects.append((effect, past_effect))
        return Ordinary(revised(history, values), past_effects)

    def applied_to(self, prediction: Prediction, seed: int) -> Prediction:
        if not self._ahead:
            return prediction
        size, horizon = prediction.mean.shape
        every, count = np.arange(size), default_path_count(size, horizon)
        touched, lowered = np.zeros((2, size, horizon), dtype=bool)
        for effect in self._ahead:
            touched[effect.rows] |= effect.future.share > 0
            if effect.judgement.amount is not None and effect.judgement.bounds[0] < 0:
                lowered[effect.rows] |= effect.future.share > 0

        def sample(rows: Ints, count: int, seed: int) -> Floats:
            return np.maximum(self._shifted(prediction.sample(rows, count, seed), rows, seed), 0)

        def at_midpoints(values: Floats) -> Floats:
            return np.maximum(self._shifted(values[:, :, None], every, seed)[:, :, 0], 0)

        # Where a cut would take paths below 0, the floor raises the mean.
        mean, cut = at_midpoints(prediction.mean), np.flatnonzero(lowered.any(axis=1))
        for rows in (cut[block] for block in row_blocks(len(cut), horizon * count)):
            paths = self._shifted(prediction.sample(rows, count, seed), rows, seed)
            mean[rows] = np.where((paths < 0).any(axis=2), np.maximum(paths, 0).mean(axis=2), mean[rows])
        exact = prediction.quantiles

        def quantiles(rows: Ints, levels: Floats) -> Floats:
            assert exact is not None
            result, own = exact(rows, levels).copy(), touched[rows].any(axis=1)
            if own.any():
                from_paths = path_quantiles(sample(rows[own], count, seed), levels)
                result[own] = np.where(touched[rows[own], :, None], from_paths, result[own])
            return result

        point = None if prediction.point is None else at_midpoints(prediction.point)
        return replace(prediction, mean=mean, sample=sample, quantiles=exact and quantiles, point=point)

    def explained(self, notices: Sequence[Notice]) -> list[Notice]:
        """The model's warnings, where a product that it knows nothing of is said to rest on its guess."""
        guessed = {effect.judgement.product for effect in self._ahead if effect.guess}
        detail = "It has no known sales, so its forecast rests on the judgement alone."
        return [
            Notice(code="stands_in", product=each.product, detail=detail)
            if each.code == "no_history" and each.product in guessed
            else each
            for each in notices
        ]

    @cached_property
    def _ahead(self) -> list[_Effect]:
        """Those that reach into the horizon, guesses first, then percentages, then amounts."""
        ahead = (effect for effect in self.effects if effect.future.share.any())
        return sorted(ahead, key=lambda effect: (not effect.guess, effect.judgement.percent is None))

    def _shifted(self, paths: Floats, rows: Ints, seed: int) -> Floats:
        """Each path takes one value from a judgement's range for all its days: a buyer who is wrong about
        one Saturday is wrong about the next. The values are evenly spaced, so one path has the midpoint."""
        paths, count, present = paths.copy(), paths.shape[2], set(rows.tolist())
        for index, effect in enumerate(self._ahead):
            if effect.row is None or effect.row in present:
                low, high = effect.judgement.bounds
                order = row_generator(seed, -1, FIRST_STREAM + index).permutation(count)
                size = low + (high - low) * (order + 0.5) / count
                mine = slice(None) if effect.row is None else rows == effect.row
                share, times = (
                    each[: paths.shape[1], None] for each in (effect.future.share, effect.future.times)
                )
                if effect.guess:
                    paths[mine] *= 1 - effect.guess * share
                    paths[mine] += effect.guess * times * size
                elif effect.judgement.percent is None:
                    paths[mine] += times * size
                else:
                    paths[mine] *= 1 + share * size / 100
        return paths


def place_judgements(judgements: Sequence[Judgement], task: Task) -> Judged:
    timeline, length = task.timeline, task.history.timeline.length
    row_of = {product: row for row, product in enumerate(task.history.products)}
    if len(judgements) * timeline.day_offsets[-1] > MOST_JUDGED_DAYS:
        raise InvalidInput(
            f"Judgements × days of history and horizon is over the limit of {MOST_JUDGED_DAYS:,}. "
            "Merge judgements, or send less history.",
            "/judgements",
        )
    effects, notices, guessed = [], [], set()
    for judgement in judgements:
        task.control.check()
        if judgement.product is not None and judgement.product not in row_of:
            continue
        chosen = chosen_periods(judgement, timeline)
        past = chosen.share[:length] > 0
        if timeline.frequency != "day" and picks_days(judgement) and length and past.all():
            detail = (
                f"The judgement {repr(judgement.name) + ' ' if judgement.name else ''}is not applied: every "
                f"past {timeline.frequency} holds its days, so the history shows it already. "
                "If it is something new, give it a `start`."
            )
            notices.append(Notice(code="judgement_in_history", product=judgement.product, detail=detail))
            continue
        row = None if judgement.product is None else row_of[judgement.product]
        future = Chosen(chosen.times[length:].copy(), chosen.share[length:].copy())
        guess = 0.0
        if row is not None and row not in guessed and _is_guess(judgement, task.history.known[row], past):
            guess = GUESS_PERIODS / (GUESS_PERIODS + task.history.known[row].sum())
            guessed.add(row)
        effects.append(_Effect(judgement, row, past, future, guess))
    return Judged(effects, notices)


def _is_guess(judgement: Judgement, known: Flags, past: Flags) -> bool:
    """Whether it is an amount for every day from a start, and the product has no sales from before then."""
    if judgement.amount is None or judgement.bounds[0] < 0 or (known & ~past).any():
        return False
    return not known.any() or (judgement.start is not None and not picks_days(judgement))
