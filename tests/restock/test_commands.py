import select
import socket
import subprocess
import sys

import pytest

from tests.support.client import inline, sales_of
from tests.support.databases import POSTGRES, scratch_postgres
from tests.support.local import local_service
from tests.support.processes import RESTOCK, environment, free_port, restock
from tests.support.servers import postgres_program

HEAVY = {"scipy", "statsmodels", "statsforecast", "pandas", "numba", "highspy", "matplotlib", "lightgbm"}


@pytest.mark.parametrize(
    ("module", "unwanted"), [("api.app", HEAVY), ("restock.cli", {"numpy", "sqlalchemy", "fastapi"})]
)
def test_the_api_and_the_help_load_no_heavy_library(module, unwanted):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], text=True
    )
    assert not unwanted & set(loaded.split())


def test_the_demo_prints_a_plan_from_real_sales():
    shown = restock("demo", database_url="postgresql://never-used")
    assert (shown.returncode, shown.stderr) == (0, "")
    for words in ("5,355 real sales", "made up", "Order now", "chicken", "Expected profit", "fill rate"):
        assert words in shown.stdout
    assert all(words in shown.stdout for words in ("Minimum", "waste"))


def test_keys_are_made_listed_and_revoked(tmp_path):
    made = restock("keys", "create", "erp", "--read-only", "--site", "shop", "--data-dir", tmp_path)
    (key,) = made.stdout.split()
    listed = restock("keys", "list", data_dir=tmp_path).stdout
    assert listed.startswith("erp\tread-only\tshop")
    assert key not in listed
    assert [restock("keys", "revoke", "erp", data_dir=tmp_path).returncode for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("command", ["serve", "api"])
def test_with_no_key_it_will_not_listen_beyond_this_machine(tmp_path, command):
    refusal = restock(command, "--host", "0.0.0.0", data_dir=tmp_path)
    assert (refusal.returncode, "restock keys create" in refusal.stderr) == (1, True)


def test_a_port_in_use_and_a_bad_setting_are_named_without_a_traceback(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = restock("serve", "--port", taken.getsockname()[1], data_dir=tmp_path)
    assert busy.stderr.startswith("restock: Cannot listen")
    wrong = restock("migrate", database_url="mysql://erp:s3cret@localhost/db").stderr
    assert wrong.startswith("restock: RESTOCK_DATABASE_URL")
    assert "s3cret" not in wrong


def test_a_backup_taken_while_the_service_runs_restores_whole(service, storage, tmp_path):
    service.store("sales", sales_of("tea", "2024-01-01", [1, 2.5]))
    forecast = service.run("forecasts", {**inline("tea"), "model": "seasonal_naive"})
    file = tmp_path / "backup"

    def check(**settings):
        with local_service(**settings) as restored:
            assert restored.stored("sales") == service.stored("sales")
            assert restored.get(f"/v1/forecasts/{forecast['id']}") == forecast
            assert restored.store("sales", sales_of("jam", "2024-01-01", [1]), site="new") == (1, 0, 0)

    if POSTGRES:
        with scratch_postgres() as url:
            subprocess.run(
                [postgres_program("pg_dump"), "-Fc", "-f", file, storage["database_url"]], check=True
            )
            subprocess.run([postgres_program("pg_restore"), "--no-owner", "-1", "-d", url, file], check=True)
            check(database_url=url)
        return
    assert restock("backup", file, **storage).returncode == 0
    assert "exists" in restock("restore", file, **storage).stderr
    assert "could not be copied" in restock("restore", __file__, data_dir=tmp_path / "new").stderr
    assert restock("restore", file, data_dir=tmp_path / "new").returncode == 0
    check(data_dir=tmp_path / "new")


def test_with_no_key_the_start_says_so(tmp_path):
    command = [*RESTOCK, "api", "--port", str(free_port())]
    with subprocess.Popen(
        command, env=environment(data_dir=tmp_path), stderr=subprocess.PIPE, text=True
    ) as api:
        try:
            assert select.select([api.stderr], [], [], 120)[0]
            assert "No key is set" in api.stderr.readline()
        finally:
            api.kill()
