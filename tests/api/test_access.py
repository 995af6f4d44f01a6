import base64

import pytest
from sqlalchemy import select

from models.keys import revoke_key
from models.tables import api_keys
from tests.support.client import inline, sales_of
from tests.support.local import local_client

FORECAST = {**inline("tea"), "model": "seasonal_naive"}
PUBLIC = {"/healthz", "/readyz"}


def test_once_a_key_is_made_every_route_but_health_and_the_docs_needs_one(service):
    paths = service.get("/openapi.json")["paths"]
    service.key("erp")
    for path, operations in {**paths, "/": {"get": {}}}.items():
        for method in operations:
            answer = service.http.request(method, path.format(site="shop", id="x"))
            assert (answer.status_code == 401) == (path not in PUBLIC), (method, path)
    assert service.http.get("/docs").status_code == service.http.get("/openapi.json").status_code == 200


def test_revoking_takes_effect_at_once_and_does_not_open_the_service(service):
    key = service.key("erp")
    assert service.http.get("/v1/sites", headers=key).status_code == 200
    with service.database.write() as connection:
        revoke_key(connection, "erp")
        assert key["Authorization"].split()[1] not in str(connection.execute(select(api_keys)).all())
    assert service.http.get("/v1/sites", headers=key).status_code == 401
    assert service.http.get("/v1/sites").status_code == 401


def test_a_read_only_key_cannot_write(service):
    key = service.key("board", read_only=True)
    assert service.http.get("/v1/jobs", headers=key).status_code == 200
    assert service.http.post("/v1/forecasts", json=FORECAST, headers=key).status_code == 403
    assert service.http.delete("/v1/sites/shop", headers=key).status_code == 403


def test_a_browser_is_asked_for_the_key_and_can_read_but_not_write_with_it(service):
    secret = service.key("buyer")["Authorization"].split()[1]
    assert (
        service.http.get("/v1/jobs", headers={"Accept": "text/html"})
        .headers["www-authenticate"]
        .startswith("Basic")
    )
    basic = {"Authorization": "Basic " + base64.b64encode(f"me:{secret}".encode()).decode()}
    assert service.http.get("/v1/jobs", headers=basic).status_code == 200
    assert service.http.post("/v1/forecasts", json=FORECAST, headers=basic).status_code == 401


def test_a_key_for_one_site_sees_nothing_of_another(service):
    for site in ("shop", "depot"):
        service.store("sales", sales_of("tea", "2024-01-01", [5] * 20), site=site)
    hidden = [service.run("forecasts", each)["id"] for each in ({"site": "depot"}, FORECAST)]
    shown = service.run("forecasts", {"site": "shop"})["id"]
    service.http.headers.update(service.key("shop", sites=["shop"]))
    own = service.submit("forecasts", FORECAST)
    assert [site["name"] for site in service.get("/v1/sites")["items"]] == ["shop"]
    assert {job["id"] for job in service.get("/v1/jobs")["items"]} == {shown, own}
    assert service.http.get("/v1/sites/depot/sales").status_code == 403
    assert service.http.post("/v1/forecasts", json={"site": "depot"}).status_code == 403
    assert service.http.get("/metrics").status_code == 403
    for job in hidden:
        assert service.http.post(f"/v1/jobs/{job}/cancel").status_code == 404
        assert (
            service.http.post("/v1/policies", json={"forecast_id": job}).json()["errors"][0]["pointer"]
            == "/forecast_id"
        )
        for part in ("", "/inputs", "/export", "/report"):
            assert service.http.get(f"/v1/forecasts/{job}{part}").status_code == 404
            assert service.http.get(f"/v1/forecasts/{shown}{part}").status_code == 200


def test_two_keys_do_not_share_idempotency_keys(service):
    callers = [{**service.key(name), "Idempotency-Key": "1"} for name in ("one", "two")]
    assert (
        len(
            {service.http.post("/v1/forecasts", json=FORECAST, headers=each).json()["id"] for each in callers}
        )
        == 2
    )


@pytest.mark.parametrize(
    ("keyless", "address", "headers", "status"),
    [
        ("loopback", "127.0.0.1", {"Origin": "http://localhost"}, 200),
        ("loopback", "::1", {"Host": "[::1]:8000"}, 200),
        ("loopback", "127.0.0.1", {"Host": "shop.example"}, 403),
        ("loopback", "127.0.0.1", {"Host": "localhost.example"}, 403),
        ("loopback", "127.0.0.1", {"Origin": "http://shop.example"}, 403),
        ("loopback", "127.0.0.1", {"Origin": "null"}, 403),
        ("loopback", "127.0.0.1", {"X-Forwarded-For": "127.0.0.1"}, 403),
        ("loopback", "127.0.0.1", {"X-Forwarded-Proto": "https"}, 403),
        ("loopback", "127.0.0.1", {"Forwarded": "for=unknown"}, 403),
        ("locked", "127.0.0.1", {"Via": "1.1 proxy"}, 403),
        ("locked", "127.0.0.1", {"X-Real-IP": "127.0.0.1"}, 403),
        ("open", "127.0.0.1", {"Via": "1.1 proxy"}, 200),
        ("locked", "192.0.2.1", {}, 403),
        ("open", "192.0.2.1", {"Host": "shop.example"}, 200),
        ("open", "192.0.2.1", {"Origin": "http://other.example"}, 403),
    ],
)
def test_with_no_key_only_this_machines_own_requests_are_answered(
    service_with, keyless, address, headers, status
):
    # The address is only a label on an in-process request: nothing is sent anywhere.
    client = local_client(service_with(keyless=keyless).http.app, address)
    assert client.get("/v1/sites", headers=headers).status_code == status


def test_every_page_says_that_no_key_is_set_until_one_is(service):
    pages = ["/", "/docs", f"/v1/forecasts/{service.run('forecasts', FORECAST)['id']}/report"]
    assert all("No key is set" in service.http.get(page).text for page in pages)
    key = service.key("erp")
    for page in pages:
        answer = service.http.get(page, headers=key)
        assert (answer.status_code, "No key is set" in answer.text) == (200, False)
