"""`restock plan` and `restock forecast`."""

import csv
import json
import subprocess
import sys

import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from domain.errors import InvalidInput
from restock.cli import app
from restock.file_inputs import InputFiles
from tests.support.client import WEEK, days_from

QUICK = ("--model", "seasonal_naive", "--horizon", "7")
SALES = "date,00042,[bold]tea\n" + "".join(
    f"{day},{sold},{2 * sold}\n" for day, sold in zip(days_from("2024-01-01", 42), WEEK * 6, strict=True)
)
TERMS = "sku;price;cost;holding cost;stock\n00042;5;2;0,05;10\n[bold]tea;5;2;0,05;0\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sales.csv").write_text(SALES)
    (tmp_path / "terms.csv").write_text(TERMS)
    return tmp_path


def run(*arguments):
    outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome


def planned(*arguments):
    return run("plan", "sales.csv", "--products", "terms.csv", "--method", "order_up_to", *QUICK, *arguments)


def units_ordered(*arguments):
    orders = json.loads(planned("--json", *arguments).stdout)["orders"]
    return sum(order["quantity"] for order in orders if order["product"] == "00042")


def test_files_give_the_plan_that_the_service_gives(service):
    service.http.post("/v1/sites/shop/sales/import", content=SALES)
    service.http.post("/v1/sites/shop/products/import", content=TERMS)
    served = service.run(
        "plans", {"site": "shop", "method": "order_up_to", "model": "seasonal_naive", "horizon": 7}
    )
    plan = json.loads(planned("--json").stdout)
    assert plan["orders"]
    assert (plan["orders"], plan["totals"]) == (served["orders"], served["totals"])


def test_one_run_prints_a_table_and_writes_every_kind_of_file(folder):
    outcome = planned("-o", "plan.xlsx", "-o", "plan.csv", "-o", "plan.json", "-o", "plan.html")
    assert "[bold]tea" in outcome.stdout
    assert "sales.csv: 42 rows, 2 products" in outcome.stderr
    orders = json.loads((folder / "plan.json").read_text())["orders"]
    assert len(list(csv.DictReader((folder / "plan.csv").read_text().splitlines()))) == len(orders)
    assert (
        CalamineWorkbook.from_path(folder / "plan.xlsx").get_sheet_by_name("Orders").height == len(orders) + 1
    )
    assert "00042" in (folder / "plan.html").read_text()


def test_stock_and_open_orders_in_files_of_their_own_lower_the_orders(folder):
    (folder / "stock.csv").write_text("sku,qty\n00042,40")
    (folder / "coming.csv").write_text("po,sku,due,qty\nP1,00042,2024-02-12,30")
    assert (
        units_ordered("--stock", "stock.csv")
        == units_ordered("--open-orders", "coming.csv")
        == units_ordered() - 30
    )


def test_names_rates_backlogs_and_customer_orders_reach_the_plan(folder):
    (folder / "terms.csv").write_text("sku,name,price,cost,holding rate,stock\n00042,Blue mug,5,2,90%,10")
    assert "Blue mug" in planned().stdout
    usual = units_ordered()
    (folder / "booked.csv").write_text("order,sku,ship date,qty\nS1,00042,2024-02-12,112")
    assert units_ordered("--customer-orders", "booked.csv") == usual + 112 - WEEK[0]
    (folder / "stock.csv").write_text("sku,stock,backlog\n00042,10,4")
    assert units_ordered("--stock", "stock.csv") == usual + 4


def test_terms_with_no_stock_are_planned_from_nothing_with_a_warning(folder):
    (folder / "terms.csv").write_text("sku,price,cost,holding cost\n00042,5,2,0.05")
    plan = json.loads(planned("--json").stdout)
    assert plan["products"][0]["on_hand"] == 0
    assert "no_stock_count" in {warning["code"] for warning in plan["warnings"]}


@pytest.mark.parametrize(
    ("stock", "cause"),
    [
        ("sku;cost;Varastosaldo\n00042;2;40", "gave no stock.*`--read stock.column=on_hand:Varastosaldo`"),
        ("sku;cost;stock\n00042;2;", "gave no stock"),
        ("sku;stock\n42;40", "gave no stock for any product with terms: it has '42'"),
    ],
)
def test_a_stock_file_that_gives_no_stock_stops_the_plan(folder, stock, cause):
    (folder / "stock.csv").write_text(stock)
    with pytest.raises(InvalidInput, match=cause):
        planned("--stock", "stock.csv")


def test_a_forecast_is_printed_with_its_total():
    lines = run("forecast", "sales.csv", *QUICK).stdout.splitlines()
    assert next(line for line in lines if "00042" in line).split()[1] == str(sum(WEEK))


def test_flags_win_over_the_request_file(folder):
    (folder / "more.json").write_text('{"horizon": 3, "quantiles": [0.25], "closed_dates": ["2024-02-12"]}')
    forecast = json.loads(run("forecast", "sales.csv", *QUICK, "--request", "more.json", "--json").stdout)
    first = forecast["products"][0]
    assert (forecast["horizon"], list(first["quantiles"]), first["mean"][0]) == (7, ["0.25"], 0)


@pytest.mark.parametrize(
    ("dates", "frequency", "start"),
    [
        (["2024-01-06", "2024-01-13", "2024-01-27"], "week", "2024-02-03"),
        (["2024-01-31", "2024-02-29", "2024-03-31"], "month", "2024-04-01"),
        (["2024-01-01", "2024-01-02", "2024-01-04"], "day", "2024-01-05"),
    ],
)
def test_the_frequency_is_that_of_the_sales(folder, dates, frequency, start):
    (folder / "sales.csv").write_text("date,tea\n" + "".join(f"{day},5\n" for day in dates))
    forecast = json.loads(run("forecast", "sales.csv", *QUICK, "--json").stdout)
    assert (forecast["frequency"], forecast["start"]) == (frequency, start)


def test_a_refusal_names_the_file_and_the_flag_that_settles_it(folder):
    (folder / "sales.csv").write_text("what,date,qty\ntea,03/04/2024,5")
    with pytest.raises(InvalidInput, match=r"^sales.csv: .*`--read sales.column=product:what`"):
        run("forecast", "sales.csv", *QUICK)
    named = ("forecast", "sales.csv", *QUICK, "--read", "sales.column=product:what")
    with pytest.raises(InvalidInput, match=r"Line 2: .*`--date-order day_first`"):
        run(*named)
    assert json.loads(run(*named, "--date-order", "day_first", "--json").stdout)["start"] == "2024-04-04"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("-o", "out.pdf"), "must end in"),
        (("-o", "nowhere/out.csv"), "no folder"),
        (("-o", "sales.csv"), "would overwrite"),
        (("--horizon", "0"), "^horizon"),
        (("--time-zone", "Mars"), "not a time zone"),
        (("--read", "stock.sheet=A"), "FILE.OPTION=VALUE"),
        (("--request", "terms.csv"), "not valid JSON"),
    ],
)
def test_a_wrong_flag_is_refused_in_one_line(arguments, cause):
    with pytest.raises(InvalidInput, match=cause):
        run("forecast", "sales.csv", *arguments)


def test_help_imports_nothing_heavy():
    script = "import sys, restock.files; print({'numpy', 'pydantic', 'sqlalchemy'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("value", ["SO-*", "$(date)", "a;b", 'a "b"'])
def test_a_cell_in_a_proposed_flag_stays_text_in_a_shell(value):
    flag = InputFiles({}, {}).in_flags("sales", f"`where=Doc:{value}`")
    assert flag == f"`--read 'sales.where=Doc:{value}'`"
