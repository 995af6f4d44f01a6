"""From one response's runs to its analysis."""

from dataclasses import replace

from domain.control import Control
from domain.experiments.factorial.analysis.anova import full_model, reduce_model
from domain.experiments.factorial.analysis.cells import summarise_cells
from domain.experiments.factorial.analysis.comparisons import level_effects, tukey_differences
from domain.experiments.factorial.analysis.conclusion import conclude
from domain.experiments.factorial.analysis.layout import Layout
from domain.experiments.factorial.analysis.options import AnalysisOptions
from domain.experiments.factorial.analysis.ranks import contests, friedman_tests
from domain.experiments.factorial.analysis.report import Response, ResponseAnalysis
from domain.experiments.factorial.analysis.residuals import (
    check_residuals,
    likeliest_transformation,
    transformation_to,
    transformed,
)


def analyse(
    layout: Layout, response: Response, options: AnalysisOptions, control: Control
) -> ResponseAnalysis:
    """Reduce the model and check it; if it fails, transform the response and reduce the full model again."""
    first = full_model(layout, options)
    reduction = reduce_model(first)
    plain_checks = checks = check_residuals(reduction.model)
    control.report(0.2)
    if options.power == "auto":
        transformation = None if checks.passed else likeliest_transformation(first)
    else:
        transformation = None if options.power == 1 else transformation_to(options.power, layout.values)
    if transformation:
        reduction = reduce_model(transformed(first, transformation))
        checks = check_residuals(reduction.model)
    control.report(0.5)
    losses = replace(layout, values=-layout.values) if response.higher_is_better else layout
    analysis = ResponseAnalysis(
        response=response.name,
        replications=layout.values.shape[-1],
        anova=reduction.model.table(),
        first_anova=first.table(),
        dropped=[layout.name(term) for term in reduction.dropped],
        residual_checks=checks,
        transformation=transformation,
        checks_before_transformation=plain_checks if transformation else None,
        effects=level_effects(reduction.model, layout),
        tukey=tukey_differences(reduction.model, layout, control),
        friedman=friedman_tests(losses),
        compared_factor=layout.name((0,)),
        wins=contests(losses),
        cells=summarise_cells(layout),
    )
    return analysis.model_copy(update={"conclusion": conclude(analysis, response, losses, options)})
