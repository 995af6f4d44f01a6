"""Keeps a page small however large its result is."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

Json = dict[str, Any]

MOST_CHARTS = 12
MOST_ROWS = 100


def grouped(entries: Iterable[Json], key: Callable[[Json], Any]) -> dict[Any, list[Json]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return dict(groups)


def by_product(entries: Iterable[Json]) -> dict[str, list[Json]]:
    return grouped(entries, lambda entry: entry["product"])


def warning_groups(result: Json) -> list[list[Json]]:
    """The rarest kinds first, so that one repeated for every product cannot bury the others."""
    own = (notice for each in result.get("products", ()) for notice in each.get("warnings", ()))
    return sorted(grouped([*result["warnings"], *own], lambda notice: notice["code"]).values(), key=len)
