"""The service behind a real PgBouncer that pools by transaction."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from models.migrate import migrate
from tests.support.client import inline, sales_of
from tests.support.databases import POSTGRES, scratch_postgres
from tests.support.local import local_service
from tests.support.proxies import own_pgbouncer, program

pytestmark = [
    pytest.mark.service,
    pytest.mark.skipif(not (POSTGRES and program("pgbouncer")), reason="needs Postgres and PgBouncer"),
]
IDLE_LIMIT = "SHOW idle_in_transaction_session_timeout"


@pytest.fixture
def pooled(tmp_path):
    with (
        scratch_postgres() as direct,
        own_pgbouncer(direct) as url,
        local_service(data_dir=tmp_path, database_url=url) as service,
    ):
        migrate(service.database)
        yield service


def test_writes_reads_and_jobs_work_through_it(pooled):
    def day_of(number):
        site = f"shop-{number}"
        for days in (10, 2_000):
            pooled.store("sales", sales_of("tea", "2015-01-01", [number] * days), site=site)
        assert len(pooled.stored("sales", site, limit=5_000)) == 2_000
        return pooled.submit("forecasts", {**inline("tea"), "model": "seasonal_naive"})

    with ThreadPoolExecutor(6) as clients:
        jobs = list(clients.map(day_of, range(12)))
    assert {pooled.ended(job)["status"] for job in jobs} == {"succeeded"}


def test_every_transaction_has_the_idle_limit_and_leaves_it_to_no_other_client(pooled):
    url = pooled.settings.database_url.get_secret_value()
    for transaction in [pooled.database.read, pooled.database.write] * 2:
        with transaction() as connection:
            assert connection.exec_driver_sql(IDLE_LIMIT).scalar() == "45s"
    with psycopg.connect(url, autocommit=True) as other:
        assert {other.execute(IDLE_LIMIT, prepare=False).fetchone()[0] for _ in range(4)} == {"0"}
