"""Lists in requests and answers: rows going in, pages coming out."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BeforeValidator, Field, TypeAdapter
from pydantic_core import from_json, to_json

from domain.errors import InvalidInput
from domain.schema import Code, Day, Frozen
from models.sales import Span

MOST_ROWS = 1_000_000

Item = TypeVar("Item")


def _within_the_row_limit(rows: Any) -> Any:
    if isinstance(rows, list) and len(rows) > MOST_ROWS:
        raise InvalidInput(f"A request holds at most {MOST_ROWS:,} rows. Send it in parts, or import a file.")
    return rows


UP_TO_THE_ROW_LIMIT = BeforeValidator(_within_the_row_limit)


class Page(Frozen, Generic[Item]):
    """One page of a list."""

    items: list[Item]
    """This page's entries."""
    next: str | None
    """Pass it as `cursor` for the following page. Null on the last."""


def cursor_at(place: Any) -> str:
    return base64.urlsafe_b64encode(to_json(place)).decode().rstrip("=")


def place_of(cursor: str | None, shape: Any, first: Any) -> Any:
    """What `cursor_at` was given, checked to have this shape; `first` if there is no cursor."""
    if not cursor:
        return first
    try:
        text = base64.urlsafe_b64decode(cursor + "==")
        if b"\\u0000" not in text:
            return TypeAdapter(shape).validate_python(from_json(text, allow_inf_nan=False))
    except ValueError:
        pass
    raise InvalidInput(
        "That is not a cursor of this list. Pass `next` from the page before.", "/query/cursor"
    )


Cursor = Annotated[str | None, Query(max_length=4_000, description="`next` from the page before.")]
Position = Annotated[int, Field(ge=-(2**30), le=2**30)]


@dataclass(frozen=True)
class Paging:
    limit: int
    cursor: str | None

    @property
    def to_fetch(self) -> int:
        """One more than is shown, to learn whether a page follows."""
        return self.limit + 1

    def after(self, shape: Any, first: Any) -> Any:
        return place_of(self.cursor, shape, first)

    def page(self, fetched: Sequence[Item], place: Callable[[Item], Any]) -> dict[str, Any]:
        items = fetched[: self.limit]
        return {"items": items, "next": cursor_at(place(items[-1])) if len(fetched) > self.limit else None}


async def _paging(
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most entries on a page.")] = 1_000,
    cursor: Cursor = None,
) -> Paging:
    return Paging(limit, cursor)


async def _span(
    first: Annotated[Day | None, Query(alias="from", description="The first day, included.")] = None,
    last: Annotated[Day | None, Query(alias="to", description="The last day, included.")] = None,
) -> Span:
    return Span(first, last)


ThePaging = Annotated[Paging, Depends(_paging)]
TheSpan = Annotated[Span, Depends(_span)]
OneProduct = Annotated[Code | None, Query(description="Only this product.")]
SomeProducts = Annotated[
    list[Code] | None,
    Query(max_length=1_000, description="Only these products; repeat it for several. By default all."),
]
