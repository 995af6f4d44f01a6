"""The answer to every write."""

from pydantic import Field

from domain.schema import Frozen, Notice


class Changes(Frozen):
    """What a request did. It was stored whole."""

    added: int = 0
    """Rows that were not there before."""
    changed: int = 0
    """Rows that now have other values."""
    removed: int = 0
    """Rows that are gone."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know about the stored data."""
