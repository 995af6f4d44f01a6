"""The inputs that a job was made from, kept with its result.

They are packed as a zip archive of `inputs.json` and the sales as `.npy` arrays. Later versions must read
it. Format 2 is laid out so that one day's archive shares long runs of bytes with the next day's, which
`models.snapshots` stores once: it is not compressed, and what changes daily stands apart from the rest.
"""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Connection, select, update

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from domain.schema import Notice
from models.sites import Site
from models.snapshots import Snapshot, read_snapshot, store_snapshot
from models.tables import job_inputs

SNAPSHOT_FORMAT = 2
PERIODS_A_BLOCK = 32
DAILY_TERMS = ("on_hand", "backlog", "lots", "open_orders", "customer_orders")


@dataclass(frozen=True)
class Inputs:
    request: dict[str, Any]
    """The request's JSON, with everything stored merged into it."""
    loaded: Loaded = field(default_factory=Loaded)
    site: Site | None = None
    """The site as it stood, when its stock was read for this job."""


def posted_request(connection: Connection, job_id: str) -> dict[str, Any]:
    packed = connection.execute(
        select(job_inputs.c.request).where(job_inputs.c.job_id == job_id)
    ).scalar_one()
    request: dict[str, Any] = from_json(zlib.decompress(packed))
    return request


def store_inputs(connection: Connection, job_id: str, snapshot: Snapshot, site: Site | None) -> None:
    store_snapshot(connection, job_id, snapshot)
    values = {"site_id": site and site.id, "site_revision": site and site.revision}
    connection.execute(update(job_inputs).where(job_inputs.c.job_id == job_id).values(values))


def read_inputs(connection: Connection, job_id: str) -> Inputs:
    packed = read_snapshot(connection, job_id) or connection.scalar(
        select(job_inputs.c.snapshot).where(job_inputs.c.job_id == job_id)
    )
    return _unpack(packed) if packed else Inputs(posted_request(connection, job_id))


def lineage_of(site: str | None, inputs: Inputs) -> str:
    """The same for jobs whose inputs are likely to be alike."""
    request, has_sales = inputs.request, inputs.loaded.sales is not None
    alike = [site, request.get("frequency"), request.get("only"), bool(request.get("products")), has_sales]
    return hashlib.sha256(to_json(alike)).hexdigest()[:16]


def pack(inputs: Inputs) -> bytes:
    loaded, sales = inputs.loaded, inputs.loaded.sales
    request, daily_terms = _without_daily_terms(inputs.request)
    described = {
        "format": SNAPSHOT_FORMAT,
        "request": request,
        "daily_terms": daily_terms,
        "sales": sales
        and {
            "products": sales.products,
            "frequency": sales.timeline.frequency,
            "start": sales.timeline.start,
        },
        "groups": loaded.groups,
        "unseen_from": loaded.unseen_from,
        "settled": sorted(loaded.settled),
        "stored_means": loaded.stored_means,
        "warnings": loaded.warnings,
    }
    arrays = {"values": sales.values, "lower_bounds": sales.lower_bounds} if sales else {}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("inputs.json", to_json(described))
        for name, array in arrays.items():
            if array is not None:
                for part, values in zip((name, f"{name}_recent"), _cut(_narrowed(array)), strict=True):
                    with archive.open(f"{part}.npy", "w", force_zip64=True) as file:
                        np.save(file, values)
    return packed.getvalue()


def _without_daily_terms(request: dict[str, Any]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The request with null for each of `DAILY_TERMS`, and their values in the order of the products."""
    if not (products := request.get("products")):
        return request, {}
    daily = {name: [each[name] for each in products if name in each] for name in DAILY_TERMS}
    emptied = [{name: None if name in daily else value for name, value in each.items()} for each in products]
    return {**request, "products": emptied}, daily


def _restore_daily_terms(request: dict[str, Any], daily: dict[str, list[Any]]) -> None:
    for name, values in daily.items():
        for each, value in zip((each for each in request["products"] if name in each), values, strict=True):
            each[name] = value


def _cut(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whole blocks as product × period, so that a new product is one insertion, and the periods after them
    as period × product, so that a new period is one too."""
    whole = array.shape[1] // PERIODS_A_BLOCK * PERIODS_A_BLOCK
    return np.ascontiguousarray(array[:, :whole]), np.ascontiguousarray(array[:, whole:].T)


def _joined(archive: Mapping[str, np.ndarray], name: str) -> Floats:
    recent = [archive[f"{name}_recent"].T] if f"{name}_recent" in archive else []
    return np.ascontiguousarray(np.concatenate([archive[name], *recent], axis=1, dtype=float))


def _narrowed(array: Floats) -> np.ndarray:
    """Counts fit a smaller type exactly, which is quicker to compress."""
    for dtype in (np.float16, np.float32):
        with np.errstate(over="ignore"):
            narrow = array.astype(dtype)
        if np.array_equal(narrow, array, equal_nan=True):
            return narrow
    return array


def _unpack(snapshot: bytes) -> Inputs:
    with np.load(io.BytesIO(snapshot)) as archive:
        described = from_json(archive["inputs.json"])
        arrays = {name: _joined(archive, name) for name in ("values", "lower_bounds") if name in archive}
    _restore_daily_terms(described["request"], described.get("daily_terms", {}))
    sales = None
    if about := described["sales"]:
        timeline = Timeline(about["frequency"], date.fromisoformat(about["start"]), arrays["values"].shape[1])
        sales = Panel(tuple(about["products"]), timeline, **arrays)
    loaded = Loaded(
        sales=sales,
        groups=described["groups"],
        unseen_from={product: date.fromisoformat(day) for product, day in described["unseen_from"].items()},
        settled=frozenset(described["settled"]),
        stored_means=described["stored_means"],
        warnings=tuple(Notice(**notice) for notice in described["warnings"]),
    )
    return Inputs(described["request"], loaded)
