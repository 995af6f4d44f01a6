from datetime import date
from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from domain.control import Control
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from domain.errors import Stopped
from domain.experiments.examples import EXPERIMENT_EXAMPLES
from domain.experiments.experiments import ExperimentRequest, count_chunks, run_chunk
from domain.experiments.factorial.design import design_of
from domain.experiments.factorial.inputs import PresetName
from domain.experiments.factorial.studies.forecast import SEPARATE_MODELS
from domain.experiments.sampling.chunks import CHUNK_SECONDS, Effort, cut_into_chunks
from domain.forecast.catalog import MODELS
from domain.forecast.contract import Task

QUICK = {"model": ["lm", "seasonal_naive"]}
TRADE = {
    "demand": [{"product": "tea", "start": "2024-01-01", "values": [20.5] * 6, "sd": [4] * 6}],
    "products": [{"product": "tea", "price": 5, "unit_cost": 3, "holding_cost": 0.2, "order_cost": 10}],
}


def column(result, name, **levels):
    return np.array([run[name] for run in result.runs if levels.items() <= run.items()])


def p_value(analysis, term):
    return next(row.p_value for row in analysis.first_anova if row.term == term)


@pytest.mark.parametrize("name", EXPERIMENT_EXAMPLES)
def test_every_example_runs(experiment, name):
    result = experiment({**EXPERIMENT_EXAMPLES[name]["value"], "replications": 4})
    assert len(result.runs) == 4 * np.prod([len(levels) for levels in result.factors.values()])
    assert all(np.isfinite(run[result.analyses[0].response]) for run in result.runs)
    assert result.conclusion == result.analyses[0].conclusion != ""
    assert {each.code for each in result.warnings} <= {"papers_protocol"}


@pytest.mark.parametrize("name", get_args(PresetName))
def test_every_preset_is_a_design_whose_last_cell_runs(name):
    design = design_of(ExperimentRequest(preset=name), Loaded())
    runs = design.study.run(list(design.tasks.values())[-1], range(2), Control())
    assert np.isfinite(runs.responses[design.responses[0].name]).all()
    assert not runs.fallbacks


def test_a_requests_own_factors_replace_only_those_of_its_preset(experiment):
    result = experiment({"preset": "thesis_wins", "factors": {**QUICK, "skew": 50}, "replications": 2})
    assert result.factors == {**QUICK, "generator": ["skew_normal", "skew_t"], "mean": ["30", "200"]}
    assert result.fixed == {"skew": "50", "length": "63", "horizon": "7", "protocol": "honest"}


def test_the_policy_preset_takes_the_users_own_case(experiment):
    result = experiment({"preset": "thesis_policies", **TRADE, "factors": {"horizon": 6}, "replications": 2})
    assert result.factors["opening_cover"] == ["0", "1", "2"]


def test_a_planted_effect_is_found(experiment):
    """Equation 6 has the season that the generator plants; equation 2 has not."""
    generator = {"name": "normal", "scales": [10], "season_factors": [1, 1, 1, 1, 1, 1.1, 1.1]}
    factors = {"model": "lm", "equation": [2, 6], "generator": generator}
    (analysis,) = experiment({"factors": factors, "replications": 60}).analyses
    assert p_value(analysis, "equation") < 0.001
    assert "6 has the lowest mean MASE" in analysis.conclusion
    assert analysis.wins[0].shares["6"] > 0.7


def test_about_5_percent_of_experiments_with_nothing_planted_reject(experiment):
    """The two generators are one distribution, drawn from different random numbers."""
    alike = [
        {"name": "normal", "scales": [10], "lag_coefficient": 0},
        {"name": "garma", "mean": 200, "sd": 10, "autoregressive": [], "moving_average": []},
    ]
    factors = {"model": "seasonal_naive", "generator": alike, "length": 14, "horizon": 7}
    body = {"factors": factors, "replications": 6, "responses": ["rmse"]}
    p_values = [experiment({**body, "seed": seed}).analyses[0].anova[0].p_value for seed in range(200)]
    assert 0.02 <= np.mean(np.array(p_values) < 0.05) <= 0.09
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_the_papers_protocol_flatters_brm_alone_and_says_so(experiment):
    result = experiment(
        {"factors": {"model": ["lm", "brm"], "protocol": ["honest", "papers"]}, "replications": 20}
    )
    lm, brm = (
        [column(result, "mape", model=model, protocol=protocol) for protocol in ("honest", "papers")]
        for model in ("lm", "brm")
    )
    assert np.array_equal(*lm)
    assert np.all(brm[1] <= brm[0] + 0.01)
    assert brm[1].mean() < 0.95 * brm[0].mean()
    assert [each.code for each in result.warnings] == ["papers_protocol"]


def test_a_runs_error_is_what_theory_expects_of_the_seasonal_naive(experiment):
    generator = {"name": "normal", "scales": [10], "lag_coefficient": 0}
    result = experiment({"factors": {**QUICK, "generator": generator, "horizon": 7}, "replications": 400})
    mad = column(result, "mad", model="seasonal_naive").mean()
    assert mad == pytest.approx(stats.halfnorm.mean(scale=10 * np.sqrt(2)), rel=0.05)


@pytest.mark.parametrize("name", sorted(SEPARATE_MODELS))
def test_replications_share_a_panel_only_where_the_model_cannot_learn_across_them(name):
    values = np.random.default_rng(0).gamma(20, [[1], [5]], (2, 15))
    task, model = Task(Panel(("a", "b"), Timeline("day", date(2024, 1, 1), 15), values), 3), MODELS[name]()
    assert model.predict(task).mean[1] == pytest.approx(model.predict(task.take(np.array([1]))).mean[0])


def test_data_like_mine_takes_each_product_in_turn(experiment):
    random = np.random.default_rng(0)
    series = [
        {"product": str(sd), "start": "2024-01-01", "values": random.normal(1_000, sd, 60).tolist()}
        for sd in (1, 100)
    ]
    result = experiment({"series": series, "factors": QUICK, "replications": 20})
    assert sorted(column(result, "rmse", model="lm").reshape(10, 2).mean(axis=0)) == pytest.approx(
        [1, 100], rel=0.35
    )
    assert result.fixed["length"] == "74"


def test_a_block_gets_no_interactions_and_no_comparisons(experiment):
    factors = {**QUICK, "mean": [30, 200], "horizon": [3, 7]}
    result = experiment({"factors": factors, "blocks": ["model"], "replications": 3})
    (analysis,) = result.analyses
    terms = [(row.term, row.block) for row in analysis.first_anova[:-1]]
    assert terms == [
        ("mean", False),
        ("horizon", False),
        ("mean:horizon", False),
        ("model", True),
        ("replication", True),
    ]
    assert {each.factor for each in analysis.tukey} == {"mean", "horizon"}
    for cell in analysis.cells:
        assert cell.mean == pytest.approx(column(result, "mase", **cell.levels).mean())


def test_replications_with_an_undefined_response_are_left_out_with_a_warning(experiment):
    factors = {**QUICK, "generator": {"name": "poisson_counts", "mean": 0.2}, "horizon": 5}
    result = experiment({"factors": factors, "responses": ["mape", "rmse"], "replications": 30})
    defined = sum(run["mape"] is not None for run in result.runs) // 2
    assert [each.replications for each in result.analyses] == [defined, 30]
    assert f"in {30 - defined} of 30" in result.warnings[0].detail


def test_a_model_that_fails_is_named(experiment):
    result = experiment({"factors": {"model": ["arima", "lm"], "length": 6, "horizon": 2}, "replications": 3})
    assert "`arima` failed in 3 of its 3 fits" in result.warnings[0].detail


def test_opening_stock_looks_like_profit_only_when_it_is_free(experiment):
    factors = {"method": "wagner_whitin", "opening_stock": [0, 20], "stock_valuation": ["free", "terms"]}
    result = experiment({"study": "policy", **TRADE, "factors": factors, "replications": 50})
    free, valued = (
        np.mean(
            column(result, "profit", opening_stock="20", stock_valuation=own)
            - column(result, "profit", opening_stock="0", stock_valuation=own)
        )
        for own in ("free", "terms")
    )
    assert free - valued == pytest.approx(20 * 3, abs=5)


def test_no_honest_plan_beats_one_made_for_the_very_path(experiment):
    factors = {"method": ["wagner_whitin", "auto"], "protocol": ["honest", "papers"], "horizon": 3}
    result = experiment({"study": "policy", **TRADE, "factors": factors, "replications": 8})
    hindsight = column(result, "profit", method="wagner_whitin", protocol="papers")
    assert np.all(column(result, "profit", protocol="honest").reshape(2, -1) <= hindsight + 1e-6)
    assert np.all(column(result, "fill_rate", protocol="papers") == 1)


def test_standing_policies_meet_the_paths_that_a_simulation_does(experiment, simulation):
    result = experiment({"study": "policy", **TRADE, "factors": {"policy": ["order_up_to", "eoq"]}})
    simulated = simulation({**TRADE, "policy": "eoq", "replications": 200})
    assert column(result, "profit", policy="eoq").mean() == pytest.approx(simulated.profit.mean.value)


def test_lot_sizes_cost_more_at_a_higher_percentile_and_ignoring_uncertainty_costs_money(experiment):
    result = experiment({"study": "lot_size", "factors": {"percentile": [5, 95]}, "replications": 3})
    low, high = (column(result, "expected_cost", percentile=level).reshape(2, -1) for level in ("5", "95"))
    assert np.all(high > low)
    assert np.all(column(result, "cost_of_ignoring_uncertainty") > 0)


@pytest.mark.parametrize(
    "body",
    [
        {"factors": {"model": ["lm", "brm"], "generator": ["skew_t", "gamma"]}, "replications": 30},
        {
            "study": "policy",
            **TRADE,
            "factors": {"method": "eoq", "protocol": ["honest", "papers"]},
            "replications": 9,
        },
        {"study": "lot_size", "replications": 2},
    ],
)
def test_the_result_does_not_depend_on_how_the_work_is_cut(experiment, cut_finer, body):
    whole = experiment(body)
    cut_finer()
    assert count_chunks(ExperimentRequest(**body), Loaded()) > 2
    assert experiment(body, order=lambda indices: [*reversed(indices), 0]) == whole


def test_chunks_hold_every_run_once_and_any_stretch_of_them_samples_all_tasks():
    efforts = [Effort(0, 0.2), Effort(0.01, 0.0001), Effort(0.05, 0.03)]
    chunks = cut_into_chunks(efforts, 1_000)
    batches = [batch for chunk in chunks for batch in chunk]
    assert sorted((batch.task, at) for batch in batches for at in batch.replications) == list(
        np.ndindex(3, 1_000)
    )
    seconds = [
        sum(efforts[batch.task].seconds(len(batch.replications)) for batch in chunk) for chunk in chunks
    ]
    assert 0.5 * CHUNK_SECONDS < min(seconds) <= max(seconds) < 1.5 * CHUNK_SECONDS
    slow = [chunk[0].task == 0 for chunk in chunks]
    assert np.mean(slow[:30]) == pytest.approx(np.mean(slow), abs=0.07)


@pytest.mark.parametrize("body", [{}, {"study": "policy", **TRADE}, {"study": "lot_size"}])
def test_a_cancelled_experiment_stops_inside_a_chunk(body):
    checks = iter([False, False, True])
    with pytest.raises(Stopped):
        run_chunk(ExperimentRequest(**body), Loaded(), 0, Control(should_stop=lambda: next(checks)))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"preset": "thesis_forecasts", "replications": 1_000}, "672 combinations .* = 672,000 runs"),
        (
            {"factors": {"model": ["best", "ets"], "length": 2_000}, "replications": 10_000},
            "20,000 runs would take about .* hours",
        ),
        ({"factors": {"method": ["eoq", "auto"]}}, "Remove `method`, or name another `study`"),
        ({"factors": {"model": ["lm", "lm"]}}, "listed twice"),
        ({"factors": {"model": "lm"}}, "Nothing is compared"),
        ({"factors": {"length": 10, "horizon": 9}}, "at least 12"),
        ({"factors": {"generator": {"name": "normal", "scales": [1, 2]}}}, "one number in `scales`"),
        ({"blocks": ["colour"]}, "not a factor"),
        ({"responses": ["profit"]}, "Use one of: mase"),
        ({"preset": "thesis_wins", "study": "policy"}, "is a forecast study"),
        (TRADE, "makes its own demand"),
        ({"study": "policy"}, "where demand comes from"),
        ({"study": "policy", **TRADE, "factors": {"horizon": [3, 9]}}, "must cover the 9 periods"),
        ({"study": "policy", **TRADE, "factors": {"opening_stock": [{"te": 1}, 0]}}, "'te' has no terms"),
        ({"study": "policy", **TRADE, "factors": {"method": "eoq", "policy": ["s_S", "r_Q"]}}, "only one of"),
    ],
)
def test_what_cannot_be_run_is_refused_at_once(body, words):
    with pytest.raises(ValidationError, match=words):
        ExperimentRequest(**body)
