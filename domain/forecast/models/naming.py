"""Lets a request pick a model by its name alone, or by an object with `name` and options."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, get_args

from pydantic import BeforeValidator

from domain.errors import InvalidInput
from domain.forecast.contract import Model


def models_by_name(union: Any) -> dict[str, type[Model]]:
    """The model classes in a union, which may be nested or annotated."""
    if isinstance(union, type) and issubclass(union, Model):
        return {get_args(union.model_fields["name"].annotation)[0]: union}
    return {name: model for part in get_args(union) for name, model in models_by_name(part).items()}


def name_alone(union: Any) -> BeforeValidator:
    """Reads "brm" as {"name": "brm"}, says so in the JSON schema, and lists the names for a wrong one."""
    names = tuple(models_by_name(union))

    def read(value: Any) -> Any:
        if isinstance(value, Model):
            return value
        options = {"name": value} if isinstance(value, str) else value
        name = options.get("name") if isinstance(options, dict) else None
        if name not in names:
            fault = f"{name[:40]!r} is not a model here." if isinstance(name, str) else "Give a model's name."
            raise ValueError(f"{fault} Use one of: {', '.join(names)}.")
        return options

    listed: Any = Literal[names]
    return BeforeValidator(read, json_schema_input_type=listed | union)


@contextmanager
def listed_under(pointer: str) -> Iterator[None]:
    """A model points at its faults under `/model`. This moves them to where the request lists it."""
    try:
        yield
    except InvalidInput as error:
        if f"{error.pointer}/".startswith("/model/"):
            error.pointer = pointer + error.pointer.removeprefix("/model")
        raise


def labels(models: Sequence[Model]) -> list[str]:
    """Each model's name, numbered where a name comes more than once: `brm`, `brm (2)`."""
    names = [model.name for model in models]
    return [
        f"{name} ({names[: i + 1].count(name)})" if name in names[:i] else name
        for i, name in enumerate(names)
    ]
