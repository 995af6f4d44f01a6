"""The OpenAPI document: its order, its errors and its keys."""

from typing import Any

from fastapi import FastAPI

from api.access import is_public
from api.errors import PROBLEM_JSON

DESCRIPTION = "Turns sales history into order plans."


def describe(app: FastAPI) -> None:
    generate = app.openapi

    def document() -> dict[str, Any]:
        if app.openapi_schema is None:
            _complete(generate())
        assert app.openapi_schema is not None
        return app.openapi_schema

    app.openapi = document  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
    problem = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    for unused in ("HTTPValidationError", "ValidationError"):
        document["components"]["schemas"].pop(unused, None)
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"]["4XX"] = {
                "description": "Refused. `detail` says what to change.",
                "content": problem,
            }
            operation["responses"]["503"] = {
                "description": "Try again after `Retry-After`.",
                "content": problem,
            }
            if not is_public(path):
                operation["security"] = [{"key": []}, {}]
