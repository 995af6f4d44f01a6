"""Makes a site's current plan: the one that its workspace and its drafts show."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row

from domain.buying.accuracy import forecast_of, score_forecast
from domain.buying.edit_costs import EditCurve, edit_curves
from domain.buying.overview import drafts_of, summary_of
from domain.buying.stock_health import ProductHealth, product_health
from domain.control import Control
from domain.demand.panel import Panel
from domain.demand.request import Loaded
from domain.inventory.inputs.actuals import stocked_sales
from domain.inventory.inputs.instance import Instance, planning_instance
from domain.inventory.inputs.sources import folded
from domain.inventory.plans import Plan, PlanRequest, plan_for
from domain.memory import release_free_memory
from models import drafts, forecast_scores, overviews
from models.database import Database
from models.products import product_ids
from models.results import SplitResult
from models.sites import Site, hold_site
from worker.site_suppliers import list_suppliers

# A request with any other field asks what would be, and leaves the current plan as it is.
OF_THE_SITE_AS_IT_IS = {"site", "start", "horizon", "method", "model", "time_limit", "seed", "paths"}

log = logging.getLogger(__name__)


def is_current_plan(posted: Mapping[str, Any]) -> bool:
    stated = {name for name, value in posted.items() if value not in (None, [])}
    return stated <= OF_THE_SITE_AS_IT_IS


@dataclass(frozen=True)
class CurrentPlan:
    request: PlanRequest
    loaded: Loaded
    instance: Instance
    plan: Plan
    curves: list[EditCurve | None] | None

    @classmethod
    def make(cls, request: PlanRequest, loaded: Loaded, control: Control) -> "CurrentPlan":
        instance = planning_instance(request, loaded, control.part(0, 0.27))
        plan = plan_for(request, instance, loaded, control.part(0, 0.9))
        try:
            part = control.part(0.9, 1)
            curves = edit_curves(instance.problem, instance.distribution, plan.orders, part)
        except Exception:
            log.exception("The cost of editing the plan's orders could not be estimated")
            curves = None
        release_free_memory(instance.problem.price.size)
        return cls(request, loaded, instance, plan, curves)

    def prepare(
        self, database: Database, site: Site, job: Row[Any], plan: Plan, split: SplitResult
    ) -> Callable[[Connection], None]:
        """Returns what stores it. `plan` has its id and all its warnings."""
        with database.read() as connection:
            ids, waiting = product_ids(connection, site), forecast_scores.waiting_forecasts(connection, site)
            records = {folded(each.name): each.record for each in list_suppliers(connection, site)}
        history, names = self._history(), self.request.product_names
        health = product_health(plan, self.instance, history)
        summary = summary_of(plan, self.instance, health, records)
        suppliers = {each.product: each.supplier for each in self.request.products}
        health += [
            ProductHealth(product=code, name=names.get(code), supplier=suppliers.get(code))
            for code in sorted(ids.keys() - {each.product for each in health})
        ]
        rows = overviews.product_rows(site, health, {row[4]: row[1] for row in split.rows})
        made, trucks = drafts_of(plan, self.instance, self.curves, health)
        written = [(draft, [(e.order.product, e.model_dump_json()) for e in own]) for draft, own in made]
        scores = [score_forecast(start, forecast, history, names) for start, forecast in waiting.items()]
        forecast = forecast_scores.packed(forecast_of(plan))

        def store(connection: Connection) -> None:
            if not hold_site(connection, site):
                return
            earlier = overviews.find_overview(connection, site)
            if earlier and earlier.asked_at > job.created_at:
                return
            edits = _unaccepted_edits(connection, site)
            overviews.replace_overview(connection, site, job, summary, max(ids.values()), rows)
            drafts.store_drafts(connection, site, written, trucks)
            _carry_over(connection, site, edits)
            for score in filter(None, scores):
                forecast_scores.store_score(connection, site, score)
            forecast_scores.store_forecast(connection, site, plan.start, forecast)

        return store

    def _history(self) -> Panel:
        problem = self.instance.problem
        sales = stocked_sales(self.request, self.loaded).with_products(problem.products)
        row_of = {product: row for row, product in enumerate(sales.products)}
        stop = sales.timeline.index_of(problem.timeline.start)
        rows = np.array([row_of[product] for product in problem.row_of])
        return sales.take(rows).between(min(stop - 1, 0), stop)


def _unaccepted_edits(connection: Connection, site: Site) -> list[drafts.StoredLine]:
    accepted = {each.reference for each in drafts.read_drafts(connection, site) if each.accepted}
    return [each for each in drafts.edited_lines(connection, site) if each.reference not in accepted]


def _carry_over(connection: Connection, site: Site, edited: list[drafts.StoredLine]) -> None:
    """An edit outlives its plan where the new one proposes the same order."""

    def proposal(stored: drafts.StoredLine) -> tuple[Any, ...]:
        order = stored.line.order
        return order.product, order.supplier, order.order_date, order.quantity

    wanted = {proposal(each): each.quantity for each in edited}
    edits = [
        drafts.DraftEdit(reference=each.reference, product=each.line.order.product, quantity=wanted[key])
        for each in drafts.lines_of_products(connection, site, {key[0] for key in wanted})
        if (key := proposal(each)) in wanted
    ]
    if edits:
        drafts.edit_drafts(connection, site, edits)
