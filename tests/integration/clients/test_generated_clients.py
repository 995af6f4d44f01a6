"""Clients generated from a running service's schema do the daily routine. Run by `make test-clients`."""

import csv
import importlib
import io
import os
import shutil
import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from api.examples import EXAMPLES
from tests.support.client import TERMS, WEEK, sales_of
from worker.kinds import KINDS

TOOLS = Path(__file__).parents[3] / "build" / "clients"
TODAY = datetime.now(UTC).date()


def run(*command, **options):
    variables = os.environ | {"PATH": f"{TOOLS / 'bin'}:{TOOLS / 'node_modules/.bin'}:{os.environ['PATH']}"}
    done = subprocess.run(command, env=variables, capture_output=True, text=True, **options)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3_000:]
    return done.stdout


@pytest.fixture(scope="module")
def schema(served, tmp_path_factory):
    path = tmp_path_factory.mktemp("clients") / "openapi.json"
    path.write_bytes(served.http.get("/openapi.json").content)
    return path


class Generated:
    """`call.create_plan(...)` calls that operation's generated function, and `models` holds the classes."""

    def __init__(self, package, url):
        self.models = importlib.import_module(f"{package.name}.models")
        self.File = importlib.import_module(f"{package.name}.types").File
        self.modules = {
            path.stem: f"{package.name}.api.{path.parent.name}" for path in package.glob("api/*/[a-z]*.py")
        }
        self.client = importlib.import_module(package.name).Client(
            url, raise_on_unexpected_status=True, timeout=300, httpx_args={"trust_env": False}
        )

    def __getattr__(self, operation):
        module = importlib.import_module(f"{self.modules[operation]}.{operation}")
        return lambda *arguments, **named: module.sync(*arguments, client=self.client, **named)


@pytest.fixture(scope="module")
def call(schema, served):
    package = schema.parent / "restock_client"
    options = ["--path", schema, "--output-path", package, "--meta", "none", "--fail-on-warning"]
    run("openapi-python-client", "generate", *options)
    sys.path.append(str(schema.parent))
    yield Generated(package, served.url)
    sys.path.remove(str(schema.parent))


def test_the_python_client_has_every_operation(call, served):
    paths = served.get("/openapi.json")["paths"].values()
    assert call.modules.keys() == {operation["operationId"] for path in paths for operation in path.values()}


def test_the_daily_routine_runs_through_the_python_client(call):
    m = call.models
    call.put_site("shop", body=m.SiteUpdate(currency="EUR"))
    history = sales_of("tea", TODAY - timedelta(57), WEEK * 8)
    text = "product,date,quantity\n" + "".join(
        "{product},{date},{quantity}\n".format(**row) for row in history
    )
    upload = m.ImportSalesFilesBody(file=call.File(io.BytesIO(text.encode()), "sales.csv"))
    assert call.import_sales("shop", body=upload).added == 56
    call.post_products("shop", body=m.Products([m.StoredProduct("tea", **TERMS, on_hand=5, lead_time=1)]))
    assert call.post_sales("shop", body=m.Sales([m.Sale("tea", str(TODAY - timedelta(1)), 12)])).added == 1

    job = call.create_plan(body=m.PlanRequest(site="shop"))
    assert call.get_job(job.id, wait=240).status == "succeeded"
    order = call.get_plan(job.id).orders[0]
    assert (order.order_date, order.quantity > 0) == (TODAY, True)
    assert "<h1>" in call.get_plan_report(job.id)
    exported = call.export_plan(job.id).payload.read().decode("utf-8-sig")
    assert float(next(csv.DictReader(io.StringIO(exported)))["quantity"]) == order.quantity
    assert zipfile.is_zipfile(call.export_plan(job.id, format_=m.ExportPlanFormat.XLSX).payload)

    (placed,) = call.accept_plan(job.id, body=m.Edits([m.EditedOrder("tea", 60)])).items
    assert call.list_open_orders("shop").items == [placed]
    assert call.receive_orders("shop", body=m.Receipts([m.Receipt(placed.reference)])).removed == 1
    assert call.get_plan("none").status == 404

    nightly = {"kind": "plans", "request": {"site": "shop"}, "cron": "0 5 1 1 *"}
    schedule = call.create_schedule(body=m.ScheduleDefinition.from_dict(nightly))
    assert (schedule.next_run.hour, call.pause_schedule(schedule.id).paused) == (5, True)


def test_a_field_left_out_is_taken_from_the_site_or_the_stored_forecast(call, served):
    m = call.models
    served.ok("PUT", "/v1/sites/weekly", {"frequency": "week"})
    served.store("sales", sales_of("tea", TODAY - timedelta(84), WEEK * 12), site="weekly")
    served.store("products", [{"product": "tea", **TERMS, "on_hand": 5}], site="weekly")
    judgements = [m.Judgement.from_dict({"week_of_month": week, "percent": [5, 9]}) for week in (2, "last")]
    request = m.ForecastRequest(site="weekly", model=m.SeasonalNaive(), judgements=judgements)
    forecast = call.create_forecast(body=request, wait=240)
    assert isinstance(forecast, m.Forecast), forecast
    assert call.create_plan(body=m.PlanRequest(forecast_id=forecast.id), wait=240).frequency == "week"


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_each_kind_of_job_is_sent_and_its_result_read(call, kind):
    example = next(iter(EXAMPLES[kind.name].values()))["value"]
    request = getattr(call.models, kind.request.__name__).from_dict(example)
    result = getattr(call, f"create_{kind.singular}")(body=request, wait=240)
    assert type(result).__name__ == kind.result.__name__, result


def test_a_typescript_client_compiles_strictly_and_plans(schema, served):
    folder = schema.parent
    (folder / "node_modules").symlink_to(TOOLS / "node_modules")
    shutil.copy(Path(__file__).with_name("routine.mts"), folder)
    run("openapi-typescript", schema, "--output", folder / "restock.ts")
    run("tsc", "--strict", "--module", "nodenext", "--target", "es2022", "routine.mts", cwd=folder)
    printed = run("node", "routine.mjs", served.url, cwd=folder)
    assert printed.split() == [served.stored("open-orders", site="typed")[0]["reference"]]
