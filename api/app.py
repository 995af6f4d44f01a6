"""Puts the HTTP application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from api.context import Service
from api.errors import handle_errors
from api.gate import Gate
from api.lookups import Lookups
from api.openapi import DESCRIPTION, describe
from api.routes import (
    accepting,
    catalog,
    comparisons,
    covariates,
    customer_orders,
    docs_page,
    drafts,
    exports,
    first_steps,
    health,
    imports,
    jobs,
    judgements,
    open_orders,
    overview,
    products,
    purchase_orders,
    reports,
    sales,
    schedules,
    sites,
    suppliers,
    waste,
    webhooks,
)
from api.routes.results import router_for
from api.waiting import JobWatch
from api.workspace.pages import ROUTERS
from models.database import Database
from models.settings import Settings
from worker.kinds import KINDS
from worker.queue import Doorbell


def create_app(settings: Settings) -> FastAPI:
    database = Database(settings.database)
    service = Service(settings, database, Doorbell(settings), JobWatch(database), Lookups(database))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        # Connects to the broker before the first job needs it.
        service.doorbell.ring()
        yield
        service.doorbell.close()
        database.close()

    app = FastAPIOffline(
        title="Restock",
        version=version("restock"),
        description=DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        static_url="/docs/static",
        lifespan=lifespan,
        separate_input_output_schemas=False,
        redirect_slashes=False,
    )
    app.state.service = service
    routers = [
        *(each.router for each in (sites, sales, products, waste, open_orders, suppliers, customer_orders)),
        *(each.router for each in (imports, covariates, judgements)),
        *(each.router for each in (first_steps, overview, drafts, purchase_orders, comparisons)),
        *(router_for(kind) for kind in KINDS.values()),
        *(each.router for each in (accepting, reports, exports, catalog, jobs, schedules, webhooks)),
        *(each.router for each in (health, docs_page)),
        *ROUTERS,
    ]
    # One flat list: `include_router` would copy each body's field, and match every request twice.
    app.router.routes.extend(route for router in routers for route in router.routes)
    app.add_middleware(Gate, service=service)
    handle_errors(app)
    describe(app)
    return app
