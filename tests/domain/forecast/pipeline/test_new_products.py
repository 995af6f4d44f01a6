from datetime import date

import numpy as np
import pytest

from domain.demand.lineage import with_borrowed_history
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.forecast.pipeline.history_warnings import RECENT
from tests.domain.forecast.sales import WEEK, codes, day, forecast, series


def means(result):
    return {each.product: np.mean(each.mean) for each in result.products}


def test_a_product_takes_the_pattern_of_its_like_at_its_own_level():
    lineage = [{"product": "a", "like": "b"}]
    new = series([2 * units for units in WEEK[:5]], start=day(70))
    old = series(WEEK * 10 + WEEK[:5], "b")
    a, b = forecast(new, old, lineage=lineage).products
    assert 1.5 < a.mean[0] / b.mean[0] < 2.1
    assert a.mean[0] > 3 * a.mean[1]
    assert codes(a) == ["stands_in"]


def test_its_own_sales_take_over():
    own = series([3] * 4 * RECENT["day"], start=day(100))
    result = forecast(own, series([30] * 156, "b"), lineage=[{"product": "a", "like": "b"}])
    assert means(result)["a"] == pytest.approx(3, rel=0.1)
    assert codes(result.products[0]) == []


def test_successors_chain_and_add_up_while_both_sell():
    result = forecast(
        series([10] * 20 + [4] * 5, "first"),
        series([6] * 5 + [10] * 15, "second", day(20)),
        lineage=[{"product": "third", "replaces": "second"}, {"product": "second", "replaces": "first"}],
        include=["fitted"],
    )
    assert [(each.product, each.history.values) for each in result.products] == [("third", [10] * 40)]
    assert codes(result) == ["replaced", "replaced"]


@pytest.mark.parametrize(
    "lineage",
    [
        [{"product": "a", "like": "typo"}],
        [{"product": "a", "replaces": "typo"}],
        [{"product": "a", "replaces": "a"}],
        [{"product": "a", "replaces": "b"}, {"product": "b", "replaces": "a"}],
    ],
)
def test_a_lineage_that_leads_nowhere_is_named_and_loses_no_sales(lineage):
    result = forecast(series([10] * 20), lineage=lineage)
    assert "lineage_ignored" in codes(result)
    assert means(result) == {"a": pytest.approx(10, rel=0.05)}


@pytest.mark.parametrize(("sold", "expected"), [(0, 30), (3, 20), (57, 11)])
def test_a_guess_gives_way_to_sales(sold, expected):
    guess = {"product": "a", "start": day(60 - sold), "amount": [20, 40]}
    result = forecast(series([10] * sold, start=day(60 - sold)), series([5] * 60, "b"), judgements=[guess])
    assert means(result)["a"] == pytest.approx(expected, rel=0.08)


def launch(own, own_bounds, other, other_bounds):
    line = Timeline("day", date(2024, 1, 1), len(own))
    history = Panel(("a",), line, np.array([own]), np.array([own_bounds]))
    return with_borrowed_history(history, Panel(("a",), line, np.array([other]), np.array([other_bounds])))


@pytest.mark.parametrize(("sold", "borrowed"), [(50, 38), (2, 10)])
def test_a_launch_that_sells_out_can_only_raise_the_borrowed_level(sold, borrowed):
    unknown = [np.nan] * 27
    history = launch(unknown, unknown[:20] + [sold] * 7, [10.0] * 27, unknown)
    assert history.sold[0].tolist() == [borrowed] * 20 + [sold] * 7


def test_the_sell_outs_of_a_like_are_borrowed_too():
    history = launch([np.nan] * 2, [np.nan] * 2, [4.0, np.nan], [np.nan, 9.0])
    assert history.sold[0].tolist() == [4, 9]
    assert history.known[0].tolist() == [True, False]
