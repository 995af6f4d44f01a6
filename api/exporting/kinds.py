"""Which kinds of result can be exported, and as which tables. The first table is the main one."""

from collections.abc import Callable

from api.exporting.forecasts import backtest_sheets, forecast_sheets
from api.exporting.plans import plan_sheets
from api.exporting.sheet import Json, Sheet, sheet_of, warnings_sheet


def policy_sheets(result: Json) -> list[Sheet]:
    """Tables: `policies`, with a row for each product, and `warnings`."""
    return [sheet_of("policies", result["products"], ("product",)), warnings_sheet(result["warnings"])]


def experiment_sheets(experiment: Json) -> list[Sheet]:
    """Tables: `runs` with a row for each, `effects`, `anova`, `tukey`, `wins` and `warnings`."""

    def across_responses(name: str) -> Sheet:
        rows = (
            {"response": each["response"], **row} for each in experiment["analyses"] for row in each[name]
        )
        return sheet_of(name, rows, ("response",))

    analyses = map(across_responses, ("effects", "anova", "tukey", "wins"))
    return [sheet_of("runs", experiment["runs"]), *analyses, warnings_sheet(experiment["warnings"])]


SHEETS: dict[str, Callable[[Json], list[Sheet]]] = {
    "plans": plan_sheets,
    "forecasts": forecast_sheets,
    "backtests": backtest_sheets,
    "policies": policy_sheets,
    "experiments": experiment_sheets,
}
