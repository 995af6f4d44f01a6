from datetime import date

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg

from domain.errors import InvalidInput
from domain.forecast.models import BayesianRegression, LinearMixedModel, LinearRegression

FIRST = np.array([0])
BAND = np.array([0.05, 0.95])
TERMS = {1: "tsi", 2: "", 3: "t", 4: "s", 5: "si", 6: "i", 7: "ts"}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("equation", TERMS)
def test_each_equation_gives_the_least_squares_interval(equation, task_of, weekly_sales, generator):
    y, price, days = weekly_sales()[0], generator.random(71), np.arange(71)
    columns = {"t": days, "s": np.sin(2 * np.pi * days / 7), "i": np.eye(7)[days % 7, 1:]}
    design = np.column_stack([np.ones(71), np.append(0, y), price, *(columns[c] for c in TERMS[equation])])
    reference = sm.OLS(y[1:], design[1:70]).fit()
    prediction = LinearRegression(equation=equation).predict(task_of(y, 1, covariates={"price": price}))
    band = reference.get_prediction(design[70:]).conf_int(obs=True, alpha=0.1)
    assert prediction.quantiles(FIRST, BAND)[0] == pytest.approx(band)
    assert prediction.fitted[0, 1:] == pytest.approx(reference.fittedvalues)
    assert prediction.fits[0]["coefficients"]["covariates"]["price"] == pytest.approx(reference.params[2])
    assert prediction.fits[0]["standard_errors"]["lag"] == pytest.approx(reference.bse[1])


def test_lags_are_filled_recursively(task_of, weekly_sales):
    y = 1_000 + weekly_sales(days=700)[0]
    reference = AutoReg(y, 1, seasonal=True, period=7).fit().get_prediction(700, 713)
    prediction = LinearRegression().predict(task_of(y, 14))
    assert prediction.mean[0] == pytest.approx(reference.predicted_mean)
    assert prediction.sample(FIRST, 20_000, 0)[0].std(axis=1) == pytest.approx(reference.se_mean, rel=0.05)


def test_unknown_last_periods_are_forecast_through(task_of, weekly_sales):
    y = weekly_sales(days=200)[0]
    whole = LinearRegression().predict(task_of(y, 10))
    late = LinearRegression().predict(task_of([*y, *[np.nan] * 3], 7))
    assert late.quantiles(FIRST, BAND) == pytest.approx(whole.quantiles(FIRST, BAND)[:, 3:], rel=0.01)
    assert late.mean == pytest.approx(whole.mean[:, 3:])


def test_an_explosive_lag_is_held_at_one(task_of):
    prediction = LinearRegression(equation=2).predict(task_of(1.3 ** np.arange(20), 365))
    assert prediction.fits[0]["coefficients"]["lag"] == pytest.approx(1)


def test_the_bayesian_predictive_agrees_with_numerical_integration(task_of, generator):
    x = generator.random(9)
    y = 100 + 30 * x[:8] + generator.normal(0, 5, 8)
    prior = {"intercept": 90, "covariates": {"x": 20}}
    model = BayesianRegression(equation=2, lag=False, prior=prior, prior_precision=2)
    low, high = model.predict(task_of(y, 1, covariates={"x": x})).quantiles(FIRST, BAND)[0, 0]
    z = (x - x[:8].mean()) / x[:8].std()
    level, slope, sd = np.meshgrid(
        np.linspace(60, 160, 120), np.linspace(-40, 55, 120), np.geomspace(1, 150, 60), sparse=True
    )
    # On a grid that is even in log σ, p(σ²) ∝ 1/σ² is flat.
    weight = stats.norm.pdf(level, 90 + 20 * x[:8].mean(), sd / np.sqrt(2))
    weight = weight * stats.norm.pdf(slope, 20 * x[:8].std(), sd / np.sqrt(2))
    for value, regressor in zip(y, z, strict=False):
        weight *= np.exp(-(((value - level - slope * regressor) / sd) ** 2) / 2) / sd
    shares = [np.average(stats.norm.cdf(q, level + slope * z[8], sd), weights=weight) for q in (low, high)]
    assert shares == pytest.approx(BAND, abs=1e-4)


def test_the_diffuse_model_is_least_squares(task_of, weekly_sales):
    task = task_of(weekly_sales())
    diffuse = BayesianRegression(prior_precision=0).predict(task)
    assert diffuse.quantiles(FIRST, BAND) == pytest.approx(
        LinearRegression().predict(task).quantiles(FIRST, BAND)
    )


def test_the_prior_does_not_depend_on_units(task_of, weekly_sales, generator):
    y, x, model = weekly_sales(), generator.random(77), BayesianRegression(prior_precision=20)
    grams = model.predict(task_of(1000 * y, covariates={"x": 50 + x / 1000}))
    assert grams.mean == pytest.approx(1000 * model.predict(task_of(y, covariates={"x": x})).mean)


def test_an_earlier_window_sets_the_prior(task_of, generator):
    y = np.append(np.full(50, 100), np.full(30, 200)) + generator.normal(0, 0.1, 80)
    model = BayesianRegression(equation=2, lag=False, window=30, prior_precision=30)
    assert model.predict(task_of(y)).mean == pytest.approx(150, abs=2)


def test_an_experts_prior_may_change_by_period_and_by_product(task_of, generator):
    prior = [{"intercept": 100}, {"intercept": 300, "start": date(2024, 2, 3), "product": "p1"}]
    model = BayesianRegression(equation=2, lag=False, prior=prior, prior_precision=30)
    mean = model.predict(task_of(generator.normal(100, 0.1, (2, 30)), 5)).mean
    assert mean == pytest.approx(np.array([[100] * 5, [100] * 3 + [200] * 2]), abs=0.1)


def test_an_expert_speaks_for_a_promotion_that_has_never_run(task_of, weekly_sales):
    task = task_of(weekly_sales(), 2, covariates={"promotion": np.eye(1, 72, 71)})
    told = BayesianRegression(prior={"covariates": {"promotion": 50}}).predict(task)
    assert told.mean - BayesianRegression().predict(task).mean == pytest.approx(np.array([[0, 50]]), abs=1e-6)


def test_a_belief_about_a_missing_regressor_draws_a_warning(task_of, weekly_sales):
    model = BayesianRegression(prior={"lag": 0.3, "trend": 2, "covariates": {"prise": -4}})
    [warning] = model.predict(task_of(weekly_sales(), covariates={"price": np.arange(77.0)})).warnings
    assert "for trend, prise are ignored" in warning.detail


def test_an_experts_season_must_have_the_seasons_length(task_of, weekly_sales):
    with pytest.raises(InvalidInput, match="Give 7 effects"):
        BayesianRegression(prior={"season": [1, 2]}).predict(task_of(weekly_sales()))


def test_a_percentile_sets_the_point_and_nothing_else(task_of, weekly_sales):
    task = task_of(weekly_sales())
    plain, cautious = BayesianRegression().predict(task), BayesianRegression(percentile=20).predict(task)
    assert cautious.point == pytest.approx(plain.quantiles(FIRST, np.array([0.2]))[:, :, 0])
    assert np.array_equal(cautious.mean, plain.mean)
    assert np.array_equal(cautious.sample(FIRST, 9, 0), plain.sample(FIRST, 9, 0))


@pytest.mark.parametrize("tuned_on", ["fit", "validation"])
def test_a_tuned_percentile_has_the_least_error_of_the_200(tuned_on, task_of, generator):
    y, levels = generator.gamma(2, 50, 60), (np.arange(200) + 0.5) / 200
    options = {"equation": 2, "lag": False, "percentile_measure": "mape"}
    seen, scored = (y, y) if tuned_on == "fit" else (y[:-7], y[-7:])
    points = BayesianRegression(**options).predict(task_of(seen, 1)).quantiles(FIRST, levels)[0, 0]
    best = levels[np.abs(1 - points[:, None] / scored).mean(axis=1).argmin()]
    tuned = BayesianRegression(percentile=tuned_on, **options).predict(task_of(y))
    assert tuned.fits[0]["percentile"] == pytest.approx(100 * best)


def test_the_mixed_model_agrees_with_statsmodels(task_of, weekly_sales, generator):
    values = weekly_sales(6, 28) + generator.normal(0, 10, (6, 1))
    values[0, :25] = values[3, ::3] = np.nan
    rows, days = np.nonzero(~np.isnan(values))
    reference = sm.MixedLM(values[rows, days], np.eye(7)[days % 7], rows).fit()
    prediction = LinearMixedModel().predict(task_of(values))
    intercepts = np.array([reference.random_effects[row].iloc[0] for row in range(6)])
    assert prediction.mean == pytest.approx(intercepts[:, None] + reference.fe_params, rel=1e-4)
    assert prediction.fits[0]["residual_variance"] == pytest.approx(reference.scale, rel=1e-3)
    assert prediction.fits[0]["product_variance"] == pytest.approx(reference.cov_re[0, 0], rel=1e-2)
