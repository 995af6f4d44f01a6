"""What can be wrong with a cell or a file."""

from domain.errors import InvalidInput


class BadCell(Exception):
    """A cell that cannot be read. Its row may yet turn out to be a title or a total."""


class NoTable(InvalidInput):
    """No header was found with this separator, or on this sheet. Another may have one."""


class BadRows(InvalidInput):
    """Rows that cannot be read, by line."""

    def __init__(self, details: dict[int, str]) -> None:
        self._details = details
        first = next(iter(details.values()))
        others = f" {len(details) - 1} more bad rows are listed." if len(details) > 1 else ""
        super().__init__(f"{first}{others} Correct the file, or set `bad_rows=skip` to leave such rows out.")

    @property
    def faults(self) -> list[tuple[str, str]]:
        return [(f"/lines/{line}", detail) for line, detail in self._details.items()]


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    shown = "".join(character for character in text[:60].strip() if character.isprintable())
    return f"'{shown}…'" if len(text) > 60 else f"'{shown}'"


def listed(texts: list[str]) -> str:
    return ", ".join(map(quoted, texts[:12])) + (", …" if len(texts) > 12 else "")
