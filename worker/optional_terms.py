"""Leaves out the stored terms that a job's method would refuse, where the site marks them as optional."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from domain.inventory.support import SupportsTerms
from domain.schema import Notice

Json = dict[str, Any]


def without_unsupported(
    stored: Mapping[str, Json], request: Json, choosers: Sequence[type[SupportsTerms]]
) -> tuple[dict[str, Json], list[Notice]]:
    """`stored` is each product's terms. A term that the request restates is still the request's."""
    kept, wanted = dict(stored), set(request.get("only") or stored)
    left_out: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for code, terms in stored.items():
        for term in terms.get("optional_terms", ()):
            if unable := [each for each in choosers if term not in each.supported_terms]:
                kept[code] = {n: value for n, value in kept[code].items() if n not in (term, f"{term}_date")}
                if terms.get(term) and code in wanted:
                    left_out[term, unable[0].model_fields["name"].default].append(code)
    notices = [
        Notice(
            code="optional_term_left_out",
            detail=f"`{method}` does not support `{term}`, so this ignores it for {codes[0]!r}"
            f"{f' and {len(codes) - 1} more' if codes[1:] else ''}. A plan with `auto` obeys it.",
        )
        for (term, method), codes in left_out.items()
    ]
    return kept, notices
