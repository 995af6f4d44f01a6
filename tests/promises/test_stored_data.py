"""Data stored by a release opens whole in this version."""

import gzip
import json
import sqlite3
import subprocess
from contextlib import ExitStack, closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from domain.errors import Conflict
from models.migrate import migrate
from models.tables import metadata
from tests.promises.compatibility import is_kept
from tests.promises.test_interface import each_release
from tests.support.client import sales_of
from tests.support.databases import POSTGRES, scratch_postgres
from tests.support.local import local_service
from tests.support.servers import postgres_program


@pytest.mark.service
@each_release
def test_a_releases_database_migrates_and_reads_back(release, tmp_path):
    recorded = json.loads(
        gzip.decompress((release / f"{'postgres' if POSTGRES else 'sqlite'}.json.gz").read_bytes())
    )
    with ExitStack() as stack:
        url = stack.enter_context(scratch_postgres()) if POSTGRES else None
        if url:
            load = [postgres_program("psql"), "--quiet", "--set", "ON_ERROR_STOP=1", url]
            subprocess.run(load, input=recorded["dump"], text=True, check=True, stdout=subprocess.DEVNULL)
        else:
            with closing(sqlite3.connect(tmp_path / "restock.db")) as connection:
                connection.executescript(recorded["dump"])
        service = stack.enter_context(local_service(data_dir=tmp_path, database_url=url))
        migrate(service.database)

        statuses = {
            name: service.http.delete("/v1/sites/none", headers=key).status_code
            for name, key in recorded["keys"].items()
        }
        assert statuses == {"erp": 404, "board": 403, "former": 401}
        service.http.headers.update(recorded["keys"]["erp"])
        for path, answer in recorded["answers"].items():
            assert is_kept(answer, service.get(path)), path
        results = recorded["results"]
        for kind, job in results.items():
            assert service.http.get(f"/v1/{kind}/{job}/report").status_code == 200
        assert service.http.get(f"/v1/plans/{results['plans']}/export?format=xlsx").status_code == 200
        assert service.ok("POST", f"/v1/plans/{results['plans']}/accept")["added"] == 0
        assert [service.ended(job)["status"] for job in recorded["unfinished"]] == ["succeeded"] * 2
        assert service.run("plans", {"forecast_id": results["forecasts"]})["products"]
        assert service.run("evaluations", {"plan_id": results["plans"]})["totals"]["revenue"] > 0
        assert service.store("sales", sales_of("new", "2024-01-01", [1]), site="new") == (1, 0, 0)


def test_the_migrations_build_the_tables_that_the_code_expects(service):
    with service.database.glance() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_database_from_a_later_version_is_left_alone(tmp_path):
    with local_service(data_dir=tmp_path) as service:
        migrate(service.database)
        with service.database.write() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        with pytest.raises(Conflict, match="later Restock"):
            migrate(service.database)
