"""A million-row CSV import against the least that any import must do, and its memory against its size.

    python benchmarks/import_speed.py [--against FOLDER]

The floor is Python's `csv` module reading the file plus the database's bulk load of its rows into a plain
table. The import is the function behind the route, through to the commit. Each run has a process and a
SQLite database of its own; with RESTOCK_DATABASE_URL set, that database is used and the work is rolled back.
Times are the best of three. They are CPU time on SQLite and wall time on Postgres, where a server shares the
work. The exit status is 1 if a ratio is over 5, or memory grows by over 25 MB from a quarter of the rows.
With --against, a checkout of another version takes the place of the floor, and the most ratio is 1.15.
"""

import argparse
import csv
import multiprocessing
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

from sqlalchemy import Column, Connection, Double, MetaData, Table, Text

from api.importing.options import SalesFileOptions
from api.importing.source import tables_in
from api.importing.storing import import_sales
from models.database import Database
from models.migrate import migrate
from models.sales import Span
from models.settings import Settings
from models.sites import SiteSettings, open_site
from models.sql import bulk_load

ROWS, PRODUCTS, RUNS = 1_000_000, 1_000, 3
MOST_RATIO, MOST_GROWTH_MB = 5, 25
MOST_RATIO_TO_A_VERSION = 1.15


@dataclass(frozen=True)
class Shape:
    name: str
    header: str
    separator: str
    line: Callable[[str, date, random.Random], str]


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float


def _web_shop_line(product: str, day: date, draw: random.Random) -> str:
    moment = f"{day} {draw.randrange(24):02}:{draw.randrange(60):02}:{draw.randrange(60):02} +0000"
    return f"{product},{moment},{draw.randint(1, 9)},#{draw.randrange(10**9)},paid,"


def _till_line(product: str, day: date, draw: random.Random) -> str:
    kinds = (
        draw.choice(each) for each in (["North", "South"], ["Web", "Shop"], "ABC", ["no"] * 30 + ["yes"])
    )
    return f"{product},{day},{draw.randint(1, 9)},{','.join(kinds)}"


SHAPES = (
    Shape(
        "plain", "product,date,quantity", ",", lambda code, day, draw: f"{code},{day},{draw.randrange(200)}"
    ),
    Shape(
        "Spanish, in weights",
        "Artículo;Fecha;Cantidad",
        ";",
        lambda code, day, draw: f"{code};{day:%d/%m/%Y};{draw.randrange(500)},{draw.randrange(1000):03}",
    ),
    Shape(
        "web shop, with time zones",
        "Lineitem sku,Created at,Lineitem quantity,Name,Financial Status,Cancelled at",
        ",",
        _web_shop_line,
    ),
    Shape("till, with 4 columns to tally", "Item,Date,Qty,Store,Channel,Shift,Comped", ",", _till_line),
)


def write_file(path: Path, shape: Shape, rows: int) -> None:
    draw = random.Random(0)
    with path.open("w", encoding="utf-8") as file:
        print(shape.header, file=file)
        for row in range(rows):
            day = date(2021, 1, 1) + timedelta(row // PRODUCTS)
            print(shape.line(f"{row % PRODUCTS:06}", day, draw), file=file)


@contextmanager
def timed_transaction(seconds: list[float]) -> Iterator[Connection]:
    with tempfile.TemporaryDirectory() as folder:
        database = Database(Settings(data_dir=Path(folder)).database)
        migrate(database)
        clock = time.process_time if database.is_sqlite else time.perf_counter
        began = clock()
        with database.write() as connection:
            yield connection
            if not database.is_sqlite:
                connection.rollback()
        seconds.append(clock() - began)
        database.close()


def floor(path: Path, separator: str) -> float:
    began = time.process_time()
    with path.open(encoding="utf-8", newline="") as file:
        deque(csv.reader(file, delimiter=separator), maxlen=0)
    seconds = [time.process_time() - began]
    with path.open(encoding="utf-8", newline="") as file:
        lines = csv.reader(file, delimiter=separator)
        next(lines)
        rows = [(row[0], row[1], float(row[2].replace(",", "."))) for row in lines]
    table = Table(
        "floor", MetaData(), Column("product", Text), Column("day", Text), Column("quantity", Double)
    )
    with timed_transaction(seconds) as connection:
        table.create(connection)
        bulk_load(connection, table, rows)
    return sum(seconds)


def whole_import(path: Path, rows: int) -> Cost:
    seconds: list[float] = []
    with timed_transaction(seconds) as connection:
        site = replace(
            open_site(connection, "import benchmark"), settings=SiteSettings(time_zone="Europe/Madrid")
        )
        with tables_in(path, SalesFileOptions()) as tables:
            imported = import_sales(connection, site, tables, SalesFileOptions(), "set", Span())
    assert imported.file.rows == rows
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Cost(seconds[0], peak / (2**20 if sys.platform == "darwin" else 2**10))


def other_version(folder: Path, path: Path) -> float:
    """The seconds that the checkout in `folder` takes, by its own copy of this benchmark."""
    program = (
        "import pathlib, sys; from benchmarks.import_speed import whole_import; "
        f"print(whole_import(pathlib.Path(sys.argv[1]), {ROWS}).seconds)"
    )
    variables = os.environ | {"PYTHONPATH": str(folder.resolve())}
    return float(
        subprocess.check_output([sys.executable, "-B", "-c", program, path], cwd=folder, env=variables)
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    against = parser.parse_args().against
    passed, most, base = (
        True,
        MOST_RATIO_TO_A_VERSION if against else MOST_RATIO,
        "Other" if against else "Floor",
    )
    print(f"{'File':<30}{base:>8}{'Import':>8}{'Ratio':>7}  Peak MB at {ROWS // 4:,} and {ROWS:,} rows")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        path = Path(folder) / "sales.csv"
        for shape in SHAPES:
            write_file(path, shape, ROWS // 4)
            small = pool.submit(whole_import, path, ROWS // 4).result()
            write_file(path, shape, ROWS)
            floors, costs = [], []
            for _ in range(RUNS):
                floors.append(
                    other_version(against, path)
                    if against
                    else pool.submit(floor, path, shape.separator).result()
                )
                costs.append(pool.submit(whole_import, path, ROWS).result())
            least, seconds, peak = min(floors), min(c.seconds for c in costs), max(c.peak_mb for c in costs)
            print(
                f"{shape.name:<30}{least:>7.2f}s{seconds:>7.2f}s{seconds / least:>7.2f}"
                f"  {small.peak_mb:.0f}, {peak:.0f}"
            )
            passed &= seconds <= most * least and peak - small.peak_mb <= MOST_GROWTH_MB
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
