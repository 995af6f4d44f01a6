import numpy as np
import pytest
from pydantic import ValidationError

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from tests.domain.forecast.sales import MONDAY, WEEK, codes, forecast, forecast_of, series, weekly_pattern


def test_quantiles_are_keyed_by_level_and_whole_only_for_whole_units():
    result = forecast(
        series(weekly_pattern(6)), series(weekly_pattern(6) / 7, "kg"), model="lm", quantiles=[0.975, 0.05]
    )
    pieces, kilograms = (np.array(each.quantiles["0.975"]) for each in result.products)
    assert list(result.products[0].quantiles) == ["0.05", "0.975"]
    assert np.all(pieces == pieces.round())
    assert not np.all(kilograms == kilograms.round())


def test_the_same_seed_gives_the_same_forecast():
    first, again, other = (forecast_of(weekly_pattern(6) / 7, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_fitted_values_and_states_come_on_request():
    assert forecast_of(WEEK * 3).history is None
    assert forecast_of(WEEK * 3, model="seasonal_naive", include=["fitted"]).history.fitted[7:] == WEEK * 2
    states = forecast_of(list(range(10, 50)), model="bdlm2", include=["components"]).history.components
    assert states["level"][-1] == pytest.approx(49, abs=0.1)


def test_an_outlier_is_replaced_on_request():
    history = [10] * 30 + [900] + [10] * 4
    kept, replaced = (
        forecast_of(history, model="seasonal_naive", outliers=fate) for fate in ("flag", "replace")
    )
    assert max(kept.mean) > 800
    assert replaced.mean == pytest.approx([10] * 14)
    assert codes(kept) == codes(replaced) == ["outlier"]


def test_what_is_sold_becomes_what_is_stocked():
    conversions = [
        {"product": code, "factor": factor, "stocked_as": "zinc"}
        for code, factor in (("a", 0.048), ("b", 0.1))
    ]
    result = forecast(
        series([1000] * 14),
        series([20] * 14, "b"),
        conversions=conversions,
        only=["zinc"],
        model="seasonal_naive",
    )
    assert [(each.product, each.mean[0]) for each in result.products] == [("zinc", 50)]


def test_groups_add_up_at_every_level():
    groups = [{"category": "fuel"}, {"category": "fuel"}, {"category": "shop"}, None]
    result = forecast(
        *(series(weekly_pattern(8, seed), str(seed), groups=own) for seed, own in enumerate(groups))
    )
    fuel, shop, rest, total = result.groups
    assert [(each.name, each.product_count) for each in result.groups] == [
        ("fuel", 2),
        ("shop", 1),
        ("(none)", 1),
        ("total", 4),
    ]
    assert fuel.mean == pytest.approx(np.add(result.products[0].mean, result.products[1].mean))
    assert total.mean == pytest.approx(np.sum([fuel.mean, shop.mean, rest.mean], axis=0))
    assert shop.total == result.products[2].total
    assert total.direct.total_mean == pytest.approx(total.total.mean, rel=0.05)


@pytest.mark.parametrize(("sign", "least", "most"), [(1, 1.8, 2.1), (-1, 0, 0.7)])
def test_a_groups_band_keeps_the_correlation_between_its_products(sign, least, most):
    shared, own = np.random.default_rng(0).normal(0, [[10], [1]], (2, 150))
    sales = Panel(
        ("a", "b"), Timeline("day", MONDAY, 150), np.array([100 + shared, 100 + sign * shared + own])
    )
    result = forecast(
        site="shop", model="mdlm2", loaded=Loaded(sales=sales, groups={"a": ["all"], "b": ["all"]})
    )
    single, both = (
        each.quantiles["0.9"][0] - each.quantiles["0.1"][0] for each in (result.products[0], result.groups[0])
    )
    assert least < both / single < most


def test_a_result_too_large_to_read_is_refused():
    with pytest.raises(ValidationError, match="The result would hold"):
        forecast(
            *(series([1], str(index)) for index in range(400)),
            horizon=730,
            quantiles=list(np.arange(1, 99) / 100),
        )


@pytest.mark.parametrize(
    ("model", "spike", "since", "severities"),
    [
        ("auto", 900, 3, ["info"]),
        ("auto", 900, 60, []),
        ("lm", 90, 60, []),
        ("lm", 900, 60, ["warning"]),
    ],
)
def test_an_outlier_is_raised_only_while_it_is_recent_or_sways_the_forecast(model, spike, since, severities):
    result = forecast_of([10] * 60 + [spike] + [10] * since, model=model)
    assert [each.severity for each in result.warnings] == severities
