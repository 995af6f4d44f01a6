"""Routers that read JSON strictly and refuse query parameters that they do not know."""

import codecs
from collections.abc import Callable, Coroutine, Iterator
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel
from pydantic_core import from_json

from domain.errors import InvalidInput, TooLarge

DEEPEST_NESTING = 200  # fixed by pydantic's parser
MOST_CONTAINERS = 2_000_000


class JsonRequest(Request):
    async def json(self) -> Any:
        if not hasattr(self, "_json"):
            self._json = _parsed(await self.body())
        return self._json

    async def body(self) -> bytes:
        return (await super().body()).removeprefix(codecs.BOM_UTF8)


def _parsed(body: bytes) -> Any:
    # An empty list costs forty times its text in memory, so these are counted before they are built.
    if body.count(b"{") + body.count(b"[") > MOST_CONTAINERS:
        raise TooLarge(
            f"The body has over {MOST_CONTAINERS:,} objects and lists, the limit. Send it in parts."
        )
    try:
        return from_json(body)
    except ValueError as error:
        if "recursion" in str(error):
            raise InvalidInput(
                f"The JSON is nested deeper than the limit of {DEEPEST_NESTING} levels."
            ) from None
        raise InvalidInput(f"The body is not valid UTF-8 JSON: {error}.") from None


def _query_names(dependant: Dependant) -> Iterator[str]:
    for parameter in dependant.query_params:
        model = parameter.field_info.annotation
        if isinstance(model, type) and issubclass(model, BaseModel):
            yield from (field.alias or name for name, field in model.model_fields.items())
        else:
            yield parameter.alias
    for each in dependant.dependencies:
        yield from _query_names(each)


class StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), set(_query_names(self.dependant))

        async def handle_strictly(request: Request) -> Response:
            # A misspelt `mode` or `product` would otherwise overwrite or delete the wrong rows.
            for name in request.query_params.keys() - known:
                takes = ", ".join(sorted(known)) or "none"
                raise InvalidInput(
                    f"There is no parameter {name[:80]!r}. This route takes: {takes}.", f"/query/{name[:80]}"
                )
            return await handle(JsonRequest(request.scope, request.receive))

        return handle_strictly


def new_router(tag: str, prefix: str = "/v1") -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=StrictRoute)
