"""Which kinds of result can be exported, and as which tables. The first table is the main one."""

from collections.abc import Callable

from api.exporting.forecasts import backtest_sheets, forecast_sheets
from api.exporting.plans import plan_sheets
from api.exporting.sheet import Json, Sheet, sheet_of, warnings_sheet


def policy_sheets(result: Json) -> list[Sheet]:
    """Tables: `policies`, with a row for each product, and `warnings`."""
    return [sheet_of("policies", result["products"], ("product",)), warnings_sheet(result["warnings"])]


SHEETS: dict[str, Callable[[Json], list[Sheet]]] = {
    "plans": plan_sheets,
    "forecasts": forecast_sheets,
    "backtests": backtest_sheets,
    "policies": policy_sheets,
}
