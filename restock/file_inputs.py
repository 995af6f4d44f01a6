"""The files that a command was given, and the options for reading each."""

import re
import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError

from api.importing.options import (
    REPEATABLE,
    FileOptions,
    OrderFileOptions,
    ProductFileOptions,
    SalesFileOptions,
)
from domain.errors import InvalidInput, RestockError
from worker.problems import validation_problem

Model = TypeVar("Model", bound=BaseModel)

_OPTIONS: dict[str, type[FileOptions]] = {
    "sales": SalesFileOptions,
    "products": ProductFileOptions,
    "stock": ProductFileOptions,
    "suppliers": FileOptions,
    "open_orders": OrderFileOptions,
    "customer_orders": OrderFileOptions,
}
_WITH_OWN_FLAG = ("date_order", "decimal", "encoding")
_SPECIAL_TO_A_SHELL = re.compile(r"[^\w .=:/,#+…-]")


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def checked(model: type[Model], values: Mapping[str, Any]) -> Model:
    """Validate as the API does, and say what is wrong in one line."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InvalidInput(validation_problem(error.errors()[:1], values).detail.removeprefix("/")) from None


@dataclass(frozen=True)
class InputFiles:
    paths: dict[str, Path]
    """By role: `sales`, `products`, `stock`, `suppliers`, `open_orders` or `customer_orders`."""
    options: dict[str, Any]

    @classmethod
    def of(cls, paths: Mapping[str, Path | None], for_all: Mapping[str, Any], read: list[str] | None) -> Self:
        """`read` holds entries such as `products.sheet=Terms`. With no role, one is for the sales."""
        values = {role: given(for_all) for role in given(paths)}
        for entry in read or ():
            target, equals, value = entry.partition("=")
            role, _, option = target.replace("-", "_").rpartition(".")
            own = values.get(role or "sales")
            if own is None or not equals:
                raise InvalidInput(f"Write --read as FILE.OPTION=VALUE, where FILE is {' or '.join(values)}.")
            own[option] = [*own.get(option, ()), value] if option in REPEATABLE else value
        return cls(given(paths), {role: checked(_OPTIONS[role], own) for role, own in values.items()})

    @contextmanager
    def opened(self, role: str) -> Iterator[Path]:
        """A path that can be read several times. A refusal names the file, and options as flags."""
        path = self.paths[role]
        try:
            if path.is_file():
                yield path
                return
            with NamedTemporaryFile(prefix="restock-pipe-") as copy, path.open("rb") as pipe:
                shutil.copyfileobj(pipe, copy)
                copy.flush()
                yield Path(copy.name)
        except RestockError as error:
            others = [detail for _, detail in error.faults if detail not in error.detail]
            raise InvalidInput(self.in_flags(role, "\n".join([f"{path}: {error.detail}", *others]))) from None

    def in_flags(self, role: str, message: str) -> str:
        def flag(match: re.Match[str]) -> str:
            option, value = match[1], match[2]
            if option not in _OPTIONS[role].model_fields:
                return match[0]
            if option in _WITH_OWN_FLAG:
                return f"`--{option.replace('_', '-')}{f' {value}' if value else ''}`"
            setting = f"{role}.{option}={value or '…'}"
            if _SPECIAL_TO_A_SHELL.search(setting):
                return f"`--read {shlex.quote(setting)}`"
            return f'`--read "{setting}"`' if " " in setting else f"`--read {setting}`"

        return re.sub(r"`(\w+)(?:=([^`]*))?`", flag, message)
