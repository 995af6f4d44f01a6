"""What can be wrong with a cell or a file."""

from collections.abc import Sequence

from domain.errors import InvalidInput
from worker.questions import Question


class BadCell(Exception):
    """A cell that cannot be read. Its row may yet turn out to be a title or a total."""


class NoTable(InvalidInput):
    """No header was found with this separator, or on this sheet. Another may have one."""

    def __init__(self, detail: str, pointer: str = "", questions: Sequence[Question] = ()) -> None:
        super().__init__(detail, pointer)
        self.questions = questions


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    shown = "".join(character for character in text[:60].strip() if character.isprintable())
    return f"'{shown}…'" if len(text) > 60 else f"'{shown}'"


def listed(texts: Sequence[str]) -> str:
    return ", ".join(map(quoted, texts[:12])) + (", …" if len(texts) > 12 else "")
