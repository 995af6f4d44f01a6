"""Puts the HTTP application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from api.context import Service
from api.errors import handle_errors
from api.gate import Gate
from api.openapi import DESCRIPTION, SWAGGER_PARAMETERS, describe
from api.routes import (
    accepting,
    catalog,
    covariates,
    exports,
    health,
    imports,
    jobs,
    judgements,
    open_orders,
    products,
    reports,
    sales,
    schedules,
    sites,
    webhooks,
)
from api.routes.results import router_for
from api.waiting import JobWatch
from models.database import Database
from models.settings import Settings
from worker.kinds import KINDS
from worker.queue import Doorbell


def create_app(settings: Settings) -> FastAPI:
    database = Database(settings.database)
    service = Service(settings, database, Doorbell(settings), JobWatch(database))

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
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters=SWAGGER_PARAMETERS,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        redirect_slashes=False,
    )
    app.state.service = service
    for module in (sites, sales, products, open_orders, imports, covariates, judgements):
        app.include_router(module.router)
    for kind in KINDS.values():
        app.include_router(router_for(kind))
    for module in (accepting, reports, exports, catalog, jobs, schedules, webhooks, health):
        app.include_router(module.router)
    app.add_middleware(Gate, service=service)
    handle_errors(app)
    describe(app)
    return app
