"""The routes that every kind of job has: submit, list, read, and read the inputs."""

import inspect
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Body, Query, Request, Response
from pydantic import Field, create_model
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from api.context import JobId, Service, TheCaller, TheService, caller_of, service_of
from api.errors import problem_response
from api.examples import EXAMPLES
from api.lists import Cursor, OneProduct, Page, ThePaging, cursor_at, place_of
from api.routes.jobs import OneSite, Wait, job_after_waiting, job_response, page_of_jobs
from api.routing import new_router
from api.writing import TheWriter, json_response
from domain.demand.panel import Panel
from models.inputs import read_inputs
from models.jobs import get_finished
from models.results import Selection, count_products, read_result_text
from worker.job_status import Job
from worker.kinds import Kind
from worker.submission import submit

PRODUCTS_A_PAGE = 100

ProductLimit = Annotated[
    int | None, Query(ge=1, le=100_000, description="Products on a page. By default all at once.")
]


def router_for(kind: Kind) -> APIRouter:
    router = new_router(kind.name.capitalize(), f"/v1/{kind.name}")
    _add_submission(router, kind)
    _add_reading(router, kind)
    return router


def _add_submission(router: APIRouter, kind: Kind) -> None:
    @router.post(
        "",
        name=f"create_{kind.singular}",
        description=inspect.getdoc(kind.request),
        status_code=202,
        response_model=Job,
        response_description="The job was accepted. Poll it at `Location`.",
        responses={201: {"model": kind.result, "description": "The result, if it came within `wait`."}},
    )
    async def create(
        body: Annotated[kind.request, Body(openapi_examples=EXAMPLES.get(kind.name))],  # type: ignore[name-defined]
        request: Request,
        writer: TheWriter,
        wait: Wait = 0,
    ) -> Response:
        service, caller = service_of(request), caller_of(request)
        posted = await request.body()
        job_id = await run_in_threadpool(
            writer.once,
            lambda connection: submit(
                connection, service.settings, kind, body, posted, caller, request.state.id
            ),
        )
        service.doorbell.ring()
        job = await job_after_waiting(service, caller, job_id, wait)
        if wait and job.status == "succeeded":
            result = await run_in_threadpool(_whole_result, service, job.id)
            return json_response(result, 201, {"Location": f"/v1/{job.kind}/{job.id}"})
        if wait and job.error:
            return problem_response(job.error, {"Location": f"/v1/jobs/{job.id}"})
        return job_response(job, 202, Location=f"/v1/jobs/{job.id}")


def _whole_result(service: Service, job_id: str) -> str:
    with service.database.read() as connection:
        return read_result_text(connection, job_id, Selection())


def _add_reading(router: APIRouter, kind: Kind) -> None:
    cursor_field = Field(
        None, description="With `limit`: the cursor of the following page, or null on the last."
    )
    paged = create_model(
        f"{kind.result.__name__}Page",
        __base__=kind.result,
        __doc__=kind.result.__doc__,
        next=(str | None, cursor_field),
    )

    @router.get("", name=f"list_{kind.name}", response_model=Page[Job])
    def list_results(service: TheService, caller: TheCaller, paging: ThePaging, site: OneSite = None) -> Any:
        """The jobs of this kind that have a result, newest first."""
        return page_of_jobs(service, caller, paging, kind=kind.name, status="succeeded", site=site)

    @router.get("/{id}", name=f"get_{kind.singular}", response_model=paged)
    def get_result(
        id: JobId,
        service: TheService,
        caller: TheCaller,
        product: OneProduct = None,
        limit: ProductLimit = None,
        cursor: Cursor = None,
    ) -> Response:
        """The result: whole, for one product, or in pages of products. Totals are always the whole's."""
        with service.database.read() as connection:
            get_finished(connection, kind.name, id, caller)
            if product or not (limit or cursor):
                return json_response(read_result_text(connection, id, Selection(product)))
            first, limit = (
                place_of(cursor, Annotated[int, Field(ge=0, le=2**30)], 0),
                limit or PRODUCTS_A_PAGE,
            )
            following = cursor_at(first + limit) if first + limit < count_products(connection, id) else None
            return json_response(
                read_result_text(connection, id, Selection(None, first, limit), next=following)
            )

    @router.get("/{id}/inputs", name=f"get_{kind.singular}_inputs", response_model=dict[str, Any])
    def get_inputs(id: JobId, service: TheService, caller: TheCaller) -> Response:
        """What the result was made from, as a request with the stored sales, terms and stock written in."""
        with service.database.read() as connection:
            get_finished(connection, kind.name, id, caller)
            inputs = read_inputs(connection, id)
        request = {name: value for name, value in inputs.request.items() if name != "site"}
        if inputs.loaded.sales:
            request["series"] = _as_series(inputs.loaded.sales)
        return Response(to_json(request, inf_nan_mode="null"), media_type="application/json")


def _as_series(panel: Panel) -> list[dict[str, Any]]:
    firsts = np.argmax(panel.known, axis=1)
    return [
        {"product": product, "start": panel.timeline.date_at(first), "values": values[first:].tolist()}
        for product, first, values in zip(panel.products, firsts, panel.values, strict=True)
    ]
