"""Changes some of a site's suppliers, which are part of its settings, and leaves the rest."""

from collections.abc import Sequence

from sqlalchemy import Connection

from domain.errors import InvalidInput
from domain.inventory.inputs.sources import Suppliers, folded
from domain.inventory.terms import Supplier
from domain.schema import Notice
from models.changes import Changes
from models.products import read_terms
from models.sites import MOST_SUPPLIERS, Site, store_settings
from models.term_layers import overlaid


def store_suppliers(connection: Connection, site: Site, items: Sequence[Supplier]) -> Changes:
    """A field left out keeps its value, and `null` clears it. A name matches in any case."""
    stored, seen = Suppliers(site.settings.suppliers), set()
    after = {each.name: each for each in site.settings.suppliers}
    added = changed = 0
    for index, item in enumerate(items):
        if folded(item.name) in seen:
            raise InvalidInput(f"{item.name!r} is listed twice. List it once.", f"/items/{index}/name")
        seen.add(folded(item.name))
        if old := stored.get(item.name):
            given = item.model_dump(exclude_unset=True, exclude={"name"})
            after[old.name] = Supplier(**overlaid(old.model_dump(exclude_none=True), given))
            changed += after[old.name].model_dump() != old.model_dump()
        else:
            after[item.name] = item
            added += 1
    if len(after) > MOST_SUPPLIERS:
        raise InvalidInput(f"A site holds at most {MOST_SUPPLIERS:,} suppliers. Split it.", "/items")
    store_settings(connection, site, site.settings.model_copy(update={"suppliers": list(after.values())}))
    return Changes(added=added, changed=changed, warnings=_unused(connection, site, items))


def _unused(connection: Connection, site: Site, items: Sequence[Supplier]) -> list[Notice]:
    """Under a misspelt name, a supplier's terms would hold for nothing."""
    terms, defaults = list(read_terms(connection, site).values()), site.settings.product_defaults
    owners = [*terms, *([defaults.model_dump()] if defaults else [])]
    named = {folded(each.get("supplier")) for own in owners for each in (own, *(own.get("sources") or ()))}
    unused = [item.name for item in items if folded(item.name) not in named]
    if not (terms and unused):
        return []
    names = ", ".join(map(repr, unused[:5])) + (f" and {len(unused) - 5} more" if unused[5:] else "")
    detail = f"No product names {names} as its supplier yet. Check that the names are spelt alike."
    return [Notice(code="supplier_not_used", detail=detail)]
