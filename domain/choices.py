"""Lets a request pick a method or a policy by its name alone, or by an object with `name` and options."""

from typing import Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator


def by_name(union: Any) -> dict[str, Any]:
    """The classes in a union, which may be nested or annotated."""
    if isinstance(union, type) and issubclass(union, BaseModel):
        return {get_args(union.model_fields["name"].annotation)[0]: union}
    return {name: choice for part in get_args(union) for name, choice in by_name(part).items()}


def name_or_object(union: Any, noun: str) -> BeforeValidator:
    names = tuple(by_name(union))

    def read(value: Any) -> Any:
        options = {"name": value} if isinstance(value, str) else value
        if (
            options.get("name") if isinstance(options, dict) else getattr(options, "name", None)
        ) not in names:
            raise ValueError(
                f"Name the {noun}, alone or as an object's `name`. Use one of: {', '.join(names)}."
            )
        return options

    alone: Any = Literal[names]
    return BeforeValidator(read, json_schema_input_type=alone | union)
