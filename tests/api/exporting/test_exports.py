import csv
import io
import zipfile
from datetime import date

import pytest
from python_calamine import CalamineWorkbook

from api.exporting.sheet import Sheet
from api.exporting.writers import as_csv, as_xlsx
from domain.errors import TooLarge
from tests.api.importing.files import open_orders_in
from tests.support.client import inline

SUPPLIERS = {"=1+1": "Zeta", "00042": "Acme", "Café": "Zeta", "loose": None}
AWKWARD = [
    "=1+1",
    "+34",
    "-A1",
    "@SUM(A1)",
    "00042",
    "1E5",
    "{=A1}",
    "<r>x&</r>",
    "http://localhost/",
    'a,"b"',
]


@pytest.fixture
def plan(service):
    terms = {"price": 5, "unit_cost": 2.5, "holding_cost": 0.5, "on_hand": 0}
    request = {
        "demand": [{"product": code, "start": "2024-01-01", "values": [3, 4]} for code in SUPPLIERS],
        "products": [{"product": code, "supplier": name, **terms} for code, name in SUPPLIERS.items()],
        "method": "exact",
    }
    return service.run("plans", request)


def exported(service, kind, result, **params):
    answer = service.http.get(f"/v1/{kind}/{result['id']}/export", params=params)
    assert answer.status_code == 200, answer.text
    return answer


def records(answer):
    return list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))


def sheets(content):
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def test_orders_are_grouped_by_supplier_and_date(service, plan):
    rows = records(exported(service, "plans", plan))
    assert [(row["supplier"], row["order_date"][-1], row["product"], row["quantity"]) for row in rows] == [
        ("Acme", "1", "00042", "3"),
        ("Acme", "2", "00042", "4"),
        ("Zeta", "1", "'=1+1", "3"),
        ("Zeta", "1", "Café", "3"),
        ("Zeta", "2", "'=1+1", "4"),
        ("Zeta", "2", "Café", "4"),
        ("", "1", "loose", "3"),
        ("", "2", "loose", "4"),
    ]
    book = sheets(exported(service, "plans", plan, format="xlsx").content)
    assert book["Orders"][3][:6] == ["Zeta", date(2024, 1, 1), date(2024, 1, 1), "=1+1", 3, 7.5]
    assert ["Zeta", date(2024, 1, 2), 2, 8, 20] in book["Suppliers"]
    assert ["profit", plan["totals"]["profit"]] in book["Totals"]


@pytest.mark.parametrize("params", [{}, {"decimal": "comma"}, {"format": "xlsx"}])
def test_exported_orders_import_as_the_same_open_orders(service, plan, params):
    read = open_orders_in(exported(service, "plans", plan, **params).content)
    assert sorted((item.product, str(item.arrival_date), item.quantity) for item in read.items) == sorted(
        (order["product"], order["arrival_date"], order["quantity"]) for order in plan["orders"]
    )


def test_a_forecast_has_a_row_for_each_product_and_date(service):
    forecast = service.run("forecasts", {**inline("tea", "jam"), "model": "seasonal_naive", "horizon": 3})
    rows = [row for row in records(exported(service, "forecasts", forecast)) if row["product"] == "tea"]
    tea = next(each for each in forecast["products"] if each["product"] == "tea")
    assert [row["date"] for row in rows] == tea["dates"]
    assert [float(row["mean"]) for row in rows] == tea["mean"]
    assert [float(row["quantile_0.9"]) for row in rows] == tea["quantiles"]["0.9"]
    assert len(records(exported(service, "forecasts", forecast, table="totals"))) == 2
    refusal = service.http.get(f"/v1/forecasts/{forecast['id']}/export?table=orders")
    assert (refusal.status_code, "totals" in refusal.json()["detail"]) == (422, True)


def test_a_backtest_gives_its_ranking_and_each_forecast(service):
    request = {**inline("tea"), "models": ["seasonal_naive"], "horizon": 7, "include": ["forecasts"]}
    backtest = service.run("backtests", request)
    (row,) = records(exported(service, "backtests", backtest))
    assert (row["rank"], float(row["forecast_rmse"])) == ("1", backtest["models"][0]["forecast"]["rmse"])
    book = sheets(exported(service, "backtests", backtest, format="xlsx").content)
    assert len(book["Forecasts"]) == 1 + 7 * len(backtest["origins"])


def test_a_sites_name_cannot_break_the_file_name(service):
    site = 'Café "x";\ty'
    service.store(
        "sales", [{"product": "tea", "date": "2024-01-01", "quantity": 5}], site=site.replace("\t", "%09")
    )
    forecast = service.run("forecasts", {"site": site, "model": "seasonal_naive"})
    name = f"_x_y-2024-01-02-{forecast['id'][:8]}.csv"
    assert exported(service, "forecasts", forecast).headers["content-disposition"] == (
        f"attachment; filename=\"forecast-Caf_{name}\"; filename*=UTF-8''forecast-Caf%C3%A9{name}"
    )


def test_a_key_for_another_site_gets_no_export(service, plan):
    headers = service.key("other", sites=["elsewhere"])
    assert service.http.get(f"/v1/plans/{plan['id']}/export", headers=headers).status_code == 404


def test_text_stays_text_in_both_formats():
    sheet = Sheet("codes", ["product"], lambda: [[code] for code in AWKWARD])
    assert sheets(as_xlsx([sheet]))["Codes"][1:] == [[code] for code in AWKWARD]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(as_xlsx([sheet]))).read("xl/worksheets/sheet1.xml")
    cells = [row[0] for row in csv.reader(io.StringIO(as_csv(sheet).decode()))][1:]
    assert cells == [f"'{code}" for code in AWKWARD[:4]] + AWKWARD[4:]


def test_numbers_stay_numbers_with_either_decimal_mark():
    sheet = Sheet("figures", ["a", "b", "c"], lambda: [[-2.5, 1e-7, 100.0]])
    assert as_csv(sheet).splitlines()[1] == b"-2.5,0.0000001,100"
    assert as_csv(sheet, ",").splitlines()[1] == b"-2,5;0,0000001;100"


def test_more_rows_than_excel_holds_are_refused_and_not_cut_off():
    with pytest.raises(TooLarge, match="as CSV"):
        as_xlsx([Sheet("long", ["a"], lambda: [[1]] * 1_048_576)])


def test_an_experiment_has_a_row_for_each_run(service):
    request = {"study": "forecast", "factors": {"model": ["seasonal_naive", "lm"]}, "replications": 3}
    experiment = service.run("experiments", request)
    rows = records(exported(service, "experiments", experiment))
    assert [(row["model"], int(row["replication"])) for row in rows] == [
        (run["model"], run["replication"]) for run in experiment["runs"]
    ]
    assert {"Runs", "Effects", "Anova"} <= sheets(
        exported(service, "experiments", experiment, format="xlsx").content
    ).keys()
