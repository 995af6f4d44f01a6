"""Routers that read JSON strictly and refuse query parameters that they do not know."""

from collections.abc import Callable, Coroutine, Iterator
from functools import cached_property
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.routing import Match
from starlette.types import Scope

from api.bodies import BodyReader, JsonRequest
from domain.errors import InvalidInput


def _query_names(dependant: Dependant) -> Iterator[str]:
    for parameter in dependant.query_params:
        model = parameter.field_info.annotation
        if isinstance(model, type) and issubclass(model, BaseModel):
            yield from (field.alias or name for name, field in model.model_fields.items())
        else:
            yield parameter.alias
    for each in dependant.dependencies:
        yield from _query_names(each)


class QuickRoute(APIRoute):
    @cached_property
    def _first_and_last_literals(self) -> tuple[str, str]:
        return self.path.partition("{")[0], self.path.rpartition("}")[2]

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        # A request tries about a hundred routes in turn, and this rules nearly all out at little cost.
        first, last = self._first_and_last_literals
        if first in scope["path"] and last in scope["path"]:
            return super().matches(scope)
        return Match.NONE, {}


class StrictRoute(QuickRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), set(_query_names(self.dependant))
        reader = BodyReader(self.body_field) if self.body_field else None

        async def handle_strictly(request: Request) -> Response:
            # A misspelt `mode` or `product` would otherwise overwrite or delete the wrong rows.
            for name in request.query_params.keys() - known:
                takes = ", ".join(sorted(known)) or "none"
                raise InvalidInput(
                    f"There is no parameter {name[:80]!r}. This route takes: {takes}.", f"/query/{name[:80]}"
                )
            return await handle(JsonRequest(request, reader) if reader else request)

        return handle_strictly


def new_router(tag: str, prefix: str = "/v1") -> APIRouter:
    return APIRouter(
        prefix=prefix,
        tags=[tag],
        route_class=StrictRoute,
        generate_unique_id_function=lambda route: route.name,
    )
