"""The inputs that a job was made from, kept with its result.

A snapshot is a zip archive of `inputs.json` and the sales as `.npy` arrays. Later versions must read it.
"""

import io
import zipfile
import zlib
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
from models.tables import job_inputs

SNAPSHOT_FORMAT = 1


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


def store_snapshot(connection: Connection, job_id: str, snapshot: bytes, site: Site | None) -> None:
    values = {"snapshot": snapshot, "site_id": site and site.id, "site_revision": site and site.revision}
    connection.execute(update(job_inputs).where(job_inputs.c.job_id == job_id).values(values))


def read_inputs(connection: Connection, job_id: str) -> Inputs:
    snapshot = connection.scalar(select(job_inputs.c.snapshot).where(job_inputs.c.job_id == job_id))
    return _unpack(snapshot) if snapshot else Inputs(posted_request(connection, job_id))


def pack(inputs: Inputs) -> bytes:
    loaded, sales = inputs.loaded, inputs.loaded.sales
    described = {
        "format": SNAPSHOT_FORMAT,
        "request": inputs.request,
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
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("inputs.json", to_json(described))
        for name, array in arrays.items():
            if array is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.save(file, _narrowed(array))
    return packed.getvalue()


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
        arrays = {name: archive[name].astype(float) for name in ("values", "lower_bounds") if name in archive}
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
