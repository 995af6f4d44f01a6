"""The sales that a result was made from."""

from datetime import date

from pydantic import TypeAdapter

from domain.demand.panel import Panel
from domain.demand.periods import Frequency
from domain.demand.series import Series, panel_of
from domain.demand.totals import Conversion, in_stocked_units
from models.inputs import Inputs

_SERIES, _CONVERSIONS = TypeAdapter(list[Series]), TypeAdapter(list[Conversion])


def history_of(inputs: Inputs) -> Panel | None:
    """In the result's own periods and units. It reads no more of the stored request than it needs."""
    request, sales = inputs.request, inputs.loaded.sales
    if request.get("series"):
        frequency: Frequency = request.get("frequency") or "day"
        week_start = date.fromisoformat(str(request["start"])[:10]).weekday() if request.get("start") else 0
        series = _SERIES.validate_python(request["series"])
        sales = panel_of(series, request.get("series_frequency") or frequency).summed_to(
            frequency, week_start
        )
    return sales and in_stocked_units(sales, _CONVERSIONS.validate_python(request.get("conversions") or []))
