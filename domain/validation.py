"""Validation of large inputs, which stops at the first faults.

Pydantic lists every fault, and a million of them take a minute and gigabytes of memory.
"""

from functools import cache, partial
from itertools import islice
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import SchemaValidator, core_schema

MOST_UNKNOWN_FIELDS = 50

_COLLECTIONS = ("list", "tuple", "set", "frozenset", "dict")
_RECORDS = ("model-fields", "typed-dict")
_NOT_SCHEMAS = ("default", "metadata", "serialization")


@cache
def fail_fast_validator(annotation: Any) -> SchemaValidator:
    """Gives the same value as pydantic does for this type, but each collection stops at its first fault."""
    # Without the flag, nested models would keep their own validators.
    return SchemaValidator(_failing_fast(TypeAdapter(annotation).core_schema), _use_prebuilt=False)


def _failing_fast(node: Any) -> Any:
    """A changed copy of a part of a core schema."""
    if type(node) in (list, tuple):
        return type(node)(map(_failing_fast, node))
    if not isinstance(node, dict):
        return node
    # A mapping of fields has no type of its own, though a field may be named `type` or `default`.
    kind = node["type"] if isinstance(node.get("type"), str) else None
    copy: Any = {
        key: value if kind and key in _NOT_SCHEMAS else _failing_fast(value) for key, value in node.items()
    }
    if kind in _COLLECTIONS:
        copy["fail_fast"] = True
    if kind in _RECORDS:
        known = {field.get("validation_alias", name) for name, field in copy["fields"].items()}
        shorten = partial(_with_few_unknown_fields, known)
        return core_schema.no_info_before_validator_function(shorten, copy, ref=copy.pop("ref", None))
    return copy


def _with_few_unknown_fields(known: set[str], value: Any) -> Any:
    """Each unknown field is a fault. This call also lets other threads run between two records."""
    if not isinstance(value, dict) or len(value) <= len(known) + MOST_UNKNOWN_FIELDS:
        return value
    unknown = islice((name for name in value if name not in known), MOST_UNKNOWN_FIELDS)
    return {name: value[name] for name in (*unknown, *known) if name in value}
