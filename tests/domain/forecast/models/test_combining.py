"""`ensemble` and `best`."""

import numpy as np
import pytest
from pydantic import ValidationError

from domain.errors import InvalidInput
from domain.forecast.models.regression.lm import LinearRegression
from tests.domain.forecast.sales import WEEK, codes, forecast, forecast_of, series, weekly_pattern


def expert(*points, **fields):
    return {"name": "elicited", "estimates": [{"points": list(points), **fields}]}


def blend(combine):
    model = {
        "name": "ensemble",
        "models": [expert(0, 10, 20), expert(100, 120, 140)],
        "weights": [3, 1],
        "combine": combine,
    }
    return forecast_of([], model=model, horizon=1, paths=20_000, quantiles=[0.125, 0.375, 0.875])


def test_the_mean_of_models_averages_their_quantiles():
    # A symmetric triangle has an eighth of its mass within a quarter of its width from either end.
    product = blend("mean")
    assert product.mean == [37.5]
    assert product.quantiles["0.125"][0] == pytest.approx(0.75 * 5 + 0.25 * 110, abs=0.2)
    assert product.quantiles["0.875"][0] == pytest.approx(0.75 * 15 + 0.25 * 130, abs=0.2)


def test_a_pool_mixes_the_models_distributions():
    product = blend("pool")
    assert product.mean == [37.5]
    assert [product.quantiles[level][0] for level in ("0.375", "0.875")] == pytest.approx([10, 120], abs=0.5)


def test_a_member_that_fails_on_a_product_is_left_out_for_it():
    model = {"name": "ensemble", "models": ["seasonal_naive", expert(20, 30, 40, product="a")]}
    both, one = forecast(series([10] * 14), series([10] * 14, "b"), model=model).products
    assert (both.mean[0], one.mean[0]) == (20, 10)
    assert one.fit["weights"] == {"seasonal_naive": 1, "elicited": 0}
    assert codes(one) == ["member_left_out"]


def test_a_members_fault_is_pointed_at_where_the_request_lists_it():
    with pytest.raises(InvalidInput) as refusal:
        forecast_of([1], model={"name": "ensemble", "models": ["lm", expert([1, 2, 3], [1, 2, 3])]})
    assert refusal.value.pointer == "/model/models/1/estimates/0/points"
    with pytest.raises(ValidationError, match="Give 3 weights"):
        forecast_of([1], model={"name": "ensemble", "weights": [1]})


@pytest.mark.parametrize("criterion", ["rolling_origin", "fit", "simulated"])
def test_each_product_gets_the_model_that_suits_it(criterion):
    level = np.random.default_rng(0).poisson(30, 84)
    model = {"name": "best", "models": ["seasonal_naive", expert(20, 30, 40)], "criterion": criterion}
    seasonal, flat = forecast(series(WEEK * 12), series(level, "b"), model=model, horizon=7).products
    assert (seasonal.model, flat.model) == ("seasonal_naive", "elicited")
    assert seasonal.mean == pytest.approx(WEEK)
    assert flat.mean == [30] * 7


def test_rolling_errors_are_those_of_forecasts_from_the_earlier_origins():
    sales = weekly_pattern(10)
    model = {"name": "best", "models": [expert(20, 30, 40)], "origins": 2, "rank_by": "mad"}
    selection = forecast_of(sales, model=model, horizon=7).fit["selection"]
    assert selection["errors"] == {"elicited": pytest.approx(np.abs(sales[-14:] - 30).mean())}


@pytest.mark.parametrize(("points", "closest"), [((95, 100, 105), True), ((5, 10, 15), False)])
def test_the_horizon_is_simulated_from_the_expert_only_if_the_latest_sales_bear_them_out(points, closest):
    sales = np.random.default_rng(0).poisson([50] * 49 + [100] * 7)
    model = {
        "name": "best",
        "models": ["seasonal_naive"],
        "criterion": "simulated",
        "expert": expert(*points),
    }
    distribution = forecast_of(sales, model=model, horizon=7).fit["selection"]["distribution"]
    assert (distribution == "elicited") == closest


def test_with_nothing_to_rank_on_the_first_model_is_used_and_the_result_says_so():
    product = forecast_of([5], model={"name": "best", "models": ["auto", "seasonal_naive"]})
    assert product.model == "auto"
    assert "not_ranked" in codes(product)


def test_best_gives_no_score_to_a_candidate_that_failed_at_an_earlier_origin(monkeypatch):
    fit = LinearRegression.predict
    monkeypatch.setattr(
        LinearRegression,
        "predict",
        lambda self, task: fit(self, task) if task.history.timeline.length == 56 else 1 / 0,
    )
    result = forecast_of(weekly_pattern(8), model={"name": "best", "models": ["lm", "seasonal_naive"]})
    assert result.fit["selection"]["errors"]["lm"] is None
    assert result.model == "seasonal_naive"
