"""Web shops list a product's variants in rows of their own, and write what they share on the first only."""

from api.importing.faults import listed, quoted
from api.importing.options import ProductFileOptions
from api.importing.parsing.guessing import unclaimed
from api.importing.parsing.reading import Reading, Rows
from api.importing.questions import choice, question
from api.importing.vocabulary import keys, mentions
from domain.schema import Notice

_SHARED = ("name", "supplier", "category")
_PARENTS = keys("handle, parent, model, style, template")
_ENOUGH_VARIANTS = 10
_OWN = ("on_hand", "on_hand_date", "backlog", "last_date")


def with_shared_terms(reading: Reading[ProductFileOptions], rows: Rows, columns: dict[str, int]) -> Rows:
    """Carries terms down where a column ties the variants together, and they are on no further variant."""
    header, profile = reading.header, reading.profile
    gappy = {f: c for f, c in columns.items() if f not in _OWN and 0 < profile[c].filled < 1}
    shared = [gappy[field] for field in _SHARED if field in gappy]
    for parent in unclaimed(header) if shared else ():
        cells = profile[parent].cells
        firsts = [cell != above for cell, above in zip(cells, [None, *cells], strict=False)]
        if profile[parent].filled < 1 or profile[parent].kind == "date" or sum(firsts) != len(set(cells)):
            continue
        filled = {column: list(map(bool, profile[column].cells)) for column in gappy.values()}
        carried = [
            c for c in gappy.values() if all(f for f, own in zip(firsts, filled[c], strict=True) if own)
        ]
        # A few gaps in a supplier alone could fall so by chance.
        proven = [column for column in shared if filled[column] == firsts]
        is_named = mentions(header.names[parent], _PARENTS) or columns.get("name") in proven
        if (
            not all(firsts)
            and proven
            and (is_named or len(proven) > 1 or firsts.count(False) >= _ENOUGH_VARIANTS)
        ):
            detail = (
                f"{listed([header.label(column) for column in carried])} were carried down to the rows with "
                f"the same {quoted(header.label(parent))}."
            )
            reading.warnings.append(Notice(code="carried_down", detail=detail))
            return _carried(rows, parent, reading.used["product"], carried)
    gaps = {tuple(map(bool, profile[column].cells)) for column in shared}
    if len(shared) > 1 and len(gaps) == 1 and next(iter(gaps))[0]:
        names = [header.label(column) for column in shared]
        doubt = f"{listed(names)} are empty on the same rows, which may be variants of the product above."
        reading.warn(
            question(
                "variants",
                doubt,
                [choice("take it from above", fill_down=name) for name in names],
                several=True,
            )
        )
    return rows


def _carried(rows: Rows, parent: int, product: int, columns: list[int]) -> Rows:
    first: list[str] = []
    for line, row in rows:
        if not first or row[parent] != first[parent]:
            first = row
        elif row[product].strip() and row[parent].strip():
            for column in columns:
                row[column] = row[column].strip() or first[column]
        yield line, row
