"""From a request to a full factorial design, and to the chunks that run it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.experiments.factorial.analysis.layout import REPLICATION
from domain.experiments.factorial.analysis.report import Response
from domain.experiments.factorial.factors import label_levels
from domain.experiments.factorial.inputs import MOST_RUNS, ExperimentInputs
from domain.experiments.factorial.papers.presets import with_preset
from domain.experiments.factorial.studies import STUDIES
from domain.experiments.factorial.studies.contract import Cell, Study
from domain.experiments.sampling.chunks import Batch, Effort, check_seconds, cut_into_chunks

MOST_CELLS = 2_000


@dataclass(frozen=True, eq=False)
class Design:
    study: Study
    levels: dict[str, list[Any]]
    """Of every factor, fixed ones too. Those that are studied come before the blocks."""
    replications: int
    responses: list[Response]

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """Of the factors that have a level; the others leave the generator or the terms as they are."""
        return {name: label_levels(levels) for name, levels in self.levels.items() if levels != [None]}

    @property
    def varied(self) -> dict[str, list[str]]:
        return {name: labels for name, labels in self.labels.items() if len(labels) > 1}

    @cached_property
    def twins(self) -> list[tuple[int, ...]]:
        """For each cell in order, the levels of the first cell that must give the same runs."""
        twins = []
        for places in product(*(range(len(levels)) for levels in self.levels.values())):
            idle = self.study.idle_factors(self._cell(places))
            twins.append(
                tuple(0 if name in idle else at for name, at in zip(self.levels, places, strict=True))
            )
        return twins

    @cached_property
    def tasks(self) -> dict[tuple[int, ...], Cell]:
        """The cells that are really run."""
        return {places: self._cell(places) for places in self.twins}

    @cached_property
    def efforts(self) -> list[Effort]:
        return [self.study.effort(cell) for cell in self.tasks.values()]

    @cached_property
    def chunks(self) -> list[list[Batch]]:
        return cut_into_chunks(self.efforts, self.replications)

    def _cell(self, places: tuple[int, ...]) -> Cell:
        return {name: levels[at] for (name, levels), at in zip(self.levels.items(), places, strict=True)}


def design_of(request: ExperimentInputs, loaded: Loaded) -> Design:
    """Refuses a design that cannot be run or analysed, or that is too large."""
    inputs = with_preset(request)
    study = STUDIES[inputs.study](inputs, loaded)
    design = Design(
        study, _levels(study), inputs.replications or study.default_replications, _responses(study)
    )
    cells = prod(len(levels) for levels in design.levels.values())
    size = f"{cells:,} combinations of levels × {design.replications:,} replications"
    size += f" = {cells * design.replications:,} runs"
    if cells > MOST_CELLS or cells * design.replications > MOST_RUNS:
        raise InvalidInput(
            f"The design has {size}; the limits are {MOST_CELLS:,} combinations and {MOST_RUNS:,} runs. "
            "Use fewer levels or replications.",
            "/factors" if cells > MOST_CELLS else "/replications",
        )
    for cell in design.tasks.values():
        study.check(cell)
    check_seconds(sum(effort.total(design.replications) for effort in design.efforts), size)
    return design


def _levels(study: Study) -> dict[str, list[Any]]:
    inputs, levels = study.inputs, study.default_levels()
    known = f"The {inputs.study} study's factors are: {', '.join(levels)}."
    for name, stated in inputs.factors:
        if stated is None:
            continue
        if name not in levels:
            raise InvalidInput(f"Remove `{name}`, or name another `study`. {known}", f"/factors/{name}")
        for index, level in enumerate(stated):
            if level in stated[:index]:
                raise InvalidInput("This level is listed twice. List it once.", f"/factors/{name}/{index}")
        levels[name] = stated
    for index, name in enumerate(inputs.blocks):
        if name not in levels and name != REPLICATION:
            raise InvalidInput(f"{name!r} is not a factor. {known}", f"/blocks/{index}")
    if not any(len(own) > 1 for name, own in levels.items() if name not in inputs.blocks):
        raise InvalidInput(
            "Nothing is compared. Give two levels to a factor that is not a block.", "/factors"
        )
    return dict(sorted(levels.items(), key=lambda factor: factor[0] in inputs.blocks))


def _responses(study: Study) -> list[Response]:
    known = {response.name: response for response in study.responses}
    wanted = study.inputs.responses or study.default_responses
    for index, name in enumerate(wanted):
        if name not in known:
            detail = f"The {study.inputs.study} study has no {name!r}. Use one of: {', '.join(known)}."
            raise InvalidInput(detail, f"/responses/{index}")
    return [known[name] for name in dict.fromkeys(wanted)]
