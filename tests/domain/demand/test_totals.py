import numpy as np
import pytest

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.totals import Conversion, in_stocked_units, summed
from domain.errors import InvalidInput
from tests.domain.forecast.sales import MONDAY

NAN = np.nan
SALES = Panel(
    ("big", "small"), Timeline("day", MONDAY, 5), np.array([[90, 100, 110, NAN, NAN], [NAN, 4, NAN, 6, NAN]])
)


def test_a_sum_bridges_a_small_products_gap_but_not_a_large_ones():
    total = summed(SALES, {"all": {0: 1, 1: 1}})
    np.testing.assert_array_equal(total.values, [[90, 104, 114, NAN, NAN]])
    np.testing.assert_array_equal(total.lower_bounds, [[NAN, NAN, NAN, 6, NAN]])


def test_a_product_sold_singly_and_in_packs_is_stocked_once():
    stocked = in_stocked_units(SALES, [Conversion(product="small", factor=6, stocked_as="big")])
    assert stocked.products == ("big",)
    assert stocked.values[0, 1] == 124


def test_a_conversion_of_an_unknown_product_is_refused():
    with pytest.raises(InvalidInput) as refusal:
        in_stocked_units(SALES, [Conversion(product="typo", factor=2)])
    assert refusal.value.pointer == "/conversions/0/product"


def converted(rows, *conversions):
    values = np.array(list(rows.values()), dtype=float)
    panel = Panel(tuple(rows), Timeline("day", MONDAY, values.shape[1]), values)
    listed = [
        Conversion(product=sold, factor=factor, stocked_as=stocked) for sold, factor, stocked in conversions
    ]
    stocked = in_stocked_units(panel, listed)
    return dict(zip(stocked.products, stocked.values.tolist(), strict=True))


def test_conversions_chain_also_through_a_product_that_is_never_sold():
    chain = ("six", 6, "can"), ("box", 2, "six")
    assert converted({"box": [2], "six": [3], "can": [5]}, *chain) == {"can": [47]}
    assert converted({"box": [2]}, *chain) == {"can": [24]}


def test_a_change_of_unit_ends_a_chain():
    assert converted({"kit": [1], "zinc": [100]}, ("kit", 3, "zinc"), ("zinc", 0.5, None)) == {"zinc": [53]}


def test_conversions_in_a_circle_are_refused():
    with pytest.raises(InvalidInput, match="circle"):
        converted({"a": [1]}, ("a", 2, "b"), ("b", 2, "a"))


def test_a_series_that_has_ended_adds_nothing():
    rows = {"old": [10] * 20 + [NAN] * 15, "new": [NAN] * 20 + [12] * 15}
    assert converted(rows, ("old", 1, "new")) == {"new": [10] * 20 + [12] * 15}
