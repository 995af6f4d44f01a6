"""The simulation that makes series from a generator."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from domain.arrays import listed
from domain.control import Control
from domain.demand.closures import open_share
from domain.demand.distribution import derived_seed
from domain.demand.periods import MEAN_DAYS, Frequency, Timeline
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.experiments.generators.auto import AutoGenerator
from domain.experiments.generators.contract import Generator
from domain.experiments.sampling.chunks import CHUNK_SECONDS, even_part
from domain.experiments.sampling.efforts import drawing_effort
from domain.experiments.sampling.generated_demand import FittingData, fitting_data_of, synthetic_timeline
from domain.experiments.simulation.schema import Simulation, SimulationInputs
from domain.limits import LATEST_DATE, MOST_PRODUCTS

MOST_VALUES = 2_000_000
DEFAULT_LENGTH: dict[Frequency, int] = {"day": 364, "week": 104, "month": 36}
COVARIATE = "x"
# Leaves a copy's number room within the longest code.
LONGEST_STEM = 190


@dataclass(frozen=True, eq=False)
class SeriesSimulation:
    """Its work is a list of draws: each product's copies in turn, or a joint generator's."""

    inputs: SimulationInputs
    generator: Generator
    fitting_data: FittingData | None
    timeline: Timeline

    @classmethod
    def of(cls, inputs: SimulationInputs, loaded: Loaded) -> "SeriesSimulation":
        if inputs.demand is not None:
            raise InvalidInput("Give `orders`, a `plan_id` or a `policy` to run against `demand`.", "/demand")
        fitting_data, length = fitting_data_of(inputs, loaded), inputs.length or inputs.horizon
        if fitting_data is None:
            timeline = synthetic_timeline(inputs, length or DEFAULT_LENGTH[inputs.frequency])
        else:
            past = fitting_data.history.timeline
            timeline = past.following(length or min(past.length, DEFAULT_LENGTH[inputs.frequency]))
        simulation = cls(inputs, inputs.generator or AutoGenerator(), fitting_data, timeline)
        simulation._check_size()
        if inputs.frequency_known:
            simulation.generator.check(timeline)
        return simulation

    @property
    def _stems(self) -> list[str]:
        if self.fitting_data:
            return list(self.fitting_data.history.products)
        width = self.generator.width
        return ["series"] if width == 1 else [f"series-{member + 1}" for member in range(width)]

    @property
    def _copies(self) -> int:
        return self.inputs.replications or 1

    @property
    def _sources(self) -> int:
        return 1 if self.generator.joint else len(self._stems)

    def _check_size(self) -> None:
        series, timeline = len(self._stems) * self._copies, self.timeline
        if series > MOST_PRODUCTS or series * timeline.length > MOST_VALUES:
            raise InvalidInput(
                f"That is {series:,} series × {timeline.length:,} periods; the limits are {MOST_PRODUCTS:,} "
                f"series and {MOST_VALUES:,} values. Lower `replications` or `length`, or use `only`.",
                "/replications",
            )
        if timeline.length * MEAN_DAYS[timeline.frequency] > (LATEST_DATE - timeline.start).days:
            raise InvalidInput(f"The series would run past {LATEST_DATE}. Lower `length`.", "/length")

    def count_chunks(self) -> int:
        effort, length = drawing_effort(self.generator, self.timeline.length), self.timeline.length
        seconds = self._copies * (effort.each + 5e-7 * length) + (effort.setup if self.fitting_data else 0)
        return min(ceil(len(self._stems) * seconds / CHUNK_SECONDS), self._sources * self._copies)

    def run_chunk(self, index: int, control: Control) -> dict[str, Any]:
        draws = even_part(self._sources * self._copies, self.count_chunks(), index)
        stems, timeline, generator = self._stems, self.timeline, self.generator
        is_open = open_share(timeline, frozenset(self.inputs.closed_dates))
        made: dict[str, Any] = {"series": [], "covariates": [], "generators": []}
        for at, number in enumerate(draws):
            control.report(at / len(draws))
            source, copy = divmod(number, self._copies)
            if self.fitting_data and not (at and copy):
                generator = self.fitting_data.fitted(self.generator, source)
            if not copy:
                product = stems[source] if self.fitting_data and not generator.joint else None
                made["generators"].append(
                    {"product": product, "generator": generator.model_dump(mode="json")}
                )
            random = np.random.default_rng(derived_seed(self.inputs.seed, source, copy))
            drawn = generator.draw(timeline, 1, random)
            for stem, values in zip(stems[source : source + generator.width], drawn.values, strict=True):
                name = stem if self._copies == 1 else f"{stem[:LONGEST_STEM]}-{copy + 1}"
                entry = {"product": name, "start": timeline.start.isoformat()}
                made["series"].append({**entry, "values": listed(values[:, 0] * is_open)})
                if drawn.covariate is not None:
                    made["covariates"].append(
                        {**entry, "name": COVARIATE, "values": listed(drawn.covariate[:, 0])}
                    )
        return made

    def combine(self, chunks: list[dict[str, Any]]) -> Simulation:
        return Simulation(
            start=self.timeline.start,
            frequency=self.timeline.frequency,
            length=self.timeline.length,
            replications=self._copies,
            warnings=self.fitting_data.warnings if self.fitting_data else [],
            **{name: [entry for chunk in chunks for entry in chunk[name]] for name in chunks[0]},
        )
