"""Figures land where their axes say, and are written without misleading."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from api.reports import wording
from api.reports.axes import Axis, value_axis
from api.reports.charts import Chart
from api.reports.history import history_of
from api.reports.sales import recent_sales
from domain.demand.periods import Timeline
from models.inputs import Inputs


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=4))
def test_an_axis_holds_every_value_with_few_labels(values):
    axis = value_axis(values)
    assert all(0 <= axis.at(value) <= 100 for value in values)
    assert 2 <= len(axis.labels) <= 7


def test_an_unknown_period_is_a_gap_and_not_a_zero():
    chart = Chart("", Axis(0, 4, {}), Axis(0, 10, {}))
    chart.line("past", range(5), [0, 10, None, float("nan"), 5])
    assert chart.marks[0].path == "M0 100h.001L25 0M100 50h.001"


def test_a_chart_of_sales_stops_where_the_forecast_starts():
    series = [{"product": "a", "start": "2024-01-01", "values": [1, None, 3, 4, 5]}]
    past = recent_sales(history_of(Inputs({"series": series})), "a", Timeline("day", date(2024, 1, 5), 2))
    np.testing.assert_array_equal(past, [1, np.nan, 3, 4])


def test_sales_are_charted_in_the_periods_and_units_of_the_forecast():
    request = {
        "series": [{"product": "roll", "start": "2024-01-01", "values": [10] * 7 + [20] * 7}],
        "series_frequency": "day",
        "frequency": "week",
        "conversions": [{"product": "roll", "factor": 0.5, "stocked_as": "flour"}],
    }
    assert recent_sales(history_of(Inputs(request)), "flour", Timeline("week", date(2024, 1, 15), 2)) == [
        35,
        70,
    ]


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0%"), (0.001, "<1%"), (0.254, "25%"), (0.999, ">99%"), (1, "100%"), (None, "–")]
)
def test_a_small_risk_is_never_rounded_to_none(share, text):
    assert wording.percent(share) == text


@pytest.mark.parametrize(("quantity", "text"), [(1200, "1,200"), (1234.125, "1,234.125"), (0.0005, "0.0005")])
def test_a_quantity_to_order_is_not_rounded(quantity, text):
    assert wording.exact(quantity) == text
