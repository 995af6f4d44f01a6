"""Keeps a page small however large its result is."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from domain.severity import SEVERITIES, usual_severity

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
    """The gravest kinds first, and then the rarest, so that one repeated for every product buries nothing."""
    own = (notice for each in result.get("products", ()) for notice in each.get("warnings", ()))
    notices = [{"severity": usual_severity(each["code"]), **each} for each in (*result["warnings"], *own)]
    groups = grouped(notices, lambda notice: f"{notice['severity']} {notice['code']}").values()
    return sorted(groups, key=lambda group: (SEVERITIES.index(group[0]["severity"]), len(group)))
