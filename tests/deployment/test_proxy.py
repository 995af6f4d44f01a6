"""The service behind a real nginx: as nginx comes, and as the manual sets it up."""

import re
import ssl
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
import uvicorn

from api.app import create_app
from tests.support.client import inline
from tests.support.processes import eventually, free_port
from tests.support.proxies import own_nginx, program

pytestmark = pytest.mark.skipif(not (program("nginx") and program("openssl")), reason="needs nginx")

MANUAL = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
FORECAST = {**inline("tea"), "model": "seasonal_naive"}


@contextmanager
def listening(service):
    """The address of an API on the service's database."""
    port = free_port()
    server = uvicorn.Server(uvicorn.Config(create_app(service.settings), port=port, log_config=None))
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        eventually(lambda: server.started)
        yield f"127.0.0.1:{port}"
    finally:
        server.should_exit = True
        thread.join()


def test_with_no_key_a_plain_nginx_is_refused_and_with_one_it_works(service):
    port = free_port()
    with (
        listening(service) as api,
        own_nginx(f"server {{ listen 127.0.0.1:{port}; location / {{ proxy_pass http://{api}; }} }}", port),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120) as http,
    ):
        assert http.put(f"http://{api}/v1/sites/shop", json={}).status_code == 200
        refusal = http.delete("/v1/sites/shop")
        assert (refusal.status_code, "restock keys create" in refusal.text) == (403, True)
        assert http.delete("/v1/sites/shop", headers=service.key("erp")).json()["removed"] == 1


def test_the_manuals_recipe_serves_everything_under_its_prefix(service_with, tmp_path):
    service, port = service_with(root_path=re.search(r"RESTOCK_ROOT_PATH=(\S+)", MANUAL)[1]), free_port()
    signing = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", "restock.key", "-out", "restock.crt"]
    subprocess.run([*signing.split(), *files], cwd=tmp_path, check=True, capture_output=True)
    recipe = re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1]
    recipe = recipe.replace("listen 443", f"listen 127.0.0.1:{port}").replace("/etc/nginx/tls", str(tmp_path))
    trust = ssl.create_default_context(cafile=tmp_path / "restock.crt")
    with (
        listening(service) as api,
        own_nginx(recipe.replace("127.0.0.1:8000", api), port),
        httpx.Client(
            base_url=f"https://127.0.0.1:{port}", verify=trust, trust_env=False, timeout=120
        ) as http,
    ):
        assert http.get("/restock/v1/sites").status_code == 403
        key = service.key("erp")
        assert http.get("/restock/v1/sites").status_code == 401

        links = re.findall(r"""(?:href=|src=|url: )["'](/[^"']+)""", http.get("/restock/docs").text)
        assert [http.get(link).status_code for link in links] == [200] * 4
        assert http.get("/restock/openapi.json").json()["servers"] == [{"url": "/restock"}]

        http.headers.update(key)
        accepted = http.post("/restock/v1/forecasts", json=FORECAST)
        service.work()
        result = http.get(http.get(accepted.headers["location"]).json()["result_url"])
        assert result.json()["id"] == accepted.json()["id"]

        # Larger than nginx takes by default.
        rows = "".join(f"{number:0200},2024-01-01,1\n" for number in range(6_000))
        upload = {"file": ("sales.csv", f"product,date,quantity\n{rows}")}
        assert http.post("/restock/v1/sites/shop/sales/import", files=upload).json()["added"] == 6_000
