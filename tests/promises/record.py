"""Records this version's interface and a small database, for later versions to be held against.

Run at each release, with RESTOCK_TEST_DATABASE_URL set: python -m tests.promises.record
"""

import gzip
import json
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import func, select

from models import steps
from models.keys import find_callers, revoke_key
from models.migrate import migrate
from models.sessions import start_session
from models.tables import metadata
from models.workers import show_presence
from tests.promises import interface
from tests.support.client import TERMS, WEEK, inline, sales_of
from tests.support.databases import scratch_postgres
from tests.support.local import local_service
from tests.support.servers import postgres_program
from worker.kinds import KINDS

SITE = {"site": "shop", "start": "2024-01-29", "horizon": 3}
EXPERIMENT = {"study": "forecast", "factors": {"model": ["lm", "brm"]}, "replications": 4}
HOOKS = {"webhook_hosts": "127.0.0.1"}
REQUESTS = {
    "forecasts": SITE,
    "plans": SITE,
    "policies": SITE,
    "evaluations": {**SITE, "orders": [{"product": "Café", "order_date": "2024-01-29", "quantity": 30}]},
    "backtests": {"site": "shop", "horizon": 3, "models": ["brm"]},
    "diagnostics": {"site": "shop", "only": ["Café"]},
    "simulations": {**SITE, "policy": "order_up_to", "paths": 50},
    "experiments": EXPERIMENT,
}


def _fill_site(service):
    vehicle = {"cost": 9, "compartments": 2, "compartment_capacity": 50}
    site = {"time_zone": "Europe/Madrid", "country": "ES", "currency": "EUR", "closed_dates": ["2024-01-06"]}
    service.ok(
        "PUT", "/v1/sites/shop", {**site, "budget": 900, "suppliers": [{"name": "Mill", "vehicle": vehicle}]}
    )
    rows = sales_of("Café", "2024-01-01", WEEK * 4) + sales_of("00042", "2024-01-08", [1.25, -1, 3] * 7)
    rows[9]["in_stock"] = False
    service.store("sales", rows, **{"mode": "replace", "from": "2024-01-01", "to": "2024-01-28"})
    service.http.post(
        "/v1/sites/shop/sales?mode=add",
        json={"items": sales_of("Café", "2024-01-02", [1])},
        headers={"Idempotency-Key": "batch-1"},
    )
    stock = {**TERMS, "on_hand": 25, "on_hand_date": "2024-01-27", "supplier": "Mill", "groups": ["food"]}
    priced = {"product": "00042", **stock, "price": [{"from": "2024-01-01", "value": 6}]}
    service.store("products", [{"product": "Café", **stock}, priced])
    service.store(
        "open-orders",
        [
            {
                "reference": "PO-1",
                "product": "Café",
                "arrival_date": "2024-01-31",
                "quantity": 9,
                "supplier": "Mill",
            }
        ],
    )
    service.store(
        "open-orders/receive", [{"reference": "PO-1", "product": "Café", "date": "2024-01-28", "quantity": 4}]
    )
    lots = "sku,stock,date,expiry,shelf life\n00042,25,2024-01-27,2024-02-20,30\n"
    service.http.post("/v1/sites/shop/products/import", content=lots).raise_for_status()
    service.store("waste", [{"product": "Café", "date": "2024-01-28", "quantity": 1, "reason": "broken"}])
    service.store(
        "customer-orders", [{"reference": "SO-1", "product": "Café", "date": "2024-01-31", "quantity": 20}]
    )
    service.store(
        "covariates",
        [{"name": "heat", "date": f"2024-01-{day:02}", "value": day % 3} for day in range(1, 32)],
    )
    service.store("judgements", [{"reference": "fair", "dates": ["2024-01-30"], "percent": [10, 20]}])


def _fill_workspace(service):
    """At a site of its own, whose plan can stay a draft."""
    site = "/v1/sites/kiosk"
    service.store("sales", sales_of("tea", "2024-01-01", WEEK * 4), "kiosk")
    for day in ("2024-01-15", "2024-01-29"):
        service.store("products", [{"product": "tea", **TERMS, "on_hand": 4, "on_hand_date": day}], "kiosk")
        service.run("plans", {**SITE, "site": "kiosk", "start": day, "horizon": 7})
    order = {"reference": "PO-2", "product": "tea", "quantity": 200}
    service.store(
        "open-orders", [{**order, "order_date": "2024-01-15", "arrival_date": "2024-01-15"}], "kiosk"
    )
    service.store("open-orders/receive", [{**order, "date": "2024-01-15"}], "kiosk")
    service.store("waste", [{"product": "tea", "date": "2024-01-20", "quantity": 2}], "kiosk")
    file = {"file": ("stock.csv", "product,Bin 7\ntea,3\n")}
    service.http.post(f"{site}/products/import?column=min_stock:Bin 7", files=file).raise_for_status()
    (draft,) = service.get(f"{site}/drafts")["items"]
    edit = {"reference": draft["reference"], "product": "tea", "quantity": 7}
    service.ok("POST", f"{site}/drafts/lines", {"items": [edit]})
    service.ok("POST", f"{site}/comparison")
    service.work()


def _fill(service):
    """Returns what a later version must answer, and the jobs that it must finish."""
    migrate(service.database)
    _fill_site(service)
    # No sender runs here, and a later version's test starts none.
    hook = service.ok("POST", "/v1/webhooks", {"url": "http://127.0.0.1/hook", "events": ["plan.accepted"]})
    yearly = {"kind": "forecasts", "request": SITE, "cron": "0 5 1 1 *"}
    schedule = service.run_schedule(service.ok("POST", "/v1/schedules", yearly)["id"])
    ids = {kind: service.run(kind, REQUESTS[kind])["id"] for kind in KINDS}
    service.ok("POST", f"/v1/plans/{ids['plans']}/accept")
    _fill_workspace(service)
    failed = service.ended(service.submit("forecasts", {"site": "shop", "only": ["none"]}))["id"]
    cancelled = service.ok("POST", f"/v1/jobs/{service.submit('forecasts', SITE)}/cancel")["id"]
    unfinished = [service.submit("experiments", EXPERIMENT)]
    for _ in range(2):
        with service.database.write() as connection:
            claim = steps.claim_next(connection, "recorded", 1)
        service.runner.run(claim)
    unfinished.append(service.submit("forecasts", inline("tea")))
    keys = {"erp": service.key("erp"), "board": service.key("board", read_only=True, sites=["shop"])}
    keys["former"] = service.key("former")
    with service.database.write() as connection:
        revoke_key(connection, "former")
        show_presence(connection, "recorded", 1)
        start_session(connection, *find_callers(connection, [keys["erp"]["Authorization"].split()[1]]))
        counts = {
            t.name: connection.scalar(select(func.count()).select_from(t)) for t in metadata.sorted_tables
        }
        assert all(counts.values()), counts
    service.http.headers.update(keys["erp"])
    paths = [
        f"/v1/sites/shop{part}"
        for part in (
            "",
            "/sales",
            "/products",
            "/open-orders",
            "/waste",
            "/customer-orders",
            "/covariates",
            "/judgements",
        )
    ]
    paths += [
        f"/v1/sites/kiosk/{part}"
        for part in ("overview", "stock", "drafts", "forecast-scores", "comparison", "waste")
    ]
    paths += [f"/v1/jobs/{job}" for job in (*ids.values(), failed, cancelled)]
    paths += [f"/v1/schedules/{schedule['id']}", f"/v1/webhooks/{hook['id']}"]
    paths += [f"/v1/{kind}/{job}{part}" for kind, job in ids.items() for part in ("", "/inputs")]
    return {
        "keys": keys,
        "results": ids,
        "unfinished": unfinished,
        "answers": {path: service.get(path) for path in paths},
    }


def _save(path, dump, expected):
    path.write_bytes(gzip.compress(json.dumps({"dump": dump, **expected}).encode(), mtime=0))


def main():
    folder = Path(__file__).parent / "releases" / version("restock")
    folder.mkdir(parents=True)
    (folder / "openapi.json").write_text(json.dumps(interface.openapi(), indent=1) + "\n")
    described = {"commands": interface.commands(), "settings": interface.settings()}
    (folder / "commands.json").write_text(json.dumps(described, indent=1) + "\n")
    with tempfile.TemporaryDirectory() as data, local_service(data_dir=data, **HOOKS) as service:
        expected = _fill(service)
        with closing(sqlite3.connect(service.settings.database.database)) as connection:
            _save(folder / "sqlite.json.gz", "\n".join(connection.iterdump()), expected)
    with scratch_postgres() as url, local_service(database_url=url, **HOOKS) as service:
        expected = _fill(service)
        dump = subprocess.check_output(
            [postgres_program("pg_dump"), "--no-owner", "--no-acl", url], text=True
        )
        _save(folder / "postgres.json.gz", dump, expected)


if __name__ == "__main__":
    main()
