import pytest
from pydantic import ValidationError

from models.settings import Settings
from tests.support.client import inline

FORECAST = {**inline("tea"), "model": "seasonal_naive"}


@pytest.mark.parametrize("passed_on", ["", "/tools/restock"])
def test_addresses_carry_the_prefix_whether_the_proxy_strips_it_or_not(service_with, passed_on):
    service = service_with(root_path="/tools/restock/")
    key = service.key("erp") | {"Idempotency-Key": "monday"}
    for public in ("/healthz", "/docs", "/docs/static/favicon.png"):
        assert service.http.get(passed_on + public).status_code == 200
    assert service.http.get(f"{passed_on}/v1/jobs").status_code == 401

    accepted = service.http.post(f"{passed_on}/v1/forecasts", json=FORECAST, headers=key)
    job = accepted.json()
    assert accepted.headers["location"] == f"/tools/restock/v1/jobs/{job['id']}"
    assert job["result_url"] == f"/tools/restock/v1/forecasts/{job['id']}"
    assert service.http.get(f"{passed_on}/v1/jobs", headers=key).json()["items"] == [job]
    service.work()
    finished = service.http.post(f"{passed_on}/v1/forecasts?wait=5", json=FORECAST, headers=key)
    assert (finished.status_code, finished.headers["location"]) == (201, job["result_url"])


def test_an_idempotency_key_outlasts_a_new_prefix(service_with):
    before, after = service_with(), service_with(root_path="/restock")
    key = before.key("erp") | {"Idempotency-Key": "monday"}
    first, again = (each.http.post("/v1/forecasts", json=FORECAST, headers=key) for each in (before, after))
    assert first.json()["id"] == again.json()["id"]


@pytest.mark.parametrize(
    "prefix", ["restock", "//shop.example", "/a b", '/a"', "/..", "/v1", "/docs/restock"]
)
def test_a_prefix_that_cannot_work_is_refused(prefix):
    with pytest.raises(ValidationError, match="such as /restock"):
        Settings(root_path=prefix)
