"""Reads JSON bodies strictly. A large one is parsed and validated in a thread."""

import codecs
from collections.abc import Callable
from typing import Any

from fastapi import Request
from pydantic import ValidationError
from pydantic_core import from_json
from starlette.concurrency import run_in_threadpool

from domain.errors import InvalidInput, TooLarge
from domain.validation import fail_fast_validator

DEEPEST_NESTING = 200  # fixed by pydantic's parser
MOST_CONTAINERS = 2_000_000
LARGEST_ON_THE_LOOP = 8 * 1024
LARGEST_FULLY_CHECKED = 128 * 1024

Validation = tuple[Any, list[dict[str, Any]]]
"""The value or the errors, as FastAPI's fields give them."""


class _Validated(dict[str, Any]):
    """A parsed body that carries the outcome of its validation."""

    outcome: Validation | Exception


class BodyReader:
    """Takes over from FastAPI's field for a body, which would validate it on the event loop."""

    def __init__(self, body_field: Any) -> None:
        self._annotation = body_field.field_info.annotation
        self._validate_here: Callable[..., Validation] = body_field.validate
        body_field.validate = self._validate

    async def read(self, body: bytes) -> Any:
        if len(body) <= LARGEST_ON_THE_LOOP:
            return _parsed(body)
        return await run_in_threadpool(self._parsed_and_validated, body)

    def _parsed_and_validated(self, body: bytes) -> Any:
        data = _parsed(body)
        if not isinstance(data, dict):
            return data
        validated = _Validated(data)
        validate = self._validate_here if len(body) <= LARGEST_FULLY_CHECKED else self._validate_failing_fast
        try:
            validated.outcome = validate(data, loc=("body",))
        except Exception as error:
            # Raised from here, FastAPI would take it for a body that cannot be parsed.
            validated.outcome = error
        return validated

    def _validate_failing_fast(self, data: Any, loc: tuple[str]) -> Validation:
        try:
            return fail_fast_validator(self._annotation).validate_python(data, from_attributes=True), []
        except ValidationError as error:
            return None, [{**each, "loc": (*loc, *each["loc"])} for each in error.errors()]

    def _validate(self, value: Any, *args: Any, **kwargs: Any) -> Validation:
        if not isinstance(value, _Validated):
            return self._validate_here(value, *args, **kwargs)
        if isinstance(value.outcome, Exception):
            raise value.outcome
        return value.outcome


class JsonRequest(Request):
    def __init__(self, request: Request, reader: BodyReader) -> None:
        super().__init__(request.scope, request.receive)
        self._reader = reader

    async def json(self) -> Any:
        if not hasattr(self, "_json"):
            self._json = await self._reader.read(await self.body())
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
