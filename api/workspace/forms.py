"""Forms over the API's JSON. What was typed is kept, and an error goes to the input that it is about."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import ValidationError
from starlette.datastructures import FormData

from api.workspace.wording import plain
from domain.errors import InvalidInput, RestockError
from models.term_layers import ALTERNATIVE
from worker.problems import validation_problem

Json = dict[str, Any]
Kind = Literal[
    "text", "number", "percent", "date", "time", "choice", "checkbox", "weekdays", "dates", "breaks"
]


def number_in(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InvalidInput("Give a number, such as 12 or 4.5.")
    return value


def written(value: float) -> str:
    return f"{value:.12g}"


def _breaks_in(text: str) -> list[Json]:
    pairs = [part.split(":") for part in text.split(";") if part.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise InvalidInput("Write each as quantity: cost, with a semicolon between them.")
    return [{"from_quantity": number_in(least), "unit_cost": number_in(cost)} for least, cost in pairs]


_READERS: dict[Kind, Callable[[str], Any]] = {
    "number": number_in,
    "percent": lambda text: round(number_in(text) / 100, 12),
    "checkbox": bool,
    "weekdays": str.split,
    "dates": lambda text: re.findall(r"[^\s,;]+", text),
    "breaks": _breaks_in,
}
_WRITERS: dict[Kind, Callable[[Any], str]] = {
    # A value that varies by date has no one number. It stays as it is while its input is left empty.
    "number": lambda value: "" if isinstance(value, list) else written(value),
    "percent": lambda value: written(100 * value),
    "checkbox": lambda value: "on" if value else "",
    "weekdays": " ".join,
    "dates": ", ".join,
    "breaks": lambda breaks: "; ".join(
        f"{written(e['from_quantity'])}: {written(e['unit_cost'])}" for e in breaks
    ),
}


@dataclass(frozen=True)
class Input:
    name: str
    """The JSON field. A dot leads into an object."""
    label: str
    kind: Kind = "number"
    hint: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    required: bool = False
    rare: bool = False
    """It is folded away while it is empty."""

    def value_in(self, stored: Mapping[str, Any]) -> Any:
        value: Any = stored
        for part in self.name.split("."):
            value = value.get(part) if value else None
        return value

    def text_in(self, stored: Mapping[str, Any]) -> str:
        value = self.value_in(stored)
        return "" if value is None else _WRITERS.get(self.kind, str)(value)


class Form:
    """`defaults` are shown in the inputs that are empty."""

    def __init__(
        self, name: str, inputs: Sequence[Input], stored: Json | None = None, defaults: Json | None = None
    ) -> None:
        self.name, self.inputs = name, {each.name: each for each in inputs}
        self._stored, self._defaults = stored or {}, defaults or {}
        self.texts = {each.name: each.text_in(self._stored) for each in inputs}
        self.errors: dict[str, str] = {}
        self.problem: str | None = None
        self.status = 200

    def shown(self, folded: bool) -> list[Input]:
        def is_folded(each: Input) -> bool:
            return each.rare and not (
                self.texts[each.name] or self.placeholder(each) or each.name in self.errors
            )

        return [each for each in self.inputs.values() if is_folded(each) == folded]

    def placeholder(self, each: Input) -> str:
        varies = each.kind == "number" and isinstance(each.value_in(self._stored), list)
        return "Varies by date" if varies else each.text_in(self._defaults)

    def take(self, posted: FormData) -> Json:
        """The fields that were changed, with None for those that were emptied."""
        changed = {}
        for name, each in self.inputs.items():
            self.texts[name] = text = " ".join(map(str, posted.getlist(name))).strip()
            try:
                if each.required and not text:
                    raise InvalidInput("Fill this in.")
                if text != each.text_in(self._stored):
                    changed[name] = _READERS.get(each.kind, str)(text) if text else None
            except InvalidInput as error:
                self.errors[name] = error.detail
        if self.errors:
            raise InvalidInput("")
        return changed

    def applied(self, posted: FormData) -> Json:
        """The stored JSON with the changes. An object whose inputs are all empty is removed."""
        result = deepcopy(self._stored)
        for name, value in self.take(posted).items():
            *parents, last = name.split(".")
            owner = result.setdefault(parents[0], {}) if parents else result
            owner[last] = value
            if value is not None:
                owner.pop(ALTERNATIVE.get(last, ""), None)
        return _without_empty(result)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A refusal inside is kept for the page to show. `status` then says that there was one."""
        try:
            yield
        except ValidationError as error:
            self.status = 422
            for each in error.errors():
                (fault,) = validation_problem([each], {}).errors
                self._note([*map(str, each["loc"]), *fault.pointer.split("/")], fault.detail)
        except RestockError as error:
            self.status = error.status
            for pointer, detail in error.faults or [("", error.detail)]:
                self._note(pointer.split("/"), detail)

    def _note(self, path: Sequence[str], detail: str) -> None:
        parts = set(path)
        exact = [name for name in self.inputs if parts.issuperset(name.split("."))]
        near = [name for name in self.inputs if "." in name and name.split(".")[0] in parts]
        if named := sorted(exact, key=len, reverse=True) or near:
            is_share = self.inputs[named[0]].kind == "percent"
            detail = (
                re.sub(r"(?<=equal to )\d+", lambda n: f"{int(n[0]) * 100}%", detail) if is_share else detail
            )
            self.errors.setdefault(named[0], plain(detail.replace("Input should be", "It should be")))
        elif detail:
            self.problem = plain(detail)


def _without_empty(stored: Json) -> Json:
    inner = {name: _without_empty(v) if isinstance(v, dict) else v for name, v in stored.items()}
    return {name: value for name, value in inner.items() if value is not None and value != {}}
