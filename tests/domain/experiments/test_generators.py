from datetime import date

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from scipy import stats
from statsmodels.tsa.arima_process import arma_acovf

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.experiments.generators import AnyGenerator

generator_of = TypeAdapter(AnyGenerator).validate_python
NAMES = (
    *("auto", "normal", "skew_normal", "skew_t", "gamma", "poisson", "poisson_counts", "garma"),
    *("multivariate_skew_normal", "multivariate_skew_t"),
)
SCALES = [2, 2, 3, 4, 6, 9, 5]


def days(length):
    return Timeline("day", date(2024, 1, 1), length)


def draw(generator, length=7, count=100_000):
    """Series × period × draw, from a Monday."""
    return generator_of(generator).draw(days(length), count, np.random.default_rng(0)).values


def history(values):
    values = np.atleast_2d(np.array(values, dtype=float))
    return Panel(tuple(map(str, range(len(values)))), days(values.shape[1]), values)


def skew_t_moments(skew, degrees):
    """By integrating Azzalini's density, 2 t_ν(x) T_{ν+1}(αx √((ν + 1)/(ν + x²)))."""
    x = np.linspace(-60, 60, 240_001)
    weights = stats.t.pdf(x, degrees) * stats.t.cdf(
        skew * x * np.sqrt((degrees + 1) / (degrees + x**2)), degrees + 1
    )
    mean = np.average(x, weights=weights)
    variance, third = (np.average((x - mean) ** order, weights=weights) for order in (2, 3))
    return mean, variance, third / variance**1.5


@pytest.mark.parametrize(
    ("options", "moments"),
    [
        ({"name": "normal"}, lambda scale: stats.norm(scale=scale).stats("mvs")),
        ({"name": "skew_normal", "skew": 1}, lambda scale: stats.skewnorm(1, scale=scale).stats("mvs")),
        ({"name": "skew_normal", "skew": 50}, lambda scale: stats.skewnorm(50, scale=scale).stats("mvs")),
        (
            {"name": "skew_t", "skew": 10, "degrees_of_freedom": 12},
            lambda scale: np.multiply(skew_t_moments(10, 12), [scale, scale**2, 1]),
        ),
        ({"name": "gamma", "shape": 3}, lambda scale: stats.gamma(3, scale=scale).stats("mvs")),
        ({"name": "poisson"}, lambda scale: stats.poisson(scale).stats("mvs")),
    ],
)
def test_the_recursions_errors_have_their_distributions_moments(options, moments):
    values = draw({**options, "mean": 200, "lag_coefficient": 0.4, "scales": SCALES}, length=8)[0]
    expected = {scale: moments(scale) for scale in set(SCALES)}
    intercept = 200 * (1 - 0.4) - np.mean([expected[scale][0] for scale in SCALES])
    for t in range(1, 8):
        errors = values[t] - intercept - 0.4 * values[t - 1]
        mean, variance, skewness = expected[SCALES[t % 7]]
        assert errors.mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / len(errors)))
        assert errors.var() == pytest.approx(variance, rel=0.03)
        assert stats.skew(errors) == pytest.approx(skewness, abs=0.08)
    assert values[:7].mean() == pytest.approx(200, abs=0.1)


@pytest.mark.parametrize("dispersion", [0, 0.5])
def test_counts_are_whole_independent_and_have_their_variance(dispersion):
    options = {"name": "poisson_counts", "mean": 4, "season_factors": [1, 2, 3, 4, 5, 6, 7]}
    values, means = draw({**options, "dispersion": dispersion})[0], np.arange(1, 8)
    assert np.all(values == np.rint(values))
    assert values.mean(axis=1) == pytest.approx(means, rel=0.015)
    assert values.var(axis=1) == pytest.approx(means + dispersion * means**2, rel=0.03)
    assert abs(np.corrcoef(values[0], values[1])[0, 1]) < 0.015


@pytest.mark.parametrize("degrees", [None, 12])
def test_joint_errors_have_the_moments_of_azzalinis_selection(degrees):
    """A symmetric X that is kept where α′X > U, and else negated, is multivariate skew normal."""
    scale, skews = np.array([[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]]), np.array([5, 0, -2])
    random = np.random.default_rng(1)
    expected = random.multivariate_normal(np.zeros(3), scale, 400_000).T
    expected *= np.sign(skews @ expected - random.normal(size=400_000))
    options = {"name": "multivariate_skew_normal", "correlation": scale.tolist()}
    if degrees:
        expected /= np.sqrt(random.chisquare(degrees, 400_000) / degrees)
        options |= {"name": "multivariate_skew_t", "degrees_of_freedom": degrees}
    members = [{"lag_coefficient": 0, "scales": [1] * 6 + [8], "skew": skew} for skew in skews.tolist()]
    values = draw({**options, "members": members}, count=50_000)
    weekdays = values[:, :6].reshape(3, -1)
    assert (values[:, 6].mean(axis=1) - weekdays.mean(axis=1)) / 7 == pytest.approx(
        expected.mean(axis=1), abs=0.02
    )
    assert np.cov(weekdays) == pytest.approx(np.cov(expected), abs=0.02)
    assert stats.skew(weekdays, axis=1) == pytest.approx(stats.skew(expected, axis=1), abs=0.05)


def test_normal_garma_has_the_autocovariance_of_its_arma_and_follows_its_covariate():
    generator = generator_of({"name": "garma", "mean": 100, "sd": 5, "slope": 40})
    drawn = generator.draw(days(3), 50_000, np.random.default_rng(0))
    assert stats.kstest(drawn.covariate[0], "uniform").pvalue > 0.01
    noise = drawn.values[0] - 80 - 40 * drawn.covariate
    assert noise.mean() == pytest.approx(0, abs=0.1)
    assert np.cov(noise)[0] == pytest.approx(arma_acovf([1, -0.5], [1, 0.25], 3, 25), abs=0.8)


@pytest.mark.parametrize(
    ("family", "variance"),
    [
        ("gamma", lambda mean: (0.3 * mean) ** 2),
        ("poisson", lambda mean: mean),
        ("negative_binomial", lambda mean: mean + 0.07 * mean**2),
    ],
)
def test_garma_has_its_familys_mean_and_variance_given_the_past(family, variance):
    options = {"name": "garma", "family": family, "link": "log", "mean": 50, "sd": 15, "moving_average": []}
    before, after = draw(options, length=2, count=30_000)[0]
    mean = np.sqrt(50 * before)
    scores = (after - mean) / np.sqrt(variance(mean))
    assert (scores.mean(), scores.var()) == pytest.approx((0, 1), abs=0.03)


@pytest.mark.parametrize(
    ("truth", "tolerances"),
    [
        ({"name": "skew_normal", "skew": 4, "lag_coefficient": 0.5}, {"skew": 1, "lag_coefficient": 0.03}),
        ({"name": "skew_t", "skew": 2, "degrees_of_freedom": 8}, {"skew": 0.7, "degrees_of_freedom": 3}),
        ({"name": "gamma", "shape": 3}, {"shape": 0.6}),
        ({"name": "poisson"}, {}),
        ({"name": "poisson_counts", "mean": 3, "dispersion": 0.4}, {"dispersion": 0.05}),
        ({"name": "garma", "sd": 8}, {"autoregressive": 0.1, "moving_average": 0.1}),
    ],
)
def test_fitting_recovers_the_generator_that_made_the_history(truth, tolerances):
    stated = {"family": "normal"} if truth["name"] == "garma" else {}
    values = draw(truth, length=14_000, count=1)[0, :, 0]
    fitted = generator_of({"name": truth["name"], **stated}).fitted_to(history(values))
    for name, tolerance in tolerances.items():
        assert getattr(fitted, name) == pytest.approx(getattr(generator_of(truth), name), abs=tolerance)
    again, before = draw(fitted.model_dump(), count=20_000)[0], values.reshape(-1, 7).T
    assert again.mean(axis=1) == pytest.approx(before.mean(axis=1), abs=0.1 * values.std())
    assert again.std(axis=1) == pytest.approx(before.std(axis=1), rel=0.1)


def test_a_joint_fit_keeps_the_correlation_between_products():
    members = [{"mean": 50, "skew": 3}, {"mean": 500, "skew": 0}]
    values = draw({"name": "multivariate_skew_t", "members": members, "correlation": -0.6}, 7_000, 1)[:, :, 0]
    fitted = generator_of("multivariate_skew_t").fitted_to(history(values))
    again = draw(fitted.model_dump(), count=10_000).reshape(2, -1)
    assert np.corrcoef(again)[0, 1] == pytest.approx(np.corrcoef(values)[0, 1], abs=0.03)
    assert again.mean(axis=1) == pytest.approx([50, 500], rel=0.01)


def test_a_stated_parameter_is_kept_and_a_stated_mean_rescales_the_rest():
    past = history(draw("normal", length=700, count=1)[0, :, 0])
    plain, doubled = (
        generator_of({"name": "skew_t", "skew": 7, **mean}).fitted_to(past) for mean in ({}, {"mean": 400})
    )
    assert (doubled.skew, doubled.mean) == (7, 400)
    assert doubled.scales == pytest.approx(2 * np.array(plain.scales), rel=0.02)


def test_noise_is_not_taken_for_a_season():
    values = 100 + 10 * np.random.default_rng(0).normal(size=(40, 28))
    factors = [generator_of("normal").fitted_to(history(row)).season_factors for row in values]
    raw = values.reshape(40, 4, 7).mean(axis=1).std(axis=1).mean() / 100
    assert np.mean([np.std(each) for each in factors]) < raw / 2


def test_a_slow_seller_gets_counts():
    values = np.random.default_rng(0).poisson(0.3, 200)
    fitted = generator_of("auto").fitted_to(history(values))
    assert fitted.name == "poisson_counts"
    assert (draw(fitted.model_dump(), count=5_000) == 0).mean() == pytest.approx(
        (values == 0).mean(), abs=0.02
    )


@pytest.mark.parametrize("name", NAMES)
def test_closed_weekends_stay_closed(name):
    values = np.tile([1, 1, 1, 1, 1, 0, 0], 8) * np.random.default_rng(0).poisson(50, 56)
    again = draw(generator_of(name).fitted_to(history(values)).model_dump(), count=500)[0]
    assert not again[5:].any()
    assert again[:5].mean() == pytest.approx(50, rel=0.05)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "values",
    [
        [0] * 20,
        [7] * 20,
        [0] * 23 + [1],
        [10] * 30 + [10_000],
        [1e15, 0] * 10,
        [1e-9, 3e-9] * 5,
        [3, np.nan] * 8,
    ],
)
def test_any_history_gives_a_valid_generator_and_finite_demand(name, values):
    again = draw(generator_of(name).fitted_to(history(values)).model_dump(), count=20)
    assert np.all(np.isfinite(again) & (again >= 0))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"name": "garma", "autoregressive": [0.7, 0.4]}, "explodes"),
        ({"name": "multivariate_skew_t", "members": [{}, {}, {}], "correlation": -0.9}, "No 3 series"),
        ({"name": "multivariate_skew_t", "members": [{}, {}], "correlation": [[1]]}, "2 × 2"),
    ],
)
def test_impossible_parameters_are_refused(options, words):
    with pytest.raises(ValidationError, match=words):
        generator_of(options)
