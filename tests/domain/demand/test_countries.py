from datetime import date

import pytest
from pydantic import ValidationError

from domain.demand.countries import holidays_in
from tests.domain.forecast.sales import codes, forecast, series, weekly_pattern


@pytest.mark.parametrize(
    ("region", "national_day"), [("FR-IDF", date(2024, 7, 14)), ("co-ant", date(2024, 7, 20))]
)
def test_a_region_with_no_calendar_gets_its_countrys(region, national_day):
    result = forecast(series(weekly_pattern(4)), country=region)
    assert [(each.code, each.severity) for each in result.warnings] == [("national_holidays_only", "info")]
    assert national_day in holidays_in(region, 2024)


def test_a_region_with_a_calendar_keeps_it():
    assert codes(forecast(series(weekly_pattern(4)), country="DE-BW")) == []
    assert date(2024, 1, 6) in holidays_in("DE-BW", 2024).keys() - holidays_in("DE", 2024).keys()


@pytest.mark.parametrize("code", ["XX", "FR-XYZ"])
def test_a_code_that_iso_does_not_have_is_refused(code):
    with pytest.raises(ValidationError, match="ISO 3166"):
        forecast(series([1]), country=code)
