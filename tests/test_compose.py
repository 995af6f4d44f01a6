"""The compose file's own commands and variables, run without Docker."""

import re
import sys
from pathlib import Path

import httpx
import psutil
import pytest
import yaml

from tests.support.client import Client, inline
from tests.support.databases import POSTGRES
from tests.support.processes import environment, eventually, free_port, restock, send

TEXT = (Path(__file__).parents[1] / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(TEXT)["services"]


def test_only_the_api_is_published_and_no_password_has_a_default():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert set(re.findall(r"\$\{\w+_PASSWORD(..)", TEXT)) == {":?"}


@pytest.mark.skipif(not POSTGRES, reason="needs Postgres and Redis")
def test_its_commands_make_a_working_service_with_two_apis_and_a_worker(servers):
    assert set(SERVICES["api"]["environment"]) == {f"RESTOCK_{name.upper()}" for name in servers}
    assert "restock migrate" in restock(*SERVICES["worker"]["command"][1:], **servers).stderr
    assert restock(*SERVICES["migrate"]["command"][1:], **servers).returncode == 0
    ports, running = [free_port(), free_port()], []
    here = {"0.0.0.0": "127.0.0.1"}
    commands = [
        [{**here, "8000": str(port)}.get(word, word) for word in SERVICES["api"]["command"]] for port in ports
    ]
    try:
        for command in (*commands, SERVICES["worker"]["command"]):
            running.append(psutil.Popen([sys.executable, "-m", *command], env=environment(**servers)))
        key = {"Authorization": f"Bearer {restock('keys', 'create', 'erp', **servers).stdout.strip()}"}
        one, other = (
            Client(
                httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=key, timeout=300, trust_env=False)
            )
            for port in ports
        )
        eventually(lambda: all(client.http.get("/readyz").is_success for client in (one, other)))
        assert other.ended(one.submit("forecasts", inline("tea")))["status"] == "succeeded"
    finally:
        send(running, 15)
        statuses = [process.wait(120) for process in running]
    assert set(statuses) <= {0, -15}
