"""The experiment job: a factorial design run in chunks, and its statistics."""

from collections import Counter
from itertools import product
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from domain.arrays import Floats
from domain.control import Control
from domain.demand.request import Loaded
from domain.experiments.factorial.analysis.analyse import analyse
from domain.experiments.factorial.analysis.layout import REPLICATION, Layout
from domain.experiments.factorial.analysis.report import ResponseAnalysis
from domain.experiments.factorial.design import Design, design_of
from domain.experiments.factorial.inputs import ExperimentInputs, PresetName, StudyName
from domain.forecast.metrics import listed_or_null
from domain.schema import Notice, Result


class ExperimentRequest(ExperimentInputs):
    """A study, the levels to try, and how often. With `series` or `site`, its demand resembles yours."""

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        design_of(self, Loaded())
        return self


class Experiment(Result):
    """Every run of a design, and what the runs show."""

    study: StudyName
    """The study that was run."""
    preset: PresetName | None
    """The paper's design that it started from, if any."""
    conclusion: str
    """What the first response shows, in plain words."""
    factors: dict[str, list[str]]
    """The levels of each factor that was varied, under the names that the rest of the result uses."""
    fixed: dict[str, str]
    """The level of each factor that had only one."""
    blocks: list[str]
    """What was allowed for but not studied."""
    replications: int
    """How often each combination of levels was run."""
    analyses: list[ResponseAnalysis]
    """The statistics of each response that was asked for."""
    runs: list[dict[str, str | int | float | None]]
    """One flat row a run: each varied factor's level, `replication` from 1, and every response of the study,
    null where it is undefined."""


def count_chunks(request: ExperimentRequest, loaded: Loaded) -> int:
    return len(design_of(request, loaded).chunks)


def run_chunk(request: ExperimentRequest, loaded: Loaded, index: int, control: Control) -> dict[str, Any]:
    design = design_of(request, loaded)
    cells, batches = list(design.tasks.values()), design.chunks[index]
    done, notices = [], list[Notice]()
    for at, batch in enumerate(batches):
        control.report(at / len(batches))
        runs = design.study.run(
            cells[batch.task], batch.replications, Control(should_stop=control.should_stop)
        )
        responses = {name: listed_or_null(values) for name, values in runs.responses.items()}
        done.append(
            {
                "task": batch.task,
                "first": batch.replications.start,
                "fallbacks": runs.fallbacks,
                "responses": responses,
            }
        )
        notices += runs.warnings
    # A list, since JSON storage need not keep the order of an object's keys.
    columns = list(runs.responses)
    return {
        "columns": columns,
        "batches": done,
        "warnings": [each.model_dump() for each in dict.fromkeys(notices)],
    }


def combine(
    request: ExperimentRequest, loaded: Loaded, chunks: list[dict[str, Any]], control: Control
) -> Experiment:
    design = design_of(request, loaded)
    inputs, columns = design.study.inputs, _columns(design, chunks)
    notices = [Notice(**each) for chunk in chunks for each in chunk["warnings"]] + _fallbacks(design, chunks)
    analyses = []
    for at, response in enumerate(design.responses):
        values = columns[response.name]
        complete = np.isfinite(values).all(axis=0)
        if not complete.all():
            detail = (
                f"`{response.name}` is undefined in {np.sum(~complete):,} of {design.replications:,} "
                "replications, which its analysis leaves out. Another of `responses` may suit better."
            )
            notices.append(Notice(code="undefined_response", detail=detail))
        if complete.sum() >= 2:
            shaped = values[:, complete].reshape(*map(len, design.varied.values()), -1)
            layout = Layout(design.varied, shaped, frozenset(inputs.blocks))
            part = control.part(at / len(design.responses), (at + 1) / len(design.responses))
            analyses.append(analyse(layout, response, inputs.analysis, part))
    return Experiment(
        study=inputs.study,
        preset=inputs.preset,
        conclusion=analyses[0].conclusion if analyses else "No response was defined often enough to analyse.",
        factors=design.varied,
        fixed={name: labels[0] for name, labels in design.labels.items() if len(labels) == 1},
        blocks=[*(name for name in design.varied if name in inputs.blocks), REPLICATION],
        replications=design.replications,
        analyses=analyses,
        runs=_runs(design, columns),
        warnings=list(dict.fromkeys(notices)),
    )


def _columns(design: Design, chunks: list[dict[str, Any]]) -> dict[str, Floats]:
    """Each response as cell × replication."""
    columns = {
        name: np.full((len(design.tasks), design.replications), np.nan) for name in chunks[0]["columns"]
    }
    for batch in (batch for chunk in chunks for batch in chunk["batches"]):
        for name, values in batch["responses"].items():
            columns[name][batch["task"], batch["first"] : batch["first"] + len(values)] = np.array(
                values, float
            )
    task_of = {places: task for task, places in enumerate(design.tasks)}
    tasks = [task_of[places] for places in design.twins]
    return {name: values[tasks] for name, values in columns.items()}


def _runs(design: Design, columns: dict[str, Floats]) -> list[dict[str, Any]]:
    names = [*design.varied, REPLICATION, *columns]
    settings = product(*design.varied.values(), range(1, design.replications + 1))
    figures = zip(*(listed_or_null(values.ravel()) for values in columns.values()), strict=True)
    return [
        dict(zip(names, setting + own, strict=True)) for setting, own in zip(settings, figures, strict=True)
    ]


def _fallbacks(design: Design, chunks: list[dict[str, Any]]) -> list[Notice]:
    axis, counts = list(design.levels).index("model"), Counter[int]()
    models = [places[axis] for places in design.tasks]
    for batch in (batch for chunk in chunks for batch in chunk["batches"]):
        counts[models[batch["task"]]] += batch["fallbacks"]
    return [
        Notice(
            code="fallback",
            detail=f"`{design.labels['model'][model]}` failed in {count:,} of its "
            f"{models.count(model) * design.replications:,} fits, where `seasonal_naive` stood in.",
        )
        for model, count in sorted(counts.items())
        if count
    ]
