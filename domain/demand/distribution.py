"""Future demand as a distribution that planners draw paths from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Flags, Floats, Ints
from domain.demand.periods import Timeline

Sampler = Callable[[Ints, int, int], Floats]
"""`(rows, count, seed)` gives paths, shaped row × period × path, finite and never negative.

Paths for a large site do not fit in memory at once, so they are drawn a block of rows at a time.
For one `count` and `seed`, a row's paths do not depend on which other rows are asked for, and path k
of every row belongs to the same future. `row_generator` gives each row its own stream for that.
"""

BLOCK_CELLS = 4_000_000


def row_generator(seed: int, row: int, stream: int = 0) -> np.random.Generator:
    """A row's own random numbers. Row -1 is for shocks that all rows share."""
    return np.random.default_rng([seed, int(row) + 1, stream])


def row_normals(rows: Ints, shape: tuple[int, ...], seed: int, stream: int = 0) -> Floats:
    normals = np.empty((len(rows), *shape))
    for out, row in zip(normals, rows, strict=True):
        row_generator(seed, row, stream).standard_normal(out=out)
    return normals


def derived_seed(seed: int, *keys: int) -> int:
    """An independent seed for one purpose or one chunk of a job."""
    return int(np.random.SeedSequence(seed, spawn_key=keys).generate_state(1)[0])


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
        )

    def between(self, first: int, stop: int) -> "DemandDistribution":
        return replace(
            self,
            timeline=self.timeline.window(first, stop - first),
            mean=self.mean[:, first:stop],
            sample=lambda rows, count, seed: self.sample(rows, count, seed)[:, first:stop],
            sd=None if self.sd is None else self.sd[:, first:stop],
        )


def normal_distribution(
    products: tuple[str, ...], timeline: Timeline, values: Floats, sd: Floats
) -> DemandDistribution:
    """Independent normal demand floored at 0, which is certain wherever `sd` is 0."""

    def sample(rows: Ints, count: int, seed: int) -> Floats:
        if not sd[rows].any():
            return np.repeat(values[rows, :, None], count, axis=2)
        noise = row_normals(rows, (timeline.length, count), seed)
        return np.maximum(values[rows, :, None] + sd[rows, :, None] * noise, 0)

    mean = values
    if sd.any():
        from scipy.stats import norm

        z = values / np.where(sd > 0, sd, 1)
        mean = np.where(sd > 0, values * norm.cdf(z) + sd * norm.pdf(z), values)
    whole = np.all((values == np.rint(values)) & (sd == 0), axis=1)
    return DemandDistribution(products, timeline, mean, sample, whole, sd)
