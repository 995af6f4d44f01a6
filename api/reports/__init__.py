"""Results as self-contained pages.

Results are read as plain dictionaries, never through their models, so that those stored by an earlier
release still have a page. A field added later must be read as optional.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from api.reports.backtests import backtest_view
from api.reports.diagnostics import diagnostics_view
from api.reports.forecasts import forecast_view
from api.reports.pages import render_page
from api.reports.plans import evaluation_view, plan_view
from api.reports.shortlist import Json, warning_groups
from api.reports.simulations import simulation_view
from domain.demand.panel import Panel

VIEWS: dict[str, Callable[[Json, Panel | None], Json]] = {
    "plans": plan_view,
    "evaluations": evaluation_view,
    "forecasts": forecast_view,
    "backtests": backtest_view,
    "diagnostics": diagnostics_view,
    "simulations": simulation_view,
}


@dataclass(frozen=True)
class Served:
    """What the service knows about a page. One written to a file has none of it, and so no links."""

    site: str | None
    made: str
    exportable: bool
    product: str | None
    """The one product that the result was narrowed to."""


def render_report(
    kind: str,
    result: Json,
    history: Panel | None,
    currency: str | None = None,
    served: Served | None = None,
    names: Mapping[str, str] | None = None,
) -> str:
    """`names` are for the products that the result does not name."""
    own = {each["product"]: each["name"] for each in result.get("products", ()) if each.get("name")}
    return render_page(
        kind,
        result=result,
        currency=currency or "",
        served=served,
        focus=served and served.product,
        names={**(names or {}), **own},
        warnings=warning_groups(result),
        **(VIEWS[kind](result, history) if kind in VIEWS else {}),
    )
