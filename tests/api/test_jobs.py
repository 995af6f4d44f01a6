from concurrent.futures import ThreadPoolExecutor

import pytest

from domain.forecast.catalog import MODELS
from tests.support.client import TERMS, inline

FORECAST = {**inline("tea"), "model": "seasonal_naive"}


def keyed(service, path, body, key="k-1"):
    return service.http.post(path, json=body, headers={"Idempotency-Key": key})


def test_a_job_is_accepted_polled_and_listed(service):
    answer = service.http.post("/v1/forecasts", json=FORECAST)
    job = answer.json()
    assert (answer.status_code, job["status"], answer.headers["location"]) == (
        202,
        "queued",
        f"/v1/jobs/{job['id']}",
    )
    assert "retry-after" in service.http.get(answer.headers["location"], params={"wait": 0.05}).headers
    assert "it is queued" in service.http.get(job["result_url"]).json()["detail"]
    service.work()
    ended = service.http.get(answer.headers["location"])
    assert "retry-after" not in ended.headers
    assert (ended.json()["status"], ended.json()["progress"]) == ("succeeded", 1)
    assert service.get(job["result_url"])["id"] == job["id"]
    assert [each["id"] for each in service.get("/v1/forecasts")["items"]] == [job["id"]]
    assert service.get("/v1/plans")["items"] == []
    assert service.http.get(f"/v1/plans/{job['id']}").status_code == 404


def test_a_repeat_with_its_key_gets_the_same_job_and_waiting_gives_the_result(service):
    job = keyed(service, "/v1/forecasts", FORECAST).json()
    service.work()
    repeat = keyed(service, "/v1/forecasts?wait=5", dict(reversed(FORECAST.items())))
    assert (repeat.status_code, repeat.json()["id"]) == (201, job["id"])
    assert repeat.json()["products"][0]["product"] == "tea"
    assert keyed(service, "/v1/forecasts", {**FORECAST, "horizon": 3}).status_code == 422
    assert len(service.get("/v1/jobs")["items"]) == 1


def test_waiting_for_a_job_that_fails_gives_its_error(service):
    service.ok("PUT", "/v1/sites/shop", {})
    job = keyed(service, "/v1/forecasts", {"site": "shop"}).json()
    error = service.ended(job["id"])["error"]
    answer = keyed(service, "/v1/forecasts?wait=5", {"site": "shop"})
    assert (answer.status_code, answer.json()) == (422, error)
    assert "no sales" in error["detail"]


def test_a_batch_retried_at_once_with_its_key_is_added_once(service_with):
    clients = [service_with(), service_with()]
    batch = {"items": [{"product": "tea", "date": "2024-03-13", "quantity": 5}]}
    with ThreadPoolExecutor(6) as pool:
        answers = pool.map(lambda n: keyed(clients[n % 2], "/v1/sites/shop/sales?mode=add", batch), range(6))
        assert {answer.json()["added"] for answer in answers} == {1}
    assert clients[0].stored("sales")[0]["quantity"] == 5
    assert keyed(clients[0], "/v1/sites/shop/sales", batch).status_code == 422


def test_a_refused_request_does_not_use_up_its_key(service):
    row = {"product": "tea", "date": "2204-03-13", "quantity": 5}
    assert keyed(service, "/v1/sites/shop/sales", {"items": [row]}).status_code == 422
    assert (
        keyed(service, "/v1/sites/shop/sales", {"items": [{**row, "date": "2024-03-13"}]}).status_code == 200
    )


def test_cancelling_ends_a_waiting_job_and_leaves_an_ended_one(service):
    done = service.run("forecasts", FORECAST)["id"]
    waiting = service.submit("forecasts", FORECAST)
    assert service.ok("POST", f"/v1/jobs/{waiting}/cancel")["status"] == "cancelled"
    assert service.ok("POST", f"/v1/jobs/{done}/cancel")["status"] == "succeeded"
    assert service.ended(waiting)["status"] == "cancelled"


def test_jobs_page_newest_first(service):
    ids = [service.submit("forecasts", FORECAST) for _ in range(3)]
    first = service.get("/v1/jobs", limit=2)
    rest = service.get("/v1/jobs", limit=2, cursor=first["next"])
    assert [job["id"] for job in first["items"] + rest["items"]] == ids[::-1]
    assert rest["next"] is None
    assert service.http.get("/v1/jobs?kind=plan").json()["errors"][0]["pointer"] == "/query/kind"
    assert service.http.get("/v1/jobs?cursor=nonsense").json()["errors"][0]["pointer"] == "/query/cursor"


def test_a_result_reads_whole_in_pages_or_by_product(service):
    names = ["c", "AB/12", "a"]
    made = service.run(
        "plans", {**inline(*names), "products": [{"product": name, **TERMS} for name in names]}
    )
    url = f"/v1/plans/{made['id']}"
    assert [order["order_date"] for order in made["orders"]] == sorted(
        o["order_date"] for o in made["orders"]
    )
    first = service.get(url, limit=2)
    last = service.get(url, limit=2, cursor=first["next"])
    assert first["products"] + last["products"] == made["products"]
    assert (last["next"], last["totals"]) == (None, made["totals"])
    assert service.get(url, product="AB/12")["orders"] == [
        o for o in made["orders"] if o["product"] == "AB/12"
    ]
    assert service.http.get(url, params={"product": "ink"}).status_code == 404


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"horizon": 0}, "/horizon"),
        ({"horizen": 3}, "/horizen"),
        ({"model": "magic"}, "/model"),
        ({"model": {"name": "brm", "equation": 9}}, "/model/equation"),
        ({"series": [{"product": "tea", "values": [1]}]}, "/series/0/start"),
        ({"series": inline("tea", "tea")["series"]}, "/series/1/product"),
        (
            {"products": [{"product": "tea", "price": [{"from": "2024-01-01", "value": -1}]}]},
            "/products/0/price/0/value",
        ),
        ({"vehicle": {"compartments": 3}}, "/vehicle"),
        ({"site": "nowhere"}, "/site"),
        ({"series": None, "forecast_id": "none"}, "/forecast_id"),
    ],
)
def test_bad_input_is_refused_at_once_and_pointed_at(service, change, pointer):
    answer = service.http.post(
        "/v1/plans", json={**inline("tea"), "products": [{"product": "tea", **TERMS}], **change}
    )
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, pointer)
    assert service.get("/v1/jobs")["items"] == []


@pytest.mark.parametrize(
    ("content", "media_type", "cause"),
    [
        (b'{"series": ', "application/json", "not valid"),
        (b'{"site": "\xff"}', "application/json", "not valid"),
        (b"", "application/json", "empty"),
        (b"{}", "application/x-www-form-urlencoded", "Content-Type"),
        (b"[" * 100_000, "application/json", "limit of 200"),
    ],
    ids=["cut off", "not UTF-8", "empty", "a form", "deep"],
)
def test_a_body_that_cannot_be_read_is_refused_with_the_cause(service, content, media_type, cause):
    answer = service.http.post("/v1/forecasts", content=content, headers={"Content-Type": media_type})
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_every_model_is_described(service):
    models = {each["name"]: each for each in service.get("/v1/models")["items"]}
    assert models.keys() == MODELS.keys()
    assert all(each["description"] and each["use_when"] for each in models.values())
    assert models["brm"]["options"]["equation"]["default"] == 6
