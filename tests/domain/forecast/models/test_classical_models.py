import numpy as np
import pytest
from scipy.signal import lfilter
from statsforecast.models import AutoETS, AutoTheta, CrostonSBA
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.statespace.sarimax import SARIMAX

from domain.forecast.contract import Regressor
from domain.forecast.models import Arima, ArimaRegression, Croston, ExponentialSmoothing, SeasonalNaive, Theta

FIRST = np.array([0])
BAND = np.array([0.05, 0.95])
pytestmark = pytest.mark.filterwarnings("ignore")


def test_fixed_arima_orders_agree_with_statsmodels(task_of, generator):
    y = 900 + lfilter(
        [1, 0, 0, 0, 0, 0, 0, -0.5], [1, -0.6, 0, 0, 0, 0, 0, -1, 0.6], generator.normal(0, 9, 200)
    )
    reference = SARIMAX(y, order=(1, 0, 0), seasonal_order=(0, 1, 1, 7)).fit(disp=False)
    prediction = Arima(order=(1, 0, 0), seasonal_order=(0, 1, 1)).predict(task_of(y, 14))
    assert list(prediction.fits[0]["coefficients"].values()) == pytest.approx(reference.params[:2], abs=0.01)
    assert prediction.quantiles(FIRST, BAND)[0] == pytest.approx(
        reference.get_forecast(14).conf_int(alpha=0.1), abs=0.5
    )


@pytest.mark.parametrize("search", ["quick", "full"])
def test_the_arima_search_finds_a_random_walk_with_drift(search, task_of, generator):
    y = 100 + generator.normal(2, 1, 150).cumsum()
    prediction = Arima(search=search, season_length=1).predict(task_of(y))
    assert prediction.fits[0]["order"][1] == 1
    assert prediction.fits[0]["coefficients"]["drift"] == pytest.approx(2, abs=0.3)
    assert prediction.mean[0] == pytest.approx(y[-1] + 2 * np.arange(1, 8), abs=2)


def test_the_quick_search_finds_an_autoregression(task_of, generator):
    y = 100 + lfilter([1], [1, -0.3, 0.6], generator.normal(0, 5, (5, 300)))
    fits = Arima(season_length=1).predict(task_of(y)).fits
    assert all(fit["order"][0] >= 2 for fit in fits)
    assert np.median([fit["sd"] for fit in fits]) == pytest.approx(5, rel=0.08)


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("AAA", {"error": "additive", "trend": "damped", "season": "additive"}),
        ("MNM", {"error": "multiplicative", "trend": "none", "season": "multiplicative"}),
        ("MAA", {"error": "multiplicative", "trend": "additive", "season": "additive"}),
    ],
)
def test_smoothing_paths_have_statsforecasts_mean_and_statsmodels_spread(
    form, options, task_of, weekly_sales
):
    y = weekly_sales(days=100)[0]
    reference = AutoETS(7, form, options["trend"] == "damped").forecast(y / y.mean(), 10)
    prediction = ExponentialSmoothing(**options).predict(task_of(y, 10))
    assert prediction.mean[0] / y.mean() == pytest.approx(reference["mean"], rel=1e-3)
    fit, damped = prediction.fits[0], options["trend"] == "damped"
    # It starts from our final states, so its own data play no part.
    theirs = ETSModel(
        np.full(14, y.mean()),
        options["error"][:3],
        None if options["trend"] == "none" else "add",
        damped,
        options["season"][:3],
        7,
        initialization_method="known",
        initial_level=fit["level"],
        initial_trend=fit.get("growth"),
        initial_seasonal=fit["season"],
    ).smooth([fit[name] for name in ("alpha", "beta", "gamma", *["phi"] * damped) if name in fit])
    shocks = np.random.default_rng(0).normal(0, fit["sd"], (10, 10_000))
    paths = theirs.simulate(10, anchor="start", repetitions=10_000, random_errors=shocks)
    ours = prediction.sample(FIRST, 10_000, 0)[0]
    assert ours.std(axis=1) == pytest.approx(paths.std(axis=1), rel=0.04)
    assert ours.sum(axis=0).std() == pytest.approx(paths.sum(axis=0).std(), rel=0.04)


def test_theta_keeps_its_band_narrow_when_the_season_is_additive(task_of, weekly_sales):
    y = weekly_sales(days=73)[0] * (np.arange(73) % 7 < 6)
    prediction = Theta().predict(task_of(y))
    assert prediction.fits[0]["season"] == "additive"
    assert prediction.fits[0]["sd"] < 12
    assert prediction.mean[0, :3] == pytest.approx(AutoTheta(7).forecast(y, 3)["mean"], rel=0.01)


def test_crostons_paths_are_intermittent_whole_and_tied_over_time(task_of, generator):
    y = (1.0 + generator.poisson(4, 80)) * (generator.random(80) < 0.25)
    prediction = Croston(variant="sba").predict(task_of(y, 30))
    paths = prediction.sample(FIRST, 20_000, 0)[0]
    assert prediction.mean[0] == pytest.approx(CrostonSBA().forecast(y, 30)["mean"])
    assert np.mean(paths == 0) == pytest.approx(0.75, abs=0.12)
    assert np.array_equal(paths, np.rint(paths))
    assert paths.sum(axis=0).var() > 1.2 * paths.var(axis=1).sum()


def test_the_second_stage_finds_a_covariate_and_its_lag(task_of, generator):
    x = generator.normal(0, 1, 158)
    y = 300 + 20 * x[1:] - 8 * x[:-1] + generator.normal(0, 1, 157)
    model = ArimaRegression(order=(0, 0, 0))
    prediction = model.predict(task_of(y[:150], covariates={"x": x[1:]}))
    assert prediction.fits[0]["coefficients"]["covariates"]["x"] == pytest.approx([20, -8], abs=0.5)
    assert prediction.mean[0] == pytest.approx(y[150:], abs=4)


def test_a_covariate_that_must_be_forecast_widens_the_band(task_of, generator):
    x = generator.normal(0, 1, 157).cumsum()
    given = task_of(900 + 20 * x[:150] + generator.normal(0, 1, 150), covariates={"x": x})
    unknown = type(given)(given.history, 7, (Regressor("x", np.append(x[:150], np.zeros(7))[None], 150),))
    sure, unsure = (ArimaRegression(season_length=1).predict(task) for task in (given, unknown))
    assert unsure.mean[0, 0] == pytest.approx(900 + 20 * x[149], abs=15)
    assert np.all(np.diff(unsure.quantiles(FIRST, BAND)) > 10 * np.diff(sure.quantiles(FIRST, BAND)))


def test_the_seasonal_naive_reaches_back_over_a_gap_and_is_less_sure_there(task_of, weekly_sales):
    y = weekly_sales()[0]
    y[63] = np.nan
    prediction = SeasonalNaive().predict(task_of(y, 14))
    assert prediction.mean[0] == pytest.approx(np.tile([y[56], *y[64:]], 2))
    widths = np.diff(prediction.quantiles(FIRST, BAND))[0, :, 0]
    assert (widths / widths[1]) ** 2 == pytest.approx([2, *[1] * 6, 3, *[2] * 6])
