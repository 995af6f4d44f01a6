import json
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from domain.control import Control
from domain.demand.request import Loaded
from domain.demand.series import Series, panel_of
from domain.errors import Stopped
from domain.experiments.examples import SIMULATION_EXAMPLES
from domain.experiments.simulation.monte_carlo import distribution_of
from domain.experiments.simulations import SimulationRequest, count_chunks, run_chunk
from domain.forecast.forecasts import ForecastRequest, make_forecast

NEWSVENDOR = {
    "demand": [{"product": "paper", "start": "2024-01-01", "values": [100], "sd": [20]}],
    "products": [{"product": "paper", "price": 5, "unit_cost": 3, "stock_value": 0}],
    "orders": [{"product": "paper", "order_date": "2024-01-01", "quantity": 110}],
}
SALES = [
    {"product": name, "start": "2024-01-01", "values": np.random.default_rng(0).poisson(mean, 70).tolist()}
    for name, mean in (("tea", 40), ("urn", 0.4))
]
TERMS = [{"product": name, "price": 4, "unit_cost": 2, "holding_cost": 0.1} for name in ("tea", "urn")]


@pytest.mark.parametrize("name", SIMULATION_EXAMPLES)
def test_every_example_runs(simulation, name):
    result = simulation(SIMULATION_EXAMPLES[name]["value"])
    assert bool(result.series) != bool(result.products)
    assert not result.warnings


def test_generated_series_and_their_covariate_can_be_sent_back(simulation):
    result = simulation({"generator": {"name": "garma", "slope": 60}, "length": 300}).model_dump(mode="json")
    request = ForecastRequest(
        series=result["series"],
        covariates=result["covariates"],
        start="2024-10-01",
        model={"name": "garma", "family": "normal"},
    )
    fit = make_forecast(request, Loaded(), Control()).products[0].fit
    assert fit["coefficients"]["covariates"]["x"] == pytest.approx(60, rel=0.1)


def test_series_like_a_sites_follow_its_history_and_short_histories_are_named(simulation):
    new = {"product": "new", "start": "2024-03-08", "values": [1, 2, 3]}
    loaded = Loaded(sales=panel_of([Series(**each) for each in [*SALES, new]], "day"))
    result = simulation({"site": "shop", "replications": 2, "closed_dates": ["2024-03-12"]}, loaded)
    assert [each.product for each in result.series] == ["tea-1", "tea-2", "urn-1", "urn-2"]
    assert (result.start, result.length) == (date(2024, 3, 11), 70)
    assert [each.generator.name for each in result.generators] == ["skew_t", "poisson_counts"]
    assert np.mean(result.series[0].values) == pytest.approx(40, rel=0.1)
    assert result.series[0].values != result.series[1].values
    assert result.series[0].values[1] == 0
    assert [(each.code, each.product) for each in result.warnings] == [("short_history", "new")]


def test_a_fitted_generator_sent_back_makes_the_same_series(simulation):
    fitted = simulation({"series": SALES, "generator": "multivariate_skew_t"})
    generator = fitted.generators[0].generator.model_dump()
    again = simulation({"generator": generator, "start": fitted.start, "length": fitted.length})
    assert [each.values for each in again.series] == [each.values for each in fitted.series]


def test_a_newsvendors_figures_are_the_textbooks_within_their_stated_errors(simulation):
    result = simulation({**NEWSVENDOR, "replications": 20_000})
    short = 20 * (stats.norm.pdf(0.5) - 0.5 * stats.norm.sf(0.5))
    (product,) = result.products
    expectations = [
        (result.profit.mean, 5 * (100 - short) - 330),
        (result.profit.quantiles["0.05"], 5 * stats.norm.ppf(0.05, 100, 20) - 330),
        (result.fill_rate.mean, 1 - short / 100),
        (result.stockout_risk, stats.norm.sf(0.5)),
        (result.loss_risk, stats.norm.cdf(66, 100, 20)),
    ]
    for figure, expected in expectations:
        assert figure.value == pytest.approx(expected, abs=3.5 * figure.standard_error)
    assert result.profit.mean.standard_error == pytest.approx(result.profit.sd.value / np.sqrt(20_000))
    pairs = [(product.profit, result.profit.mean), (product.fill_rate, result.fill_rate.mean)]
    for own, whole in [*pairs, (product.stockout_risk, result.stockout_risk)]:
        assert own.model_dump() == pytest.approx(whole.model_dump(), rel=1e-5)
    assert sum(result.profit.histogram.shares) == pytest.approx(1, abs=1e-4)


def test_a_monte_carlo_error_is_how_much_its_figure_varies_between_seeds():
    random, figures = np.random.default_rng(0), []
    for _ in range(300):
        values = random.gamma(3, size=1_000)
        spread = distribution_of(values, weights=values)
        figures.append([spread.mean, spread.sd, spread.quantiles["0.05"], spread.quantiles["0.9"]])
    for own in zip(*figures, strict=True):
        stated = np.mean([each.standard_error for each in own])
        assert stated == pytest.approx(np.std([each.value for each in own]), rel=0.15)


def test_orders_against_certain_demand_earn_the_thesis_profit(simulation):
    gas_station = json.loads((Path(__file__).parents[2] / "fixtures" / "gas_station.json").read_text())
    published = gas_station["published"][0]
    result = simulation({**gas_station["request"], "orders": published["orders"], "replications": 3})
    assert result.profit.mean.value == pytest.approx(published["profit"], abs=200)
    assert result.profit.mean.standard_error == pytest.approx(0, abs=1e-6)
    assert [each.code for each in result.warnings] == ["certain_demand"]


def test_a_base_stock_policy_on_poisson_demand_runs_out_as_often_as_poisson_says(simulation):
    policy = {"name": "order_up_to", "parameters": [{"product": "tea", "order_up_to_level": 6}]}
    body = {"generator": {"name": "poisson_counts", "mean": 4}, "products": TERMS[:1], "policy": policy}
    mean = simulation({**body, "horizon": 10, "replications": 2_000}).stockouts.mean
    assert mean.value == pytest.approx(10 * stats.poisson.sf(6, 4), abs=3.5 * mean.standard_error)


def test_a_generator_tests_a_policy_on_demand_that_it_was_not_tuned_for(simulation):
    body = {"series": SALES, "products": TERMS, "policy": "order_up_to", "replications": 200}
    usual, boom = simulation(body), simulation({**body, "generator": {"name": "auto", "mean": 100}})
    assert usual.products[0].fill_rate.value > 0.95
    assert boom.products[0].fill_rate.value < 0.7


def test_a_joint_generator_makes_products_run_out_together(simulation):
    terms = [{**each, "on_hand": 200} for each in TERMS]
    body = {"products": terms, "orders": [], "horizon": 1, "replications": 2_000}
    together, apart = (
        simulation({**body, "generator": {"name": "multivariate_skew_normal", "correlation": correlation}})
        for correlation in (1, 0)
    )
    assert together.stockouts.mean.value == pytest.approx(2 * together.stockout_risk.value)
    assert apart.stockouts.mean.value < 1.7 * apart.stockout_risk.value


@pytest.mark.parametrize(
    "body",
    [
        {"series": SALES, "replications": 40},
        {"series": SALES, "products": TERMS, "orders": [], "model": "lm", "replications": 9_000},
    ],
)
def test_the_result_does_not_depend_on_how_the_work_is_cut(simulation, cut_finer, body):
    whole = simulation(body)
    cut_finer()
    assert count_chunks(SimulationRequest(**body), Loaded()) > 2
    assert simulation(body, order=reversed) == whole
    assert simulation({**body, "seed": 1}) != whole


@pytest.mark.parametrize("body", [{}, NEWSVENDOR])
def test_a_cancelled_simulation_stops(body):
    with pytest.raises(Stopped):
        run_chunk(SimulationRequest(**body), Loaded(), 0, Control(should_stop=lambda: True))


def test_a_plan_id_is_enough():
    assert SimulationRequest(plan_id="a").plan_id == "a"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"replications": 10_000, "length": 1_000}, "10,000 series × 1,000 periods"),
        ({"frequency": "month", "length": 5_000}, "run past 2199"),
        ({"frequency": "month", "start": "2024-01-15"}, "not the first day"),
        ({"generator": {"name": "normal", "scales": [1, 2]}}, "one number in `scales`, or 7"),
        ({"generator": "weibull"}, "Use one of: auto, normal"),
        ({"series": [{"product": "a", "start": "2024-01-01", "values": [1, 2]}]}, "needs 8 known periods"),
        ({**NEWSVENDOR, "policy": "s_S"}, "only one of"),
        ({**NEWSVENDOR, "orders": None}, "Give `orders`"),
        ({**NEWSVENDOR, "products": []}, "Under `products`"),
        ({"policy": "s_S", "products": TERMS}, "where demand comes from"),
    ],
)
def test_what_cannot_be_simulated_is_refused_at_once(body, words):
    with pytest.raises(ValidationError, match=words):
        SimulationRequest(**body)
