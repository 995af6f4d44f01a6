"""Inputs that share their storage read back exactly, whichever of the others have been pruned."""

from datetime import date

import numpy as np
import pytest
from sqlalchemy import delete, func, select

from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.demand.request import Loaded
from models.inputs import Inputs, pack, read_inputs, store_inputs
from models.jobs import create_job
from models.keys import Caller
from models.snapshots import Snapshot, latest_base, prune_snapshots
from models.tables import jobs, snapshots

SALES = np.random.default_rng(0).poisson(20, (200, 400)).astype(float)


def inputs_on(day):
    """Each day adds a period. Now and then a product is launched, sells out, or has an old sale corrected."""
    rows = [row for row in range(200) if row != 50 or day > 10]
    values = SALES[rows, : 340 + day]
    values[3, 7] += day // 8
    bounds = np.where(values > 33, values, np.nan) if day > 4 else None
    terms = [
        {"product": f"p{row}", "on_hand": day + row % 9, "price": 2.5, "open_orders": []} for row in rows
    ]
    terms[1] = {"product": "p1"}
    panel = Panel(
        tuple(f"p{row}" for row in rows), Timeline("day", date(2024, 1, 1), 340 + day), values, bounds
    )
    return Inputs({"site": "shop", "products": terms}, Loaded(sales=panel))


def store(service, inputs, base=None):
    with service.database.write() as connection:
        job = create_job(connection, "plans", b"{}", "shop", Caller(), None)
        store_inputs(
            connection, job, Snapshot.of(pack(inputs), base or latest_base(connection, "shop")), None
        )
    return job


def assert_reads_back(service, job, inputs):
    with service.database.read() as connection:
        read = read_inputs(connection, job)
    assert str(read.request) == str(inputs.request)
    for name, value in vars(inputs.loaded.sales).items():
        np.testing.assert_equal(getattr(read.loaded.sales, name), value)


def prune(service, doomed):
    """Returns how many snapshots are left."""
    with service.database.write() as connection:
        connection.execute(delete(jobs).where(jobs.c.id.in_(doomed)))
        while prune_snapshots(connection):
            pass
        return connection.scalar(select(func.count()).select_from(snapshots))


def test_a_month_of_inputs_takes_little_more_than_one_and_survives_pruning(service):
    made = [store(service, inputs_on(day)) for day in range(30)]
    with service.database.read() as connection:
        sizes = [len(body) for body in connection.scalars(select(snapshots.c.body).order_by(snapshots.c.id))]
    assert sum(sizes) < 3 * sizes[0]
    for day, job in enumerate(made):
        assert_reads_back(service, job, inputs_on(day))
    # 23 is 10111 in binary, so it builds on 22, 20, 16 and 0.
    assert prune(service, made[:23] + made[24:]) == 5
    assert_reads_back(service, made[23], inputs_on(23))
    following = store(service, inputs_on(30))
    assert_reads_back(service, following, inputs_on(30))
    assert prune(service, [made[23], following]) == 0


def test_a_snapshot_whose_base_was_pruned_meanwhile_is_stored_whole(service):
    first = store(service, inputs_on(0))
    with service.database.read() as connection:
        base = latest_base(connection, "shop")
    assert prune(service, [first]) == 0
    assert_reads_back(service, store(service, inputs_on(1), base), inputs_on(1))


@pytest.mark.parametrize("periods", [0, 1, 32, 33])
def test_any_length_of_history_and_any_fraction_is_exact(service, periods):
    panel = Panel(("a", "b"), Timeline("week", date(2024, 1, 1), periods), SALES[:2, :periods] / 3)
    inputs = Inputs({"site": "shop"}, Loaded(sales=panel))
    assert_reads_back(service, store(service, inputs), inputs)
