import sys
from pathlib import Path

import psutil
import pytest

from models.database import Database
from models.migrate import migrate
from models.settings import Settings
from models.workers import count_present
from restock.broker import broker_command, prepare_socket
from tests.support.processes import environment, eventually, restock, send

SCRIPT = Path(sys.executable).with_name("restock")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working directory with modules of someone else's, each of which leaves a mark if it is run."""
    for name in ("models", "worker", "api", "domain", "billiard", "celeryconfig", "numba"):
        (tmp_path / f"{name}.py").write_text(f"open('{name}.ran', 'w').close()")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_command_runs_no_module_from_the_working_directory(folder):
    assert restock("migrate").returncode == 0
    assert list(folder.glob("*.ran")) == []


def test_a_worker_starts_and_runs_no_module_from_the_working_directory(folder):
    settings = Settings(data_dir=folder / "data", database_url=None, broker_url=None)
    prepare_socket(settings.broker_socket)
    database = Database(settings.database)
    migrate(database)
    broker = psutil.Popen(broker_command(settings.broker_socket))
    worker = psutil.Popen([SCRIPT, "worker", "--workers", "1"], env=environment(data_dir=settings.data_dir))
    try:
        with database.glance() as connection:
            eventually(lambda: list(folder.glob("*.ran")) or count_present(connection))
        assert list(folder.glob("*.ran")) == []
    finally:
        send([worker, *worker.children(recursive=True), broker], 9)
        psutil.wait_procs([worker, broker])
        database.close()
