import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.client import inline

FORECAST = {**inline("tea"), "model": "seasonal_naive"}
JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize("streamed", [False, True])
def test_a_body_past_the_limit_is_refused_by_name(service_with, streamed):
    body = b" " * 20_000
    answer = service_with(max_body_mb=0.01).http.post(
        "/v1/plans", content=iter([body]) if streamed else body, headers=JSON
    )
    assert answer.status_code == 413
    assert "RESTOCK_MAX_BODY_MB" in answer.json()["detail"]


@pytest.mark.parametrize(
    ("row", "count", "limit"), [(b"0", 1_000_001, "1,000,000 rows"), (b"[]", 2_000_001, "2,000,000")]
)
def test_too_many_rows_are_refused_before_any_is_checked(service, row, count, limit):
    body = b'{"items": [' + b",".join([row] * count) + b"]}"
    assert limit in service.http.post("/v1/sites/shop/sales", content=body, headers=JSON).json()["detail"]


def test_too_many_path_cells_are_refused_at_once(service):
    request = {**inline(*map(str, range(200)), weeks=1), "horizon": 730, "paths": 20_000}
    answer = service.http.post("/v1/forecasts", json=request)
    assert answer.status_code == 422
    assert "paths" in answer.json()["detail"]


def test_a_full_queue_refuses_new_jobs_until_it_drains(service_with):
    service = service_with(max_waiting_jobs=2)
    answers = [service.http.post("/v1/forecasts", json=FORECAST) for _ in range(3)]
    assert [answer.status_code for answer in answers] == [202, 202, 429]
    assert "retry-after" in answers[2].headers
    service.work()
    assert service.http.post("/v1/forecasts", json=FORECAST).status_code == 202


def test_one_key_past_its_rate_does_not_hold_up_another(service_with):
    service = service_with(requests_per_second=0.001)
    eager, other = service.key("eager"), service.key("other")
    assert [service.http.get("/v1/sites", headers=key).status_code for key in (eager, eager, other)] == [
        200,
        429,
        200,
    ]


def test_metrics_count_the_queue_the_failures_and_the_times(service):
    service.ok("PUT", "/v1/sites/empty", {})
    service.run("forecasts", FORECAST)
    service.failure("forecasts", {"site": "empty"})
    service.submit("forecasts", FORECAST)
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    value = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert value["restock_queue_depth",] == value["restock_jobs", "forecasts", "queued"] == 1
    assert value["restock_jobs_ended_total", "forecasts", "failed"] == 1
    assert value["restock_job_waiting_seconds_count", "forecasts"] == 2
    assert value["restock_job_running_seconds_sum", "forecasts"] > 0


def test_a_service_with_no_broker_is_alive_but_not_ready(service):
    assert service.http.get("/healthz").status_code == 200
    answer = service.http.get("/readyz")
    assert (answer.status_code, "broker" in answer.json()["detail"]) == (503, True)
