"""What planners get."""

import numpy as np
import pytest
from pydantic import ValidationError

from domain.control import Control
from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.forecast.pipeline import future_demand
from domain.forecast.request import FutureDemandRequest
from tests.domain.forecast.sales import WEEK, codes, day, forecast, series, weekly_pattern

TWO = [series(weekly_pattern(8)), series(weekly_pattern(8, seed=1) * 2, "b")]


def demand(*entries, loaded=None, **fields):
    return future_demand(
        FutureDemandRequest(series=list(entries) or None, **fields), loaded or Loaded(), Control()
    )


def test_a_late_feed_is_forecast_through_and_taken_from_stock():
    future = demand(
        series(WEEK * 8),
        start=day(59),
        model="seasonal_naive",
        horizon=4,
        loaded=Loaded(unseen_from={"a": day(56)}),
    )
    assert future.distribution.timeline.start == day(59)
    assert future.distribution.mean[0] == pytest.approx(WEEK[3:])
    assert future.distribution.paths(3, 0)[0, :, 0] == pytest.approx(WEEK[3:])
    assert future.unseen == {"a": pytest.approx(sum(WEEK[:3]))}
    assert codes(future) == ["late_sales"]


def test_only_the_unseen_days_of_a_part_week_are_taken_from_stock():
    future = demand(
        series([10] * 59),
        series_frequency="day",
        frequency="week",
        start=day(70),
        model="seasonal_naive",
        loaded=Loaded(unseen_from={"a": day(59)}),
    )
    assert future.unseen == {"a": pytest.approx(11 * 10)}


def test_a_closed_day_sells_nothing_and_is_not_a_slump():
    history = [100] * 53 + [0, 0, 0]
    future = demand(series(history), closed_dates=[day(53), day(54), day(55), day(57)], horizon=7)
    assert future.distribution.mean[0] == pytest.approx([100, 0, 100, 100, 100, 100, 100], rel=0.02)
    assert not future.distribution.paths(20, 0)[0, 1].any()
    assert not future.warnings


@pytest.mark.parametrize("model", ["auto", "seasonal_naive"])
def test_a_week_with_closed_days_counts_by_its_open_ones(model):
    closed = [day(77), day(78), day(91)]
    future = demand(series([700] * 11 + [500]), frequency="week", closed_dates=closed, horizon=3, model=model)
    assert future.distribution.mean[0] == pytest.approx([700, 600, 700], rel=0.02)


def test_an_expert_needs_no_history():
    future = demand(
        series([]), model={"name": "elicited", "estimates": [{"points": [10, 20, 60]}]}, horizon=2
    )
    assert future.distribution.timeline.start == day(0)
    assert future.distribution.mean.tolist() == [[30, 30]]
    assert future.models == {"a": "elicited"}


def stored():
    return Loaded(stored_means={each.product: each.mean for each in forecast(*TWO, horizon=10).products})


def test_part_of_a_stored_forecast_is_part_of_that_same_forecast():
    whole, part = demand(*TWO, loaded=stored()), demand(*TWO, loaded=stored(), horizon=4, only=["b"])
    assert whole.distribution.timeline.length == 10
    assert part.distribution.products == ("b",)
    np.testing.assert_array_equal(part.distribution.paths(30, 1), whole.distribution.paths(30, 1)[1:, :4])
    assert not part.warnings


def test_a_stored_forecast_keeps_its_means_after_an_upgrade():
    means = {"a": [40.0] * 3, "none": [2.0] * 3}
    future = demand(TWO[0], series([0] * 56, "none"), loaded=Loaded(stored_means=means))
    assert future.distribution.mean.tolist() == list(means.values())
    assert future.distribution.paths(20_000, 0).mean(axis=2) == pytest.approx(
        future.distribution.mean, rel=0.1
    )
    assert codes(future) == ["forecast_rescaled"]


def test_a_horizon_beyond_the_stored_forecast_is_refused():
    with pytest.raises(InvalidInput, match="has 10 periods"):
        demand(*TWO, loaded=stored(), horizon=11)


def test_too_many_paths_are_refused_before_any_work():
    many, size = [series([1], str(index)) for index in range(200)], {"horizon": 730, "paths": 20_000}
    with pytest.raises(ValidationError, match="over the limit"):
        FutureDemandRequest(series=many, **size)
    with pytest.raises(InvalidInput, match="over the limit") as refusal:
        demand(*many, only=[each["product"] for each in many], **size)
    assert refusal.value.pointer == "/paths"


def test_demand_given_outright_is_not_judged_and_the_result_says_so():
    future = demand(demand=[series([5, 6])], judgements=[{"percent": 50}])
    assert future.distribution.mean.tolist() == [[5, 6]]
    assert codes(future) == ["field_ignored"]
