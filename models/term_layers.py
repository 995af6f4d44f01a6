"""Terms come in layers: a request's, a product's, its supplier's and the site's defaults."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import create_model, model_validator

from domain.inventory.inputs.sources import folded
from domain.inventory.terms import Terms
from domain.schema import Frozen

Json = dict[str, Any]

_PAIRS = (("holding_cost", "holding_rate"), ("lead_time", "lead_time_days"))
ALTERNATIVE = {name: other for pair in _PAIRS for name, other in (pair, pair[::-1])}
_OUTDATED_BY = {"lots": "on_hand", "supplier": "sources"}
# A supplier's `order_cost` is a fee for its whole order, and stands in for no product's.
FROM_THE_SUPPLIER = (
    "lead_time",
    "lead_time_days",
    "order_days",
    "delivery_days",
    "delays",
    "short_deliveries",
)
_OF_ONE_PRODUCT = ("product", "name", "on_hand", "backlog", "lots", "like", "replaces")
_SHAREABLE: Json = {
    name: (field.annotation, field)
    for name, field in Terms.model_fields.items()
    if name not in _OF_ONE_PRODUCT
}


class SharedTerms(create_model("ShareableTerms", __base__=Frozen, **_SHAREABLE)):  # type: ignore[misc]
    """The terms that products can have in common."""

    @model_validator(mode="after")
    def _valid_for_a_product(self) -> Self:
        Terms(product="any", **dict(self))
        return self


def overlaid(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> Json:
    """`upper` wins field by field, and stating a term in one form removes its other form from `lower`."""
    replaced = {ALTERNATIVE.get(name) for name, value in upper.items() if value is not None}
    return {**{name: value for name, value in lower.items() if name not in replaced}, **upper}


def restated(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> Json:
    """A product's terms in a request, over those of a site or a plan. Its `lots` are its whole stock, unless
    it also gives `on_hand`, and its `supplier` takes the place of `sources`."""
    replaced = {other for name, other in _OUTDATED_BY.items() if upper.get(name) is not None}
    return overlaid({name: value for name, value in lower.items() if name not in replaced}, upper)


def merged_suppliers(lower: Sequence[Json], upper: Sequence[Json]) -> list[Json]:
    """`upper`'s entries win field by field, and come first so that pointers in errors match. A name matches
    in any case, unless another matches exactly."""
    rest = {each["name"]: each for each in lower}
    exact = [rest.pop(each["name"], None) for each in upper]
    alike = {folded(name): name for name in rest}
    merged = []
    for each, found in zip(upper, exact, strict=True):
        found = found or rest.pop(alike.get(folded(each["name"])), {})
        merged.append(overlaid(found, {**each, "name": found.get("name", each["name"])}))
    return [*merged, *rest.values()]


class DefaultTerms:
    """Fills in what neither a product nor its supplier states. Null counts as not stated."""

    def __init__(self, defaults: SharedTerms | None, suppliers: Sequence[Json]) -> None:
        self._defaults = defaults.model_dump(mode="json", exclude_none=True) if defaults else {}
        self._suppliers = {folded(each["name"]): each for each in suppliers}
        self._suppliers |= {each["name"]: each for each in suppliers}

    def under(self, terms: Json) -> Json:
        name = "" if terms.get("sources") else terms.get("supplier") or self._defaults.get("supplier", "")
        supplier = self._suppliers.get(name) or self._suppliers.get(folded(name), {})
        supplier = {term: supplier.get(term) for term in FROM_THE_SUPPLIER}
        return terms | {
            term: value
            for term, value in self._defaults.items()
            if not (term == "sources" and terms.get("supplier"))
            and all(
                layer.get(form) is None
                for layer in (terms, supplier)
                for form in (term, ALTERNATIVE.get(term, term))
            )
        }
