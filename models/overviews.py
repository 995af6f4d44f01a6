"""A site's current plan: its summary, and a row for each product that can be searched, sorted and paged."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic_core import from_json
from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, or_, select, update

from domain.buying.overview import PlanSummary
from domain.buying.stock_health import ProductHealth
from models.sites import Site
from models.sql import bulk_load
from models.tables import PRODUCT_CONCERNS, overview_products, overviews, products, result_entries

Json = dict[str, Any]
ProductSort = Literal["product", "name", "supplier", "on_hand", "days_of_cover", "stock_value", "sales"]
ProductConcern = Literal["running_out", "excess", "dead", "expiring"]

_SORT_COLUMNS = {"product": "code", "sales": "rank"}
_NEVER_RUNS_OUT, _UNKNOWN = 1e17, 1e18


def _folded(text: str) -> str:
    """Without case and accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _product_row(site: Site, rank: int, each: ProductHealth, result_rank: int | None) -> tuple[Any, ...]:
    def worst_first(units: float) -> float | None:
        return -units * each.unit_cost if units else None

    cover = _NEVER_RUNS_OUT if each.days_of_cover is None else each.days_of_cover
    return (
        *(site.id, rank, each.product, _folded(each.name or each.product)),
        _folded(each.supplier or ""),
        _folded(" ".join(filter(None, (each.product, each.name, each.supplier)))),
        *(each.on_hand or 0, cover if each.planned else _UNKNOWN, each.stock_value),
        each.runs_out and each.runs_out.toordinal(),
        *map(worst_first, (each.excess, each.dead, each.expiring)),
        *(result_rank, each.model_dump_json(exclude_defaults=True)),
    )


def product_rows(
    site: Site, health: Sequence[ProductHealth], result_ranks: Mapping[str | None, int]
) -> list[tuple[Any, ...]]:
    """Made before the transaction, since it takes a while for a large site."""
    return [
        _product_row(site, rank, each, result_ranks.get(each.product)) for rank, each in enumerate(health)
    ]


def replace_overview(
    connection: Connection,
    site: Site,
    job: Row[Any],
    summary: PlanSummary,
    last_product_id: int,
    rows: Sequence[tuple[Any, ...]],
) -> None:
    """`site` is as the plan read it. The earlier plan's drafts go with it."""
    connection.execute(delete(overviews).where(overviews.c.site_id == site.id))
    head = {"site_id": site.id, "job_id": job.id, "asked_at": job.created_at, "revision": site.revision}
    parts = {"last_product_id": last_product_id, "summary": summary.model_dump_json(), "trucks": "[]"}
    connection.execute(insert(overviews), head | parts)
    bulk_load(connection, overview_products, rows)


def find_overview(connection: Connection, site: Site) -> Row[Any] | None:
    return connection.execute(select(overviews).where(overviews.c.site_id == site.id)).first()


def note_no_change(connection: Connection, site: Site, plan_id: str) -> None:
    """The write for which `site` was just opened does not outdate this plan."""
    was_current = (overviews.c.job_id == plan_id) & (overviews.c.revision == site.revision - 1)
    connection.execute(update(overviews).where(was_current).values(revision=site.revision))


@dataclass(frozen=True)
class ProductQuery:
    search: str = ""
    sort: ProductSort = "sales"
    descending: bool = False
    concern: ProductConcern | None = None
    """Only the products that have it, the worst first."""


def list_health(
    connection: Connection, site: Site, query: ProductQuery, first: int, limit: int
) -> tuple[list[ProductHealth], int]:
    """One page, and how many there are in all. Products that are newer than the plan come last, by code."""
    own, words = overview_products.c, _folded(query.search).split()
    wanted = [own.site_id == site.id, *(own.search.contains(word, autoescape=True) for word in words)]
    key = own[query.concern or _SORT_COLUMNS.get(query.sort, query.sort)]
    if query.concern in PRODUCT_CONCERNS:
        wanted.append(key.is_not(None))
    order = [each.desc() if query.descending else each for each in dict.fromkeys([key, own.rank])]
    planned = connection.execute(select(func.count()).where(*wanted)).scalar_one()
    # The rows that are skipped are read from the index alone.
    ranks = connection.scalars(
        select(own.rank).where(*wanted).order_by(*order).offset(first).limit(limit)
    ).all()
    page = select(own.rank, own.body).where(own.site_id == site.id, own.rank.in_(ranks))
    bodies = dict(connection.execute(page).all())
    found = [ProductHealth.model_validate_json(bodies[rank]) for rank in ranks]
    if query.concern:
        return found, planned
    newer, count = _newer_products(
        connection, site, query.search, max(first - planned, 0), limit - len(found)
    )
    return [*found, *newer], planned + count


def _newer_products(
    connection: Connection, site: Site, search: str, first: int, limit: int
) -> tuple[list[ProductHealth], int]:
    name, supplier = (products.c.terms[term].as_string() for term in ("name", "supplier"))
    last = connection.scalar(select(overviews.c.last_product_id).where(overviews.c.site_id == site.id))
    # Adding 0 keeps the database to the range of ids, which is short, and off the site's index.
    at_site: ColumnElement[bool] = (products.c.site_id + 0 if last else products.c.site_id) == site.id
    wanted = [at_site, products.c.id > (last or 0)]
    for word in search.split():
        wanted.append(
            or_(*(each.icontains(word, autoescape=True) for each in (products.c.code, name, supplier)))
        )
    count = connection.execute(select(func.count()).where(*wanted)).scalar_one()
    if not (count and limit):
        return [], count
    page = select(products.c.code, name, supplier).where(*wanted).order_by(products.c.code)
    rows = connection.execute(page.offset(first).limit(limit))
    return [ProductHealth(product=code, name=called, supplier=source) for code, called, source in rows], count


def find_health(
    connection: Connection, site: Site, plan_id: str, product: str
) -> tuple[ProductHealth, dict[str, list[Json]]] | None:
    """With the plan's entries about the product, by field."""
    own, entries = overview_products.c, result_entries.c
    row = connection.execute(
        select(own.body, own.result_rank).where(own.site_id == site.id, own.code == product)
    ).first()
    if row is None:
        return None
    about = select(entries.field, entries.body).where(
        entries.job_id == plan_id, entries.product_rank == row.result_rank
    )
    fields: dict[str, list[Json]] = {}
    for field, body in connection.execute(about.order_by(entries.position)):
        fields.setdefault(field, []).append(from_json(body))
    return ProductHealth.model_validate_json(row.body), fields
