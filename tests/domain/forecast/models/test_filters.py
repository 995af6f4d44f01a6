import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.structural import UnobservedComponents

from domain.forecast.models import (
    DynamicRegression,
    JointLinearGrowth,
    JointSeasonalLevel,
    LocalLinearTrend,
    PercentageChangeFilter,
)
from domain.forecast.models.state_space.structural import Structure

FIRST = np.array([0])


def statsmodels_filter(y, design, transition, noise, drift, prior, horizon=7):
    """Filters period × series `y` on through the horizon. A matrix may have time as a third axis."""
    y = np.vstack([y, np.full((horizon, y.shape[1]), np.nan)])
    model = MLEModel(y, k_states=len(prior))
    model["design"], model["transition"], model["selection"] = design, transition, np.eye(len(prior))
    model["obs_cov"], model["state_cov"] = noise, drift
    model.ssm.initialize_known(np.zeros(len(prior)), prior)
    return model.ssm.filter()


def deviations(prediction, degrees):
    """The first product's scale in each period, read from its t quantiles."""
    median, upper = prediction.quantiles(FIRST, np.array([0.5, 0.9]))[0].T
    return (upper - median) / stats.t.ppf(0.9, degrees)


def test_the_local_level_of_the_nile_matches_r(task_of, reference_series):
    fit = LocalLinearTrend(growth=False).predict(task_of(reference_series("nile"))).fits[0]
    assert fit["observation_variance"] == pytest.approx(15_099.8, rel=1e-3)
    assert fit["level_variance"] == pytest.approx(1_468.4, rel=1e-3)


@pytest.mark.filterwarnings("ignore")
def test_the_linear_trend_agrees_with_statsmodels_through_gaps(task_of, generator):
    y = 5_000 + (generator.normal(0, 1, 120).cumsum() + generator.normal(0, 6, 120)).cumsum()
    y += generator.normal(0, 10, 120)
    y[40:46] = y[-2:] = np.nan
    prediction = LocalLinearTrend().predict(task_of(y, details=True))
    ours = [prediction.fits[0][f"{part}_variance"] for part in ("observation", "level", "growth")]
    model = UnobservedComponents(y, "local linear trend", use_exact_diffuse=True)
    reference = model.filter(ours)
    assert reference.llf >= model.fit(disp=False).llf - 1e-4
    assert prediction.mean[0] == pytest.approx(reference.forecast(7))
    assert deviations(prediction, 110) == pytest.approx(reference.get_forecast(7).se_mean, rel=1e-4)
    assert prediction.components["growth"][0, 2:] == pytest.approx(reference.filtered_state[1, 2:], abs=1e-3)
    totals = reference.simulate(7, anchor="end", repetitions=1_500, rng=generator).sum(axis=0)
    assert prediction.sample(FIRST, 5_000, 0).sum(axis=1).std() == pytest.approx(totals.std(), rel=0.07)


def test_percentage_changes_agree_with_a_time_varying_transition(task_of, weekly_sales):
    y = weekly_sales()
    prediction = PercentageChangeFilter().predict(task_of(y))
    fit, means = prediction.fits[0], y.reshape(10, 7).mean(axis=0)[np.arange(78) % 7]
    change, drift = means[1:] / means[:-1], fit["level_variance"] * (means[1:] / y.mean()) ** 2
    noise = [[fit["observation_variance"]]]
    reference = statsmodels_filter(y.T, [[1]], change[None, None], noise, drift[None, None], [[1e10]])
    assert prediction.fitted[0, 1:] == pytest.approx(reference.forecasts[0, 1:70])
    assert prediction.mean[0] == pytest.approx(reference.forecasts[0, 70:])


def test_a_day_that_never_sells_does_not_blow_up_percentage_changes(task_of):
    mean = PercentageChangeFilter().predict(task_of([50, 50, 50, 50, 50, 0, 0] * 8)).mean
    assert mean[0] == pytest.approx([50, 50, 50, 50, 50, 0, 0], abs=1e-6)


def test_dynamic_regression_agrees_with_statsmodels_and_follows_a_changing_effect(task_of, generator):
    x = generator.normal(0, 1, 157)
    x -= x[:150].mean()
    y = 500 + np.linspace(10, 40, 150) * x[:150] + generator.normal(0, 5, 150)
    task = task_of(y, covariates={"x": x}, details=True)
    prediction = DynamicRegression(equation=2, lag=False).predict(task)
    fit, design = prediction.fits[0], np.array([[np.ones(157), x]])
    drift = np.diag(
        [fit["coefficient_variances"]["intercept"], fit["coefficient_variances"]["covariates"]["x"]]
    )
    noise = [[fit["observation_variance"]]]
    reference = statsmodels_filter(y[:, None], design, np.eye(2), noise, drift, 1e8 * np.eye(2))
    assert prediction.mean[0] == pytest.approx(reference.forecasts[0, 150:], rel=1e-4)
    assert deviations(prediction, 149) ** 2 == pytest.approx(
        reference.forecasts_error_cov[0, 0, 150:], rel=1e-3
    )
    assert prediction.components["covariate:x"][0, [20, 149]] == pytest.approx([14, 40], abs=5)


def test_one_scalar_filter_is_the_joint_filter_of_all_products(task_of, weekly_sales):
    values, sigma = weekly_sales(3), np.array([[4, 1, 2], [1, 5, -1], [2, -1, 9.0]])
    structure = Structure(task_of(values), growth=True, season=7)
    filtered = structure.filter(np.tile(np.log([0.1, 0.01, 0.02, 3]), (3, 1)))
    rows = np.column_stack([np.ones(77), np.zeros(77), np.eye(7)[np.arange(77) % 7]])
    transition = np.eye(9)
    transition[0, 1] = 1
    reference = statsmodels_filter(
        values.T,
        np.stack([np.kron(row, np.eye(3)) for row in rows], axis=2),
        np.kron(transition, np.eye(3)),
        sigma,
        np.kron(np.diag([0.1, 0.01, *[0.02] * 7]), sigma),
        np.kron(np.diag([1e8, 1e8, *[3] * 7]), sigma),
    )
    future = structure.forecast(filtered)
    assert future.centre == pytest.approx(reference.forecasts[:, 70:])
    spread = future.scale[0] ** 2 / filtered.variance[0]
    assert spread * sigma[:, :, None] == pytest.approx(reference.forecasts_error_cov[:, :, 70:], rel=1e-4)


@pytest.mark.parametrize("model", [JointLinearGrowth(), JointSeasonalLevel()], ids=lambda model: model.name)
def test_paths_keep_the_correlation_between_products_drawn_apart(model, task_of, generator):
    truth = np.array([[1, 0.8, -0.5], [0.8, 1, -0.4], [-0.5, -0.4, 1]])
    prediction = model.predict(task_of(500 + 10 * generator.multivariate_normal([0, 0, 0], truth, 400).T))
    totals = [prediction.sample(np.array([row]), 4_000, 3)[0].sum(axis=0) for row in range(3)]
    assert np.corrcoef(totals) == pytest.approx(truth, abs=0.09)


def test_shrinking_many_products_keeps_the_spread_of_their_total(task_of, generator):
    values = 500 + 10 * generator.normal(size=(2_000, 100)) + 5 * generator.normal(size=100)
    prediction = JointSeasonalLevel().predict(task_of(values, 1))
    totals = sum(prediction.sample(rows, 500, 0).sum(axis=0) for rows in np.split(np.arange(2_000), 4))
    assert prediction.fits[0]["shrinkage"] > 0.5
    assert totals.std() == pytest.approx(values.sum(axis=0).std(), rel=0.12)


def test_the_thesis_constants_give_twelve_times_the_deviation_by_day_31(task_of, weekly_sales):
    values = weekly_sales(3)
    prediction = JointLinearGrowth(variances="thesis").predict(task_of(values + 10_000, 31))
    assert deviations(prediction, 68)[-1] / values[0].std() == pytest.approx(12, abs=1)
