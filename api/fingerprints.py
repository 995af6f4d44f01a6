"""The digest by which a repeated request is recognised. Digests are stored, so its form must not change."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

ENTRIES_A_PIECE = 50

_encode = json.JSONEncoder(sort_keys=True).encode


def digest_of(value: Any) -> str:
    """The SHA-256 of `json.dumps(value, sort_keys=True)`, which in one call would stop all other threads."""
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(piece.encode())
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[str]:
    if isinstance(value, list) and len(value) > ENTRIES_A_PIECE:
        for first in range(0, len(value), ENTRIES_A_PIECE):
            yield (", " if first else "[") + _encode(value[first : first + ENTRIES_A_PIECE])[1:-1]
        yield "]"
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for index, each in enumerate(value):
            yield ", " if index else "["
            yield from _pieces(each)
        yield "]"
    elif isinstance(value, dict) and any(isinstance(each, list) for each in value.values()):
        for index, name in enumerate(sorted(value)):
            yield f"{', ' if index else '{'}{_encode(name)}: "
            yield from _pieces(value[name])
        yield "}"
    else:
        yield _encode(value)
