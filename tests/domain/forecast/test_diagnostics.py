import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import pacf

from domain.control import Control
from domain.demand.diagnostics.cullen_frey import cullen_frey
from domain.demand.request import Loaded
from domain.forecast.diagnostics import DiagnosticsRequest, run_diagnostics
from tests.domain.forecast.sales import MONDAY, day, series, weekly_pattern

SALES = weekly_pattern(30, seed=2)


def diagnostics(*entries, **fields):
    return run_diagnostics(DiagnosticsRequest(series=list(entries), **fields), Loaded(), Control())


def test_series_alone_get_every_diagnostic_with_a_reading_on_data_and_residuals():
    (product,) = diagnostics(series(SALES)).products
    for side in (product.data, product.residuals):
        assert all(finding.reading.endswith(".") and "too few" not in finding.reading for _, finding in side)
        assert sum(side.histogram.counts) == side.summary.count
    assert "repeats each season" in product.data.acf.reading
    assert product.data.ljung_box.p_value < 1e-6 < 0.01 < product.residuals.ljung_box.p_value
    assert product.data.levene_by_season.p_value < 0.05 < product.data.levene.p_value


def test_ljung_box_and_pacf_agree_with_statsmodels():
    data = diagnostics(series(SALES), lags=10, model="lm").products[0].data
    assert data.ljung_box.statistic == pytest.approx(acorr_ljungbox(SALES, [10])["lb_stat"].item())
    assert data.pacf.values == pytest.approx(pacf(SALES, 10, method="ywm")[1:], abs=1e-6)


def test_the_anova_agrees_with_statsmodels():
    price = np.random.default_rng(1).normal(5e6, 1e5, 210)
    sales = SALES + 300 - 4 * price / 1e5
    covariates = [{"name": "price", "start": MONDAY, "values": price.tolist()}]
    anova = diagnostics(series(sales), covariates=covariates, model="lm").products[0].data.anova
    frame = pd.DataFrame(
        {"y": sales, "price": price / 1e5, "trend": range(210), "season": list("abcdefg") * 30}
    )
    theirs = anova_lm(
        ols(
            "y ~ price + trend + season + previous_period", frame.assign(previous_period=frame.y.shift())
        ).fit(),
        typ=2,
    )
    assert {each.regressor: each.f for each in anova.effects} == pytest.approx(theirs["F"].dropna().to_dict())
    assert anova.reading.endswith("price, season.")


def test_a_random_walk_is_told_from_noise():
    noise = np.random.default_rng(0).normal(0, 1, 300)
    walk, steady = diagnostics(series(100 + noise.cumsum()), series(100 + noise, "b"), model="lm").products
    assert steady.data.adf.p_value < 0.05 < walk.data.adf.p_value
    assert min(steady.data.shapiro_wilk.p_value, steady.data.jarque_bera.p_value) > 0.05


def test_gaps_do_not_shift_the_weekly_lag():
    gappy = [None if index % 11 == 0 else value for index, value in enumerate(SALES)]
    data = diagnostics(series(gappy), model="lm").products[0].data
    assert np.argmax(data.acf.values) == 6
    assert data.summary.unknown == 18


@pytest.mark.parametrize(
    ("family", "parameters", "unlike"),
    [
        ("normal", (50, 5), "uniform"),
        ("uniform", (0, 1), "normal"),
        ("gamma", (2,), "normal"),
        ("poisson", (2,), "normal"),
    ],
)
def test_skewness_and_kurtosis_suggest_the_family_that_made_the_data(family, parameters, unlike):
    values = getattr(np.random.default_rng(1), family)(*parameters, size=1_000).astype(float)
    suggested = cullen_frey(values, 0).suggested
    assert family in suggested
    assert unlike not in suggested


def test_covariance_between_products_agrees_with_numpy():
    other = 100 - SALES + np.random.default_rng(3).normal(0, 3, 210)
    covariance = diagnostics(series(SALES), series(other, "b"), model="lm").covariance
    np.testing.assert_allclose(covariance.covariance, np.cov(SALES, other), rtol=1e-6)
    assert "opposite directions" in covariance.reading


def test_awkward_series_get_what_can_be_said_and_only_finite_numbers():
    awkward = [
        [],
        [3],
        [7] * 40,
        [0] * 39 + [1],
        [0, 1] * 20,
        list(range(40)),
        [1e15, 0, None] * 13,
        [1, 2, 3, 5, 8, 2, 1, 9],
    ]
    result = diagnostics(
        *(series(values, str(index), day(40 - len(values))) for index, values in enumerate(awkward))
    )
    json.dumps(result.model_dump(mode="json"), allow_nan=False)
    assert result.products[0].data is None
    assert result.products[2].data.summary.sd == 0
    assert result.products[2].data.adf.p_value is None
