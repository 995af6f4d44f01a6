"""Maps every error to HTTP, in one place."""

import errno
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from api.access import is_workspace
from api.workspace.rendering import error_page
from domain.errors import InvalidInput, RestockError, Unavailable
from models.database import UNAVAILABLE
from worker.problems import ProblemDetails, problem_of, validation_problem

PROBLEM_JSON = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "5"}}

log = logging.getLogger(__name__)


def problem_response(problem: ProblemDetails, headers: Mapping[str, str] | None = None) -> Response:
    sent = {**_HEADERS.get(problem.status, {}), **(headers or {})}
    return Response(problem.model_dump_json(), problem.status, sent, PROBLEM_JSON)


def response_for(request: Request, error: Exception) -> Response:
    response = _problem_for(request, error)
    if not is_workspace(request):
        return response
    problem = ProblemDetails.model_validate_json(bytes(response.body))
    return error_page(request, problem.status, problem.title, problem.detail)


def _problem_for(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and isinstance(error.__cause__, RestockError | OSError):
        # FastAPI wraps whatever is raised while it reads a body.
        error = error.__cause__
    if isinstance(error, RestockError):
        # Basic makes a browser ask for the key, so that reports can be opened.
        asks = error.status == 401 and "text/html" in request.headers.get("accept", "")
        return problem_response(
            problem_of(error), {"WWW-Authenticate": 'Basic realm="Restock"'} if asks else None
        )
    if isinstance(error, RequestValidationError):
        return problem_response(_invalid_request(request, error))
    if isinstance(error, HTTPException):
        title = HTTPStatus(error.status_code).phrase
        detail = str(error.detail)
        if detail == title:
            docs = f"{request.app.state.service.settings.root_path}/docs"
            detail = f"There is no {request.method} {request.url.path[:200]}. {docs} lists the routes."
        return problem_response(
            ProblemDetails(title=title, status=error.status_code, detail=detail), error.headers
        )
    if isinstance(error, UNAVAILABLE) or (isinstance(error, OSError) and error.errno == errno.ENOSPC):
        log.warning("Storage is unavailable: %s", error)
        detail = "The database is down, busy or full. Send the request again shortly."
        return problem_response(problem_of(Unavailable(detail)))
    log.error("The request failed unexpectedly", exc_info=error)
    return problem_response(
        problem_of(RestockError("Restock failed. Its log has more under this X-Request-ID."))
    )


def _invalid_request(request: Request, error: RequestValidationError) -> ProblemDetails:
    if isinstance(error.body, bytes) and "json" not in request.headers.get("content-type", ""):
        return problem_of(
            InvalidInput("Send JSON with `Content-Type: application/json`.", "/header/Content-Type")
        )
    errors: list[Any] = list(error.errors()[:100])
    if outside := [each for each in errors if each["loc"][0] != "body"]:
        return validation_problem(
            outside, {place: {e["loc"][1]: None for e in outside} for place in ("query", "path", "header")}
        )
    if error.body is None:
        return problem_of(InvalidInput("The body is empty. Send a JSON object."))
    return validation_problem([{**each, "loc": each["loc"][1:]} for each in errors], error.body)


def handle_errors(app: FastAPI) -> None:
    """The gate catches whatever these leave."""

    async def handle(request: Request, error: Exception) -> Response:
        return response_for(request, error)

    for family in (RestockError, RequestValidationError, HTTPException):
        app.add_exception_handler(family, handle)
