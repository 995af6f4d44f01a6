"""What the studies share whose replications are whole series from a generator."""

from abc import ABC
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from domain.arrays import Ints
from domain.control import Control
from domain.demand.distribution import derived_seed
from domain.demand.periods import Timeline
from domain.errors import InvalidInput
from domain.experiments.factorial.studies.contract import Cell, Study
from domain.experiments.generators.contract import Draws, Generator
from domain.experiments.sampling.efforts import drawing_effort
from domain.experiments.sampling.generated_demand import FittingData, fitting_data_of, synthetic_timeline
from domain.schema import Notice

FEWEST_FITTED = 3


class GeneratedStudy(Study, ABC):
    @cached_property
    def fitting_data(self) -> FittingData | None:
        return fitting_data_of(self.inputs, self.loaded)

    @property
    def warnings(self) -> list[Notice]:
        return self.fitting_data.warnings if self.fitting_data else []

    def check(self, cell: Cell) -> None:
        if self.inputs.demand is not None:
            raise InvalidInput(
                "This study makes its own demand. Give `series` or `site` to have it resemble yours.",
                "/demand",
            )
        if "generator" in cell and self.inputs.frequency_known:
            cell["generator"].check(self.timeline(1))
        if cell["length"] < cell["horizon"] + FEWEST_FITTED:
            raise InvalidInput(
                f"A `length` includes the horizon, so {cell['length']} leaves too little to fit with a "
                f"`horizon` of {cell['horizon']}. Make it at least {cell['horizon'] + FEWEST_FITTED}.",
                "/factors/length",
            )

    def timeline(self, length: int) -> Timeline:
        if self.fitting_data is None:
            return synthetic_timeline(self.inputs, length)
        return self.fitting_data.history.timeline.following(length)

    def width_of(self, generator: Generator) -> int:
        return (
            len(self.fitting_data.history.products)
            if self.fitting_data and generator.joint
            else generator.width
        )

    def drawing_seconds(self, generator: Generator, length: int) -> float:
        """For one replication, at worst with a product of its own to fit."""
        drawing = drawing_effort(generator, length)
        products = len(self.fitting_data.history.products) if self.fitting_data else 0
        fitting = drawing.setup * min(products / 10, 1)
        return self.width_of(generator) * drawing.each + fitting

    def draws(
        self, generator: Generator, timeline: Timeline, replications: range, control: Control
    ) -> Iterator[Draws]:
        fitted: dict[int, Generator] = {}
        for replication in replications:
            control.check()
            row = 0 if generator.joint else self.row_for(replication)
            if row not in fitted:
                fitted[row] = self.fitting_data.fitted(generator, row) if self.fitting_data else generator
            random = np.random.default_rng(derived_seed(self.inputs.seed, replication, 0))
            yield fitted[row].draw(timeline, 1, random)

    def row_for(self, replication: int) -> int:
        """The replications take the history's products in turn, in an order drawn from the seed."""
        return int(self._turns[replication % len(self._turns)])

    @cached_property
    def _turns(self) -> Ints:
        products = len(self.fitting_data.history.products) if self.fitting_data else 1
        return np.random.default_rng(self.inputs.seed).permutation(products)
