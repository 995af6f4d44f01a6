"""Finds what in a new OpenAPI document would break a program written against an old one."""

from dataclasses import dataclass, field

LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


@dataclass
class Comparison:
    old: dict
    new: dict
    known: dict = field(default_factory=dict)

    def breaks(self):
        # Generated clients name their classes after the schemas.
        before, after = (document["components"]["schemas"] for document in (self.old, self.new))
        yield from (f"schema {name} is gone" for name in before if name not in after)
        for path, operations in self.old["paths"].items():
            for method, old in operations.items():
                new = self.new["paths"].get(path, {}).get(method)
                found = self._operation(old, new) if new else [" is gone"]
                yield from (f"{method.upper()} {path}{each}" for each in found)

    def _operation(self, old, new):
        if old["operationId"] != new["operationId"]:
            yield " has another operation id"
        yield from self._schema(_parameters(old), _parameters(new), sent=True)
        before, after = old.get("requestBody", {}), new.get("requestBody", {})
        if after.get("required") and not before.get("required"):
            yield " now needs a body"
        yield from self._content(before, after, sent=True)
        for status, answer in old["responses"].items():
            if status not in new["responses"]:
                yield f" no longer answers {status}"
            else:
                yield from self._content(answer, new["responses"][status], sent=False)

    def _content(self, old, new, sent):
        for media_type, before in old.get("content", {}).items():
            after = new.get("content", {}).get(media_type)
            if after is None:
                yield f" lost {media_type}"
            else:
                yield from self._schema(before.get("schema", {}), after.get("schema", {}), sent)

    def _schema(self, old, new, sent):
        """Whatever was `sent` must still be taken; whatever is answered must be of a form known before."""
        if sent and _default(old) is not None and not is_kept(_default(old), _default(new)):
            return [" has another default"]
        olds, news = _forms(old, self.old), _forms(new, self.new)
        found = [f" is no longer a {name}" for name in sorted(_names(old) - _names(new))]
        for form in olds if sent else news:
            pairs = [(form, each) for each in news] if sent else [(each, form) for each in olds]
            found += min((self._form(*pair, sent) for pair in pairs), key=len)
        return found

    def _form(self, old, new, sent):
        key = (id(old), id(new), sent)
        if key not in self.known:
            # Taken as fine meanwhile, so that a recursive schema ends. Keeping the pair keeps its ids.
            self.known[key] = ([], old, new)
            self.known[key] = (list(self._differences(old, new, sent)), old, new)
        return self.known[key][0]

    def _differences(self, old, new, sent):
        types = (old.get("type"), new.get("type"))
        if types[0] != types[1] and types != (("integer", "number") if sent else ("number", "integer")):
            yield f" was {types[0]} and is {types[1]}"
            return
        if sent:
            yield from _narrowings(old, new)
        required = set(old.get("required", ())), set(new.get("required", ()))
        for name in required[1] - required[0] if sent else required[0] - required[1]:
            yield f"/{name} is now {'required' if sent else 'optional'}"
        for name, before in old.get("properties", {}).items():
            after = new.get("properties", {}).get(name)
            found = [" is gone"] if after is None else self._schema(before, after, sent)
            yield from (f"/{name}{each}" for each in found)
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from (f"/*{each}" for each in self._schema(old[part], new[part], sent))


def _default(schema):
    return schema.get("default", schema.get("x-default"))


def _narrowings(old, new):
    allowed = [each.get("enum", [each["const"]] if "const" in each else None) for each in (old, new)]
    if allowed[1] is not None and (
        allowed[0] is None or any(value not in allowed[1] for value in allowed[0])
    ):
        yield " takes fewer values"
    for limit in (*LOWER_LIMITS, *UPPER_LIMITS):
        sign = 1 if limit in LOWER_LIMITS else -1
        if limit in new and (limit not in old or sign * new[limit] > sign * old[limit]):
            yield f" has a tighter {limit}"
    if new.get("pattern", old.get("pattern")) != old.get("pattern"):
        yield " has another pattern"


def _forms(schema, document):
    if "$ref" in schema:
        return _forms(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    members = schema.get("anyOf") or schema.get("oneOf")
    if "enum" in schema and "type" not in schema:
        kinds = {"string": str, "integer": int}
        members = [
            {"type": name, "enum": [value for value in schema["enum"] if isinstance(value, kind)]}
            for name, kind in kinds.items()
        ]
    return [form for member in members for form in _forms(member, document)] if members else [schema]


def _names(schema):
    """The named schemas that this one refers to, directly or as members of a union."""
    if "$ref" in schema:
        return {schema["$ref"].rpartition("/")[2]}
    return {name for member in schema.get("anyOf") or schema.get("oneOf") or () for name in _names(member)}


def _parameters(operation):
    listed = operation.get("parameters", ())
    return {
        "properties": {f"{each['in']}:{each['name']}": each["schema"] for each in listed},
        "required": [f"{each['in']}:{each['name']}" for each in listed if each.get("required")],
    }


def is_kept(old, new):
    """Whether `new` holds all that `old` did. Objects may have gained fields."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(
            name in new and is_kept(value, new[name]) for name, value in old.items()
        )
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(is_kept, old, new))
    return old == new
