"""Restates parts of the OpenAPI document in the forms that client generators read correctly.

Nothing here changes what the API accepts or answers.
"""

import json
from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]

JSON_TYPES = {str: "string", int: "integer"}
ANY_FILE = "application/octet-stream"


def suit_generators(document: Json) -> None:
    schemas = document["components"]["schemas"]
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    bodies = [
        each.get("requestBody", {}).get("content", {}).get("application/json", {}) for each in operations
    ]
    sent = _reachable([body.get("schema") for body in bodies], schemas)
    for name, schema in schemas.items():
        for field in schema.get("properties", {}).values():
            if "const" not in field and (name in sent or isinstance(field.get("default"), dict)):
                _describe_default(field)
    for node in list(_nodes(schemas)):
        _split_mixed_enum(node)
    for operation in operations:
        _offer_as_bytes(operation["responses"].get("200", {}))


def _nodes(value: Any) -> Iterator[Json]:
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for child in value.values() if isinstance(value, dict) else value:
            yield from _nodes(child)


def _reachable(roots: list[Any], schemas: Json) -> set[str]:
    found: set[str] = set()
    while roots:
        named = {node["$ref"].rpartition("/")[2] for node in _nodes(roots) if "$ref" in node} - found
        found |= named
        roots = [schemas[name] for name in named]
    return found


def _describe_default(field: Json) -> None:
    """Moves a default to `x-default` and the description.

    A generated client sends every default as if its user had stated it, which would override a site's
    `frequency` or what a job takes from a stored forecast. It cannot build an object as a default at all.
    """
    if "default" in field:
        field["x-default"] = default = field.pop("default")
        about = field.get("description", "")
        if "default" not in about.lower() and len(text := json.dumps(default)) <= 200:
            field["description"] = f"{about} Default: `{text}`.".strip()


def _split_mixed_enum(node: Json) -> None:
    values = node.get("enum")
    if isinstance(values, list) and {type(value) for value in values} == JSON_TYPES.keys():
        del node["enum"]
        node["anyOf"] = [
            {"type": name, "enum": [value for value in values if type(value) is kind]}
            for kind, name in JSON_TYPES.items()
        ]


def _offer_as_bytes(response: Json) -> None:
    """A generator reads a file by the first media type that it knows, and would decode `text/csv` as text."""
    content = response.get("content", {})
    if files := [each for each in content.values() if each.get("schema", {}).get("format") == "binary"]:
        response["content"] = {ANY_FILE: files[0], **content}
