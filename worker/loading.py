"""Gathers everything that a request refers to, so that the domain needs no database."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from domain.demand.request import Loaded
from domain.errors import InvalidInput
from domain.forecast.request import ForecastingRequest
from models.inputs import Inputs, read_inputs
from models.jobs import get_finished
from models.keys import Caller
from models.results import read_result
from models.sites import get_site
from models.term_layers import merged_suppliers, restated
from worker.kinds import Kind
from worker.site_inputs import with_site

Json = dict[str, Any]
REFERENCES = {"forecast_id": "forecasts", "plan_id": "plans"}
OWN_DEMAND = ("series", "demand", "forecast_id")
# Besides `site`, these may differ between a stored forecast and a job that uses it.
FREE_OF_THE_FORECAST = ("site", "only", "horizon", "paths", "seed")


def uses_stored_data(request: Json) -> bool:
    return any(request.get(name) for name in ("site", *REFERENCES))


def load_inputs(connection: Connection, kind: Kind, posted: Json, accepted: datetime) -> Inputs:
    """`accepted` is when the job was accepted, which fixes what today is."""
    request = {
        name: value for name, value in posted.items() if value is not None or name in ("vehicle", "budget")
    }
    if request.get("plan_id"):
        return _from_plan(connection, kind, request, accepted)
    inputs = _from_forecast(connection, Inputs(request)) if request.get("forecast_id") else Inputs(request)
    if inputs.request.get("site"):
        return with_site(connection, get_site(connection, inputs.request["site"]), kind, inputs, accepted)
    return inputs


def _stored(connection: Connection, request: Json, reference: str) -> tuple[Inputs, Json]:
    job_id = get_finished(connection, REFERENCES[reference], request[reference], Caller()).id
    return read_inputs(connection, job_id), read_result(connection, job_id)


def _from_forecast(connection: Connection, inputs: Inputs) -> Inputs:
    """The forecast is made again from its stored inputs, which gives as many fresh paths as are needed."""
    made_from, forecast = _stored(connection, inputs.request, "forecast_id")
    dates = forecast["products"][0]["dates"]
    fixed = {
        name: value for name, value in made_from.request.items() if name in ForecastingRequest.model_fields
    }
    fixed = {**fixed, "frequency": fixed.get("frequency", "day"), "start": dates[0], "horizon": len(dates)}
    own = {name: value for name, value in inputs.request.items() if name != "forecast_id"}
    for name in (own.keys() & ForecastingRequest.model_fields.keys()).difference(FREE_OF_THE_FORECAST):
        if own[name] != fixed.get(name):
            raise InvalidInput(f"The stored forecast settles `{name}`. Leave it out.", f"/{name}")
    if int(own.get("horizon", 0)) > len(dates):
        raise InvalidInput(f"The stored forecast has only {len(dates)} periods. Ask for no more.", "/horizon")
    means = {each["product"]: each["mean"] for each in forecast["products"]}
    loaded = Loaded(sales=made_from.loaded.sales, groups=made_from.loaded.groups, stored_means=means)
    return Inputs({**fixed, **own}, loaded)


def _from_plan(connection: Connection, kind: Kind, request: Json, accepted: datetime) -> Inputs:
    """The plan's terms, stock and orders; and its demand too, unless the request names its own."""
    made_from, plan = _stored(connection, request, "plan_id")
    inherited = {
        name: value for name, value in made_from.request.items() if name in kind.request.model_fields
    }
    inherited |= {name: plan[name] for name in ("frequency", "start", "horizon")}
    inherited.pop("method", None)
    own = {name: value for name, value in request.items() if name != "plan_id"}
    terms = {each["product"]: each for each in inherited.get("products", ())}
    for each in own.pop("products", ()):
        terms[each["product"]] = restated(terms.get(each["product"], {}), each)
    if "suppliers" in own:
        own["suppliers"] = merged_suppliers(inherited.get("suppliers", ()), own["suppliers"])
    fields = ("product", "order_date", "quantity", "supplier")
    orders = [{name: order[name] for name in fields} for order in plan["orders"]]
    merged = {**inherited, **own, "products": list(terms.values()), "orders": orders}
    kept = replace(made_from.loaded, settled=frozenset(), warnings=())
    wants_actuals = own.get("against") == "actual" and inherited.get("site")
    if not (any(own.get(name) for name in (*OWN_DEMAND, "site")) or wants_actuals):
        return Inputs(merged, kept)
    # Load the new demand alone: the plan keeps the stock and terms that it was made with.
    asked = {name: value for name, value in merged.items() if name not in OWN_DEMAND or name in own}
    if any(name in own for name in OWN_DEMAND):
        asked.pop("site", None)
    if "forecast_id" in own:
        asked = {name: own[name] for name in own.keys() & {"forecast_id", *FREE_OF_THE_FORECAST}}
        asked |= {name: merged[name] for name in ("frequency", "start", "horizon")}
    fresh = load_inputs(connection, kind, asked, accepted)
    demand = {name: value for name, value in fresh.request.items() if name in ForecastingRequest.model_fields}
    others = {name: value for name, value in merged.items() if name not in OWN_DEMAND}
    loaded = replace(fresh.loaded, unseen_from=kept.unseen_from, settled=frozenset())
    return Inputs({**others, **demand, "demand": own.get("demand")}, loaded)
