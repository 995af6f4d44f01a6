"""Stores a series of similar byte strings, each as its difference from an earlier one.

The difference is Zstandard with the earlier content as a prefix, as in `zstd --patch-from`. Bases are chosen
as skip deltas: the base of number n in a lineage is n without its lowest set bit. So reading one applies at
most log2(n) + 1 differences, and a change is stored about log2(n) / 2 times.
"""

import sys
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

from sqlalchemy import ColumnElement, Connection, Row, delete, exists, insert, select

from models.tables import snapshots

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

LEVEL = 5
WIDEST_WINDOW_LOG = 31


@dataclass(frozen=True)
class Base:
    """What the next snapshot of a lineage builds on. `Base(lineage)` starts it afresh."""

    lineage: str
    next_number: int = 0
    id: int | None = None
    content: bytes = b""


@dataclass(frozen=True)
class Snapshot:
    content: bytes
    base: Base
    body: bytes

    @classmethod
    def of(cls, content: bytes, base: Base) -> Self:
        """Done before the transaction, since it takes a while for a large site."""
        window_log = (len(content) + len(base.content)).bit_length()
        options: dict[int, int] = {
            zstd.CompressionParameter.compression_level: LEVEL,
            zstd.CompressionParameter.enable_long_distance_matching: True,
            zstd.CompressionParameter.window_log: min(max(window_log, 10), WIDEST_WINDOW_LOG),
            zstd.CompressionParameter.checksum_flag: True,
        }
        return cls(content, base, zstd.compress(content, options=options, zstd_dict=_prefix(base.content)))


def _prefix(content: bytes) -> Any:
    return zstd.ZstdDict(content, is_raw=True).as_prefix if content else None


def _patched(base: bytes, row: Row[Any]) -> bytes:
    options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: WIDEST_WINDOW_LOG}
    return zstd.decompress(row.body, _prefix(base), options)


def _with_bases(connection: Connection, which: ColumnElement[bool]) -> list[Row[Any]]:
    """The latest snapshot that matches, after all that it builds on."""
    chain = list(connection.execute(select(snapshots).where(which).order_by(snapshots.c.id.desc()).limit(1)))
    while chain and chain[0].base_id is not None:
        chain.insert(0, connection.execute(select(snapshots).where(snapshots.c.id == chain[0].base_id)).one())
    return chain


def latest_base(connection: Connection, lineage: str) -> Base:
    chain = _with_bases(connection, snapshots.c.lineage == lineage)
    if not chain:
        return Base(lineage)
    number = chain[-1].number + 1
    chain = [row for row in chain if row.number <= number & (number - 1)]
    return Base(lineage, number, chain[-1].id, reduce(_patched, chain, b""))


def store_snapshot(connection: Connection, job_id: str, snapshot: Snapshot) -> None:
    held = select(snapshots.c.id).where(snapshots.c.id == snapshot.base.id)
    if snapshot.base.id and not connection.scalar(held.with_for_update(read=True, key_share=True)):
        # Its base was pruned in the meantime.
        snapshot = Snapshot.of(snapshot.content, Base(snapshot.base.lineage))
    base = snapshot.base
    row = {"job_id": job_id, "lineage": base.lineage, "number": base.next_number, "base_id": base.id}
    connection.execute(insert(snapshots), {**row, "body": snapshot.body})


def read_snapshot(connection: Connection, job_id: str) -> bytes:
    """Empty if the job has none."""
    return reduce(_patched, _with_bases(connection, snapshots.c.job_id == job_id), b"")


def prune_snapshots(connection: Connection, most: int = 200) -> int:
    """Remove a few that no job and no other snapshot needs."""
    unused = snapshots.c.job_id.is_(None) & ~exists().where(snapshots.alias().c.base_id == snapshots.c.id)
    ids = connection.scalars(
        select(snapshots.c.id).where(unused).limit(most).with_for_update(skip_locked=True)
    )
    # Checked again, since one may have become a base just before it was locked.
    return connection.execute(delete(snapshots).where(snapshots.c.id.in_(ids.all()), unused)).rowcount
