"""Results as JSON text, with each product's entries in rows of their own so that they can be paged."""

import json
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic_core import from_json
from sqlalchemy import Connection, insert, select

from domain.errors import NotFound
from domain.schema import Result
from models.sql import bulk_load
from models.tables import result_entries as entries
from models.tables import results


@dataclass(frozen=True)
class SplitResult:
    head: str
    paged_fields: list[str]
    products: int
    rows: list[tuple[str, int, int, str, str | None, str]]


def _is_by_product(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, BaseModel) and "product" in type(first).model_fields


def split_result(result: Result) -> SplitResult:
    """Done before the transaction, since it takes a while for a large site."""
    paged = [name for name, value in result if _is_by_product(value)]
    paged.sort(key=lambda name: (name != "products", name == "warnings"))
    ranks: dict[str, int] = {}
    rows: list[tuple[str, int, int, str, str | None, str]] = []
    for name in paged:
        for entry in getattr(result, name):
            rank = -1 if entry.product is None else ranks.setdefault(entry.product, len(ranks))
            rows.append((result.id, rank, len(rows), name, entry.product, entry.model_dump_json()))
    rows.sort(key=lambda row: row[1])
    return SplitResult(result.model_dump_json(exclude=set(paged)), paged, len(ranks), rows)


def store_result(connection: Connection, job_id: str, split: SplitResult) -> None:
    row = {
        "job_id": job_id,
        "head": split.head,
        "paged_fields": split.paged_fields,
        "products": split.products,
    }
    connection.execute(insert(results), row)
    bulk_load(connection, entries, split.rows)


@dataclass(frozen=True)
class Selection:
    """All products, the one named, or `limit` of them from rank `first` on."""

    product: str | None = None
    first: int = 0
    limit: int | None = None


def read_result_text(connection: Connection, job_id: str, selection: Selection, **extra: Any) -> str:
    """Entries about no product come with every page. `extra` fields are added at the top level."""
    stored = connection.execute(select(results).where(results.c.job_id == job_id)).one()
    query = select(entries.c.position, entries.c.field, entries.c.body).where(entries.c.job_id == job_id)
    if selection.product is not None:
        ranks = select(entries.c.product_rank).where(
            entries.c.job_id == job_id, entries.c.product == selection.product
        )
        rank = connection.scalar(ranks.limit(1))
        if rank is None:
            raise NotFound(f"This result has nothing on {selection.product!r}. Check the code.")
        query = query.where(entries.c.product_rank.in_((-1, rank)))
    elif selection.limit is not None:
        page = entries.c.product_rank.between(selection.first, selection.first + selection.limit - 1)
        query = query.where(page | (entries.c.product_rank == -1))
    lists: dict[str, list[str]] = {name: [] for name in stored.paged_fields}
    for _, name, body in sorted(connection.execute(query), key=lambda entry: entry.position):
        lists[name].append(body)
    fields = [f'"{name}":[{",".join(bodies)}]' for name, bodies in lists.items()]
    fields += [f'"{name}":{json.dumps(value)}' for name, value in extra.items()]
    return ",".join([stored.head.removesuffix("}"), *fields]) + "}"


def read_result(connection: Connection, job_id: str) -> dict[str, Any]:
    result: dict[str, Any] = from_json(read_result_text(connection, job_id, Selection()))
    return result


def read_head(connection: Connection, job_id: str) -> str:
    """The result's JSON, less its lists by product."""
    return connection.execute(select(results.c.head).where(results.c.job_id == job_id)).scalar_one()


def read_entries(connection: Connection, job_id: str, field: str) -> list[dict[str, Any]]:
    """One of the result's lists by product."""
    query = select(entries.c.body).where(entries.c.job_id == job_id, entries.c.field == field)
    return [from_json(body) for body in connection.scalars(query.order_by(entries.c.position))]


def count_products(connection: Connection, job_id: str) -> int:
    return connection.execute(select(results.c.products).where(results.c.job_id == job_id)).scalar_one()
