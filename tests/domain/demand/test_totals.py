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
