"""A site's products: their terms and their counted stock."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, Literal

from pydantic import ConfigDict, Field, field_validator
from sqlalchemy import Connection, ScalarSelect, bindparam, insert, select, update

from domain.demand.series import Groups, refuse_repeats
from domain.errors import InvalidInput
from domain.inventory.inputs.sources import folded
from domain.inventory.terms import SCHEDULED_TERMS, Lot, Terms
from domain.limits import LARGEST_NUMBER, MOST_PRODUCTS
from domain.schema import Day, Notice, Number
from models.changes import Changes
from models.sites import Site, hide_lists_by_period, storable_schedule, storable_sources
from models.sql import in_batches
from models.stock_counts import forget_counts, keep_superseded
from models.tables import open_orders, products
from models.term_layers import overlaid

OptionalTerm = Literal[
    "min_stock", "shelf_life", "lots", "price_breaks", "sources", "delays", "short_deliveries"
]
_OF_THE_COUNT = ("on_hand", "on_hand_date", "backlog", "lots", "lots_date")


class StoredProduct(Terms):
    """A product's terms and stock. A field left out keeps its value, and `null` clears it."""

    model_config = ConfigDict(json_schema_extra=hide_lists_by_period)

    on_hand: Number | None = None
    """Units in stock at the start of `on_hand_date`."""
    on_hand_date: Day | None = None
    """The day of the count. By default the day on which `on_hand` is posted."""
    lots: list[Lot] | None = Field(None, max_length=1_000)
    """The stock at the start of `lots_date`, by its last day on sale. Posted without `on_hand`, they are also
    the count. They outlast later counts, less what has been sold."""
    lots_date: Day | None = None
    """By default the day of the count that `lots` are posted with."""
    optional_terms: list[OptionalTerm] | None = Field(None, max_length=20)
    """Terms that a method which does not support them leaves out with a warning, where it would refuse
    others. An import lists the terms that it stores, and posting a term takes it off the list."""
    groups: Groups | None = None
    """What it adds up to in forecasts: names such as `["fuel"]`, or levels such as `{"category": "fuel"}`."""

    _dated_schedules = field_validator(*SCHEDULED_TERMS)(storable_schedule)
    _dated_sources = field_validator("sources")(storable_sources)


def ids_at(site: Site) -> ScalarSelect[int]:
    return select(products.c.id).where(products.c.site_id == site.id).scalar_subquery()


def product_ids(connection: Connection, site: Site) -> dict[str, int]:
    query = select(products.c.code, products.c.id).where(products.c.site_id == site.id)
    return dict(connection.execute(query).all())


def ensure_products(connection: Connection, site: Site, codes: Iterable[str]) -> dict[str, int]:
    """The ids of all the site's products, after adding those of `codes` that are new."""
    known = product_ids(connection, site)
    new = [{"site_id": site.id, "code": code} for code in dict.fromkeys(codes) if code not in known]
    if not new:
        return known
    if len(known) + len(new) > MOST_PRODUCTS:
        raise InvalidInput(f"A site holds at most {MOST_PRODUCTS:,} products. Split it.", "/items")
    connection.execute(insert(products), new)
    return product_ids(connection, site)


def mark_stock_changed(connection: Connection, site: Site, ids: Collection[int]) -> None:
    """Plans made before now can no longer be accepted for these products."""
    for batch in in_batches(ids):
        connection.execute(
            update(products).where(products.c.id.in_(batch)).values(stock_revision=site.revision)
        )
        planned = open_orders.c.product_id.in_(batch) & open_orders.c.as_planned
        connection.execute(update(open_orders).where(planned).values(as_planned=False))


def changed_since(connection: Connection, site: Site, revision: int) -> set[str]:
    changed = (products.c.site_id == site.id) & (products.c.stock_revision > revision)
    return set(connection.scalars(select(products.c.code).where(changed)))


def read_terms(connection: Connection, site: Site) -> dict[str, dict[str, Any]]:
    query = select(products.c.code, products.c.terms).where(products.c.site_id == site.id)
    return {
        code: terms for code, terms in connection.execute(query.order_by(products.c.id)) if terms is not None
    }


def find_terms(connection: Connection, site: Site, code: str) -> dict[str, Any] | None:
    """None if the site has never heard of the product."""
    query = select(products.c.terms).where(products.c.site_id == site.id, products.c.code == code)
    row = connection.execute(query).first()
    return None if row is None else row.terms or {}


def any_counted(connection: Connection, site: Site) -> bool:
    counted = (products.c.site_id == site.id) & products.c.terms["on_hand_date"].as_string().is_not(None)
    return connection.scalar(select(products.c.id).where(counted).limit(1)) is not None


def store_products(connection: Connection, site: Site, items: Sequence[StoredProduct]) -> Changes:
    refuse_repeats([item.product for item in items], "/items")
    ids, before = (
        ensure_products(connection, site, (item.product for item in items)),
        read_terms(connection, site),
    )
    today, updates, recounted = site.today().isoformat(), [], []
    cleared, moved = [], []
    for index, item in enumerate(items):
        old = before.get(item.product)
        given = item.model_dump(mode="json", exclude_unset=True, exclude={"product"})
        given |= _dated_count(item, old or {}, given, today, f"/items/{index}")
        if _outdates_backlog(old or {}, given):
            given["backlog"] = None
            cleared.append(item.product)
        if _outdates_sources(old or {}, given):
            given["sources"] = None
        terms = {name: value for name, value in overlaid(old or {}, given).items() if value is not None}
        if optional := _optional_terms(old or {}, given, terms):
            terms["optional_terms"] = optional
        else:
            terms.pop("optional_terms", None)
        if terms.get("end_date", "9999") < terms.get("launch_date", ""):
            raise InvalidInput(
                "`end_date` is before `launch_date`. Check the dates.", f"/items/{index}/end_date"
            )
        if ("on_hand" in terms) != ("on_hand_date" in terms):
            raise InvalidInput("Give `on_hand_date` together with `on_hand`.", f"/items/{index}/on_hand_date")
        if terms != old:
            updates.append({"number": ids[item.product], "terms": terms})
        if old and old.get("supplier") not in (None, terms.get("supplier")):
            moved.append({"number": ids[item.product], "former": old["supplier"]})
        if any(terms.get(name) != (old or {}).get(name) for name in _OF_THE_COUNT):
            recounted.append((ids[item.product], old or {}, terms))
    if updates:
        connection.execute(update(products).where(products.c.id == bindparam("number")), updates)
    if moved:
        # Orders placed so far stay with the supplier that the product had.
        unnamed = (open_orders.c.product_id == bindparam("number")) & open_orders.c.supplier.is_(None)
        connection.execute(update(open_orders).where(unnamed).values(supplier=bindparam("former")), moved)
    keep_superseded(connection, recounted)
    mark_stock_changed(connection, site, [number for number, _, _ in recounted])
    added = sum(item.product not in before for item in items)
    detail = "The new count gives no `backlog`, so the stored one was cleared. Post it if it is still owed."
    warnings = [Notice(code="backlog_cleared", product=code, detail=detail) for code in cleared]
    return Changes(added=added, changed=len(updates) - added, warnings=warnings)


def _dated_count(
    item: StoredProduct, old: dict[str, Any], given: dict[str, Any], today: str, pointer: str
) -> dict[str, Any]:
    """The fields that follow from a posted count or posted lots."""
    implied: dict[str, Any] = {}
    if item.lots is not None and item.on_hand is None:
        if (total := round(sum(lot.quantity for lot in item.lots), 9)) > LARGEST_NUMBER:
            raise InvalidInput(f"The lots add up to over {LARGEST_NUMBER:g}. Check them.", f"{pointer}/lots")
        implied = {
            "on_hand": total,
            "on_hand_date": given.get("on_hand_date") or given.get("lots_date") or today,
        }
    elif "on_hand" in given:
        implied = {"on_hand_date": None if item.on_hand is None else given.get("on_hand_date") or today}
    counted = (old | given | implied).get("on_hand_date") or ""
    if item.lots is not None:
        implied["lots_date"] = given.get("lots_date") or counted
        if implied["lots_date"] > counted:
            raise InvalidInput(
                "`lots_date` is after `on_hand_date`. Check the dates.", f"{pointer}/lots_date"
            )
    elif item.lots_date:
        raise InvalidInput("Give `lots_date` together with `lots`.", f"{pointer}/lots_date")
    elif "lots" in given or counted < old.get("lots_date", ""):
        implied |= {"lots": None, "lots_date": None}
    else:
        implied["lots_date"] = old.get("lots_date")
    return implied


def _optional_terms(old: dict[str, Any], given: dict[str, Any], terms: dict[str, Any]) -> list[str]:
    kept = [] if given.get("optional_terms", []) is None else old.get("optional_terms", ())
    listed = {*(name for name in kept if name not in given), *(given.get("optional_terms") or ())}
    return sorted(listed & terms.keys())


def _outdates_sources(old: dict[str, Any], given: dict[str, Any]) -> bool:
    """A new `supplier` that is none of the `sources` takes their place, or it would have no effect."""
    if "sources" in given or given.get("supplier") in (None, old.get("supplier")):
        return False
    return all(folded(each["supplier"]) != folded(given["supplier"]) for each in old.get("sources", ()))


def _outdates_backlog(old: dict[str, Any], given: dict[str, Any]) -> bool:
    """A backlog belongs to its count. Kept under a later date, it would be owed a second time."""
    if not old.get("backlog") or "backlog" in given or given.get("on_hand") is None:
        return False
    return bool(old.get("on_hand_date") and old["on_hand_date"] != given["on_hand_date"])


def list_products(
    connection: Connection, site: Site, product: str | None, after: str, limit: int
) -> list[StoredProduct]:
    query = select(products.c.code, products.c.terms).where(
        products.c.site_id == site.id, products.c.terms.is_not(None), products.c.code > after
    )
    if product is not None:
        query = query.where(products.c.code == product)
    rows = connection.execute(query.order_by(products.c.code).limit(limit))
    return [StoredProduct(product=code, **terms) for code, terms in rows]


def delete_terms(connection: Connection, site: Site, codes: Collection[str] | None) -> Changes:
    """Forget terms and stock. Sales and open orders stay."""
    ids, stored = product_ids(connection, site), read_terms(connection, site)
    doomed = [ids[code] for code in stored if codes is None or code in codes]
    for batch in in_batches(doomed):
        connection.execute(update(products).where(products.c.id.in_(batch)).values(terms=None))
    forget_counts(connection, doomed)
    mark_stock_changed(connection, site, doomed)
    return Changes(removed=len(doomed))
