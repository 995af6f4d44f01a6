"""Future demand as a distribution that planners draw paths from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.periods import Timeline
from domain.demand.stratified import stratified_normals

Sampler = Callable[[Ints, int, int], Floats]
"""`(rows, count, seed)` gives paths, shaped row × period × path, finite and never negative.

Paths for a large site do not fit in memory at once, so they are drawn a block of rows at a time.
For one `count` and `seed`, a row's paths do not depend on which other rows are asked for, and path k
of every row belongs to the same future. `row_generator` gives each row its own stream for that.
"""

BLOCK_CELLS = 4_000_000


class Draw(int):
    """A seed that also says what its caller needs. A sampler that knows nothing of it sees a plain seed."""

    periods: int | None
    """Only so many periods are needed, so a sampler may leave out the later ones."""
    stratified: bool
    """Each product is looked at alone. All rows may then use the same evenly spread random numbers, so that
    a result depends neither on chance nor on a product's row."""

    def __new__(cls, seed: int, periods: int | None = None, stratified: bool | None = None) -> Self:
        """What is not given is taken over from `seed`."""
        draw = super().__new__(cls, seed)
        draw.periods = getattr(seed, "periods", None) if periods is None else periods
        draw.stratified = getattr(seed, "stratified", False) if stratified is None else stratified
        return draw


STRATIFIED = Draw(0, stratified=True)


def periods_needed(seed: int, horizon: int) -> int:
    return min(Draw(seed).periods or horizon, horizon)


def row_generator(seed: int, row: int, stream: int = 0) -> np.random.Generator:
    """A row's own random numbers. Row -1 is for shocks that all rows share."""
    own = min(int(row), 0) if Draw(seed).stratified else int(row)
    return np.random.default_rng([int(seed), own + 1, stream])


def row_normals(rows: Ints, shape: tuple[int, ...], seed: int, stream: int = 0) -> Floats:
    normals = np.empty((len(rows), *shape))
    if Draw(seed).stratified and len(shape) == 2 and stream == 0 and (rows >= 0).all():
        normals[:] = stratified_normals(*shape)
        return normals
    for out, row in zip(normals, rows, strict=True):
        row_generator(seed, row, stream).standard_normal(out=out)
    return normals


def derived_seed(seed: int, *keys: int) -> int:
    """An independent seed for one purpose or one chunk of a job."""
    derived = int(np.random.SeedSequence(int(seed), spawn_key=keys).generate_state(1)[0])
    return Draw(derived, seed.periods, seed.stratified) if isinstance(seed, Draw) else derived


def row_blocks(row_count: int, cells_per_row: int) -> Iterator[Ints]:
    """Consecutive rows, few enough at a time for their paths to stay small."""
    size = max(BLOCK_CELLS // max(cells_per_row, 1), 1)
    for first in range(0, row_count, size):
        yield np.arange(first, min(first + size, row_count))


def default_path_count(products: int, periods: int) -> int:
    return int(np.clip(8_000_000 // max(products * periods, 1), 250, 2_000))


@dataclass(frozen=True, eq=False)
class DemandDistribution:
    products: tuple[str, ...]
    timeline: Timeline
    mean: Floats
    """Product × period."""
    sample: Sampler
    whole: Flags
    """Products that are sold only in whole units."""
    sd: Floats | None = None
    """The deviations of demand that was given outright; None for a forecast."""
    ahead: "DemandDistribution | None" = None
    """The same demand over more periods, if more are known."""

    @property
    def longest(self) -> "DemandDistribution":
        return self.ahead or self

    @property
    def certain(self) -> bool:
        return self.sd is not None and not self.sd.any()

    def paths(self, count: int, seed: int) -> Floats:
        """Every product's paths at once. Use `blocks` where the site may be large."""
        return self.sample(np.arange(len(self.products)), count, seed)

    def blocks(self, count: int, seed: int) -> Iterator[tuple[Ints, Floats]]:
        for rows in row_blocks(len(self.products), self.timeline.length * count):
            yield rows, self.sample(rows, count, seed)

    def take(self, rows: Ints) -> "DemandDistribution":
        return DemandDistribution(
            tuple(self.products[row] for row in rows),
            self.timeline,
            self.mean[rows],
            lambda picked, count, seed: self.sample(rows[picked], count, seed),
            self.whole[rows],
            None if self.sd is None else self.sd[rows],
            self.ahead and self.ahead.take(rows),
        )

    def between(self, first: int, stop: int) -> "DemandDistribution":
        return replace(
            self,
            timeline=self.timeline.window(first, stop - first),
            mean=self.mean[:, first:stop],
            sample=periods_of(self.sample, self.timeline.length, first, stop),
            sd=None if self.sd is None else self.sd[:, first:stop],
            ahead=None,
        )

    def first(self, periods: int) -> "DemandDistribution":
        """So many of the periods that are known, with the rest kept in `ahead`."""
        longest = self.longest
        return (
            longest
            if periods == longest.timeline.length
            else replace(longest.between(0, periods), ahead=longest)
        )


def periods_of(sample: Sampler, horizon: int, first: int, stop: int) -> Sampler:
    """Periods `first` to `stop` - 1 of a sampler's `horizon`."""

    def fewer(rows: Ints, count: int, seed: int) -> Floats:
        # Callers size their blocks by the periods kept, which may be a small part of those drawn.
        end = first + periods_needed(seed, stop - first)
        blocks = [
            sample(rows[block], count, Draw(seed, end))[:, first:end]
            for block in row_blocks(len(rows), horizon * count)
        ]
        return np.concatenate(blocks) if blocks else np.empty((0, end - first, count))

    return fewer


def normal_distribution(
    products: tuple[str, ...], timeline: Timeline, values: Floats, sd: Floats
) -> DemandDistribution:
    """Independent normal demand floored at 0, which is certain wherever `sd` is 0."""

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        periods = periods_needed(seed, timeline.length)
        if not sd[rows].any():
            return np.repeat(values[rows, :periods, None], count, axis=2)
        noise = row_normals(rows, (periods, count), seed)
        return np.maximum(values[rows, :periods, None] + sd[rows, :periods, None] * noise, 0)

    mean = values
    if sd.any():
        from scipy.stats import norm

        z = values / np.where(sd > 0, sd, 1)
        mean = np.where(sd > 0, values * norm.cdf(z) + sd * norm.pdf(z), values)
    whole = np.all((values == np.rint(values)) & (sd == 0), axis=1)
    return DemandDistribution(products, timeline, mean, sample, whole, sd)


def with_probabilities(distribution: DemandDistribution, chances: dict[int, Floats]) -> DemandDistribution:
    """In these rows, demand is 0, 1, 2, … units with these chances, independently in each period."""
    from scipy.special import ndtri

    mean, whole = distribution.mean.copy(), distribution.whole.copy()
    thresholds = {row: ndtri(np.minimum(np.cumsum(own)[:-1], 1)) for row, own in chances.items()}
    for row, own in chances.items():
        mean[row], whole[row] = own @ np.arange(len(own)), True

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        paths = distribution.sample(rows, count, seed)
        for out, row in zip(paths, rows.tolist(), strict=True):
            if row in thresholds:
                out[:] = np.searchsorted(thresholds[row], row_normals(np.array([row]), out.shape, seed)[0])
        return paths

    return replace(distribution, mean=mean, sample=sample, whole=whole, sd=None)
