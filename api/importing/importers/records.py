"""What the files of products and of open orders share: each row becomes one validated record."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError

from api.importing.column_names import Names
from api.importing.faults import BadCell
from api.importing.formats.table import Row
from api.importing.options import FileOptions
from api.importing.parsing.header import Header, missing_columns, possible_headers
from api.importing.summary import FileSummary
from domain.errors import InvalidInput
from domain.schema import Notice
from models.import_answers import Answers

Record = TypeVar("Record", bound=BaseModel)


@dataclass(frozen=True)
class Records(Generic[Record]):
    items: list[Record]
    lines: list[int]
    """The line of each item."""
    summary: FileSummary
    warnings: list[Notice]
    answers: Answers

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """Turn a refusal of `/items/3` into one of that item's line."""
        try:
            yield
        except InvalidInput as error:
            parts = error.pointer.split("/")
            if parts[1:2] != ["items"] or len(parts) < 3:
                raise
            line = self.lines[int(parts[2])]
            raise InvalidInput(f"Line {line}: {error.detail}", f"/lines/{line}") from None


def find_header(
    top: dict[int, Row], fields: Names, options: FileOptions, needs: list[Collection[str]]
) -> Header:
    """The first row that has one field of each of the `needs`."""
    headers = possible_headers(top, fields, options)
    for header in headers:
        if all(any(field in header.candidates for field in choices) for choices in needs):
            return header
    required = [
        next((field for field in choices if any(field in h.candidates for h in headers)), next(iter(choices)))
        for choices in needs
    ]
    raise missing_columns(headers, required)


def validated(model: type[Record], values: dict[str, Any]) -> Record:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        field = str(fault["loc"][0]) if fault["loc"] else ""
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not field:
            raise BadCell(message.rstrip(".")) from None
        raise BadCell(f"`{field}` is {str(values.get(field))[:60]}, but {message}") from None


def preview_of(items: list[Record]) -> list[dict[str, Any]]:
    return [item.model_dump(mode="json", exclude_unset=True) for item in items[:5]]
