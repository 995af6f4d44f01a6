import inspect
from typing import Any

from api.lists import Page, ThePaging
from api.routing import new_router
from domain.forecast.catalog import MODELS
from domain.forecast.contract import Model
from domain.schema import Frozen

router = new_router("Forecasts")


class ModelDescription(Frozen):
    """A forecasting model."""

    name: str
    """What to give as `model`."""
    description: str
    """What it does."""
    use_when: str
    """When to choose it."""
    uses_covariates: bool
    """Whether it takes covariates into account."""
    options: dict[str, Any]
    """Each option's JSON schema, with its default and description."""


def _inlined(schema: Any, definitions: dict[str, Any]) -> Any:
    """Write out an option's own definitions. A model inside an option is shown by name alone."""
    if isinstance(schema, list):
        return [_inlined(each, definitions) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" not in schema:
        return {key: _inlined(value, definitions) for key, value in schema.items() if key != "discriminator"}
    title = schema["$ref"].rpartition("/")[2]
    if any(model.__name__ == title for model in MODELS.values()):
        return {"title": title, "type": "object"}
    return _inlined({**definitions[title], **{k: v for k, v in schema.items() if k != "$ref"}}, definitions)


def _described(name: str, model: type[Model]) -> ModelDescription:
    schema = model.model_json_schema()
    options = {option: each for option, each in schema["properties"].items() if option != "name"}
    return ModelDescription(
        name=name,
        description=inspect.getdoc(model) or "",
        use_when=model.use_when,
        uses_covariates=model.uses_covariates,
        options=_inlined(options, schema.get("$defs", {})),
    )


@router.get("/models", response_model=Page[ModelDescription])
def list_models(paging: ThePaging) -> Any:
    """Every forecasting model, with its options and when to use it."""
    names = [name for name in sorted(MODELS) if name > paging.after(str, "")][: paging.to_fetch]
    return paging.page([_described(name, MODELS[name]) for name in names], lambda model: model.name)
