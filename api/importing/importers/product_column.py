"""Chooses the column of products, and says what could stand in where its cells are empty."""

from api.importing.column_names import PRODUCT
from api.importing.faults import quoted
from api.importing.options import FileOptions
from api.importing.parsing.guessing import fitting
from api.importing.parsing.header import columns_by_rank, is_chosen
from api.importing.parsing.reading import Reading
from api.importing.questions import choice, question
from worker.questions import Question

_MOSTLY_EMPTY, _FULL = 0.5, 0.9


def _fuller(reading: Reading[FileOptions], columns: list[int]) -> list[int]:
    own, profile = reading.used["product"], reading.profile
    free = [c for c in columns if c not in reading.used.values() and not reading.is_answered(c)]
    return [c for c in free if profile[c].filled >= _FULL and profile[c].filled > profile[own].filled]


def product_column(reading: Reading[FileOptions]) -> int:
    """A mostly empty code gives way to a full name."""
    own, header = reading.require("product"), reading.header
    if is_chosen("product", reading.options) or reading.profile[own].filled > _MOSTLY_EMPTY:
        return own
    if not (fuller := _fuller(reading, columns_by_rank(header, PRODUCT))):
        return own
    name = header.label(fuller[0])
    doubt = f"{quoted(header.label(own))} is mostly empty, so the products were taken from {quoted(name)}."
    choices = [header.read_as("product", column) for column in (*fuller, own)]
    reading.warn(question("empty_codes", doubt, choices, column=name))
    reading.used["product"] = fuller[0]
    return fuller[0]


def remedy_for_empty_products(reading: Reading[FileOptions]) -> Question | None:
    header, own = reading.header, reading.used.get("product")
    if own is None or own in header.added or reading.profile[own].filled > 1 - (1 - _FULL) / 2:
        return None
    texts = [c for c in fitting("product", header, reading.profile) if reading.profile[c].kind == "text"]
    fuller = _fuller(reading, list(dict.fromkeys(columns_by_rank(header, PRODUCT) + texts)))
    name = header.label(own)
    choices = [header.read_as("product", column) for column in fuller]
    if reading.profile[own].cells[:1] != [""]:
        choices.append(choice("an empty cell means the product above", fill_down=name))
    doubt = f"{quoted(name)} is often empty."
    return question("empty_products", doubt, choices, column=name) if choices else None
