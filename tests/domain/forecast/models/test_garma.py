import numpy as np
import pytest
import statsmodels.api as sm

from domain.forecast.models import Garma
from domain.forecast.models.garma.recursion import recurse

links = sm.families.links
LINKS = {"identity": links.Identity, "log": links.Log, "inverse": links.InversePower}


def test_campylobacter_counts_match_rs_garmafit(task_of, reference_series):
    model = Garma(family="negative_binomial", link="log", order=(1, 1))
    fit = model.predict(task_of(reference_series("campy"))).fits[0]
    estimates = [fit["coefficients"]["intercept"], *fit["coefficients"]["phi"], *fit["coefficients"]["theta"]]
    assert estimates == pytest.approx([2.62, 0.78, -0.29], abs=0.02)
    assert fit["deviance"] == pytest.approx(803.3, abs=0.05)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("family", ["normal", "gamma", "poisson", "negative_binomial"])
def test_order_zero_is_the_generalised_linear_model(family, link, task_of, generator):
    x = generator.random(103)
    y = 1.0 + generator.poisson(generator.gamma(10, 3 + 2 * x[:100]))
    prediction = Garma(family=family, link=link, order=(0, 0)).predict(task_of(y, 3, covariates={"x": x}))
    fit, g = prediction.fits[0], LINKS[link]()
    families = {"normal": sm.families.Gaussian, "gamma": sm.families.Gamma, "poisson": sm.families.Poisson}
    theirs = (
        families[family](g, check_link=False)
        if family in families
        else sm.families.NegativeBinomial(g, fit["dispersion"], check_link=False)
    )
    scale = fit["dispersion"] if family in ("normal", "gamma") else 1.0
    reference = sm.GLM(y, sm.add_constant(x[:100]), theirs).fit(scale=scale)
    assert fit["coefficients"]["covariates"]["x"] == pytest.approx(reference.params[1], rel=2e-3)
    assert fit["standard_errors"]["intercept"] == pytest.approx(reference.bse[0], rel=2e-3)
    assert fit["deviance"] == pytest.approx(-2 * theirs.loglike(y, reference.mu, scale=scale), abs=1e-3)
    assert prediction.mean[0] == pytest.approx(reference.predict(sm.add_constant(x)[100:]), rel=5e-3)


def test_the_gradient_is_exact_through_unknown_periods(generator):
    linked, design = generator.normal(size=30), generator.normal(size=(30, 2))
    linked[[1, 10, 11, 20]] = np.nan
    at = np.array([0.5, -1, 0.4, 0.2, 0.3, -0.1])
    eta, gradient, _, _ = recurse(linked, design, at, 2, 2, 2)
    numerical = [(recurse(linked, design, at + step, 2, 2, 2)[0] - eta) / 1e-7 for step in 1e-7 * np.eye(6)]
    assert pytest.approx(np.array(numerical), abs=1e-5) == gradient.T


def test_the_search_finds_memory_and_season_only_where_they_are(task_of, generator):
    remembering = [20]
    for _ in range(299):
        remembering.append(generator.poisson(20 * (remembering[-1] / 20) ** 0.7))
    seasonal = generator.poisson(20 + 20 * (np.arange(300) % 7 == 5))
    fits = Garma().predict(task_of([generator.poisson(20, 300), remembering, seasonal])).fits
    assert [fit["order"] for fit in fits] == [[0, 0], [1, 0], [0, 0]]
    assert ["season" in fit["coefficients"] for fit in fits] == [False, False, True]


def test_a_closure_just_before_the_origin_does_not_explode_the_forecast(task_of, generator):
    values = generator.poisson(np.tile([520, 300, 260, 390, 350, 580, 660], (6, 12))).astype(float)
    values[:, -12:-2] = 0
    assert Garma().predict(task_of(values, 14)).mean.max() < 1.5 * values.max()


def test_the_residual_test_rejects_the_wrong_family(task_of, generator):
    task = task_of(generator.negative_binomial(2, 0.1, 200))
    right, wrong = (Garma(family=name).predict(task).fits[0] for name in ("negative_binomial", "poisson"))
    assert wrong["residual_ks_test"]["p_value"] < 0.001 < 0.05 < right["residual_ks_test"]["p_value"]


@pytest.mark.parametrize(("family", "misfit"), [("gamma", 0), ("poisson", 2.5)])
def test_a_series_outside_the_family_fails_alone(family, misfit, task_of, generator):
    values = 1.0 + generator.poisson(9, (2, 40))
    values[1, 5] = misfit
    failures = Garma(family=family).predict(task_of(values)).failures
    assert list(failures) == [1]
    assert "Use `" in failures[1]
