"""A buyer's two mornings, with real processes: embedded, or on Postgres and Redis."""

import json
from datetime import UTC, datetime, timedelta

from tests.support.client import TERMS, WEEK, sales_of
from tests.support.processes import Served, eventually, restock


def test_sales_become_orders_and_everything_survives_a_restart(servers, tmp_path):
    today = datetime.now(UTC).date()
    yesterday = today - timedelta(1)
    with Served(tmp_path, **servers) as service:
        service.store("sales", sales_of("tea", yesterday - timedelta(56), WEEK * 8))
        stock = {"on_hand": 14, "on_hand_date": str(yesterday)}
        service.store("products", [{"product": "tea", **TERMS, "lead_time": 1, "pack_size": 6, **stock}])
        morning = {"site": "shop", "start": str(yesterday)}
        forecast = service.ok("POST", "/v1/forecasts", morning, wait=120)
        assert all(
            abs(mean - sold) < 1 for mean, sold in zip(forecast["products"][0]["mean"], WEEK * 2, strict=True)
        )

        first = service.run("plans", morning)
        (order,) = service.ok("POST", f"/v1/plans/{first['id']}/accept")["items"]
        assert (order["arrival_date"], order["quantity"] % 6) == (str(today), 0)
        service.store("open-orders/receive", [{"reference": order["reference"], "product": "tea"}])
        assert service.stored("open-orders") == []

        service.store("sales", sales_of("tea", yesterday, [12]))
        second = service.run("plans", {"site": "shop"})
        (tea,) = second["products"]
        assert (second["start"], tea["on_hand"]) == (str(today), 2)
        assert abs(tea["stock"][0] - (2 + order["quantity"] - tea["demand"][0])) < 1

        assert service.interrupt() == 0
        eventually(lambda: not service.processes(), 10)
        service.start()
        service.wait_until_ready()
        assert [service.get(f"/v1/plans/{plan['id']}") for plan in (first, second)] == [first, second]

        made = restock("keys", "create", "erp", **service.settings)
        assert service.http.get("/v1/sites").status_code == 401
        service.http.headers.update(
            {"Authorization": f"Bearer {made.stdout.strip()}", "X-Request-ID": "trace-7"}
        )
        job = service.run("forecasts", morning)["id"]

    log = service.log.read_text()
    lines = [json.loads(line) for line in log.splitlines() if line.startswith("{")]
    assert {line["request_id"] for line in lines if line.get("job_id") == job} == {"trace-7"}
    assert made.stdout.strip() not in log
    assert [line for line in lines if line["level"] == "error"] == []
