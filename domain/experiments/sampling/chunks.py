"""Cuts work into chunks of about equal, estimated CPU time."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, gcd

from domain.errors import InvalidInput

CHUNK_SECONDS = 0.8
MOST_SECONDS = 4 * 3_600
GOLDEN_SECTION = 0.618


@dataclass(frozen=True)
class Effort:
    """CPU seconds, as measured on one core of an AMD EPYC."""

    setup: float
    """For each batch of replications."""
    each: float
    """For each replication."""

    def seconds(self, replications: int) -> float:
        return self.setup + self.each * replications

    def batches(self, replications: int) -> int:
        # A set-up that fills a chunk by itself is not repeated for less work than it takes.
        room = max(CHUNK_SECONDS - self.setup, self.setup)
        return max(min(ceil(self.each * replications / room), replications), 1)

    def total(self, replications: int) -> float:
        return self.setup * self.batches(replications) + self.each * replications


@dataclass(frozen=True)
class Batch:
    task: int
    replications: range


def check_seconds(seconds: float, size: str) -> None:
    if seconds > MOST_SECONDS:
        raise InvalidInput(
            f"{size} would take about {seconds / 3_600:,.1f} hours of one processor; the limit is "
            f"{MOST_SECONDS // 3_600}. Ask for less, or split the work over several jobs.",
            "/replications",
        )


def even_part(count: int, parts: int, index: int) -> range:
    return range(count * index // parts, count * (index + 1) // parts)


def cut_into_chunks(efforts: Sequence[Effort], replications: int) -> list[list[Batch]]:
    """Every task's replications, each exactly once.

    The chunks are dealt out by a stride, so that any stretch of them is a fair sample of the tasks: the time
    left then comes out right even where one task's estimate is wrong.
    """
    chunks: list[list[Batch]] = []
    room = 0.0
    for task, effort in enumerate(efforts):
        parts = effort.batches(replications)
        for part in range(parts):
            batch = Batch(task, even_part(replications, parts, part))
            seconds = effort.seconds(len(batch.replications))
            if not chunks or seconds / 2 > room:
                chunks.append([])
                room = CHUNK_SECONDS
            chunks[-1].append(batch)
            room -= seconds
    stride = round(GOLDEN_SECTION * len(chunks))
    while gcd(stride, len(chunks)) > 1:
        stride += 1
    return [chunks[index * stride % len(chunks)] for index in range(len(chunks))]
