import pytest

from tests.api.importing.files import EXPORTS, IN_EVERY_EXPORT

SALES = "product,date,quantity\ntea,2024-03-13,5\njam,2024-03-13,2\n"


def send(service, content, what="sales", headers=None, **params):
    return service.http.post(f"/v1/sites/shop/{what}/import", content=content, params=params, headers=headers)


def upload(service, content, **more):
    return service.http.post("/v1/sites/shop/sales/import", files={"file": ("sales.csv", content)}, **more)


def stored(service):
    return {(row["product"], row["date"]): row["quantity"] for row in service.stored("sales")}


@pytest.mark.parametrize(
    "content_type",
    ["", "text/csv", "application/json", "application/x-www-form-urlencoded", "multipart/form-data"],
)
def test_the_raw_body_is_read_whatever_its_content_type(service, content_type):
    answer = send(service, (EXPORTS / "item_ledger.csv").read_bytes(), headers={"Content-Type": content_type})
    assert answer.json()["added"] == 4
    assert stored(service) == IN_EVERY_EXPORT


def test_an_upload_is_known_by_its_content_and_not_by_its_name(service):
    assert upload(service, (EXPORTS / "march.xls").read_bytes()).json()["file"]["format"] == "xls"
    assert stored(service) == IN_EVERY_EXPORT


def test_the_sites_time_zone_decides_the_date(service):
    service.ok("PUT", "/v1/sites/shop", {"time_zone": "America/Mexico_City"})
    send(service, "sku,date,qty\ntea,2024-03-14T01:30:00Z,5")
    assert stored(service) == {("tea", "2024-03-13"): 5}


def test_a_dry_run_counts_the_changes_and_stores_nothing(service):
    answer = send(service, SALES, dry_run=True).json()
    assert (answer["dry_run"], answer["added"], answer["file"]["preview"][0]["product"]) == (True, 2, "tea")
    assert service.get("/v1/sites")["items"] == []
    send(service, SALES)
    assert send(service, SALES.replace(",5", ",6"), dry_run=True).json()["changed"] == 1
    assert stored(service)["tea", "2024-03-13"] == 5


def test_an_option_sent_in_the_form_or_misspelt_is_refused(service):
    assert upload(service, SALES, data={"dry_run": "true"}).status_code == 422
    assert send(service, SALES, dryrun=True).status_code == 422
    assert send(service, SALES, encoding="zlib").json()["errors"][0]["pointer"] == "/query/encoding"
    assert service.get("/v1/sites")["items"] == []


def test_an_ambiguous_file_is_refused_until_the_named_option_is_given(service):
    content = "sku,date,qty\ntea,03/04/2024,5"
    refusal = send(service, content)
    assert (refusal.status_code, refusal.json()["errors"][0]["pointer"]) == (422, "/query/date_order")
    send(service, content, date_order="day_first")
    assert stored(service) == {("tea", "2024-04-03"): 5}


@pytest.mark.parametrize("row", ["tea,2124-03-13,1", "tea,2204-03-13,1", "tea,2024-03-14,many"])
def test_a_bad_last_row_is_named_and_nothing_is_stored(service, row):
    refusal = send(service, SALES + row)
    assert (refusal.status_code, refusal.json()["errors"][0]["pointer"]) == (422, "/lines/4")
    assert service.get("/v1/sites")["items"] == []


def test_the_modes_are_those_of_posting_sales(service):
    send(service, SALES)
    send(service, SALES)
    send(service, SALES, mode="add")
    assert stored(service) == {("tea", "2024-03-13"): 10, ("jam", "2024-03-13"): 4}
    day = {"mode": "replace", "from": "2024-03-13", "to": "2024-03-13"}
    assert "Line 4" in send(service, SALES + "tea,2024-03-14,1", **day).json()["detail"]
    assert send(service, "sku,date,qty\ntea,2024-03-13,5", **day).json()["removed"] == 1


def test_a_file_sent_again_with_its_key_counts_once(service):
    keyed = {"headers": {"Idempotency-Key": "monday"}, "params": {"mode": "add"}}
    assert upload(service, SALES, **keyed).json() == upload(service, SALES, **keyed).json()
    assert upload(service, SALES + "tea,2024-03-14,1", **keyed).status_code == 422
    assert stored(service)["tea", "2024-03-13"] == 5


def test_a_file_over_the_upload_limit_is_refused(service_with):
    service = service_with(max_upload_mb=0.01)
    assert send(service, iter([SALES.encode()] * 500)).status_code == 413
    assert upload(service, SALES * 500).status_code == 413


def test_stock_from_a_second_file_joins_the_terms(service):
    send(service, "sku,price\ntea,5", "products")
    send(service, "sku,qty,date\ntea,12,2024-03-13", "products")
    (tea,) = service.stored("products")
    assert (tea["price"], tea["on_hand"], tea["on_hand_date"]) == (5, 12, "2024-03-13")


def test_a_list_of_open_orders_replaces_the_last_even_when_it_is_empty(service):
    header = "po,sku,order date,due date,qty\n"
    assert send(service, header + "P1,tea,2024-03-01,2024-03-13,5", "open-orders").json()["added"] == 1
    late = send(service, header + "\nP1,tea,2024-03-20,2024-03-13,5", "open-orders")
    assert late.json()["detail"].startswith("Line 3: It is due before")
    assert send(service, header, "open-orders", mode="replace").json()["removed"] == 1


def test_the_openapi_page_offers_a_file_picker_and_every_option(service):
    operation = service.get("/openapi.json")["paths"]["/v1/sites/{site}/sales/import"]["post"]
    media_type, form = next(iter(operation["requestBody"]["content"].items()))
    assert (media_type, form["schema"]["properties"]["file"]["format"]) == ("multipart/form-data", "binary")
    described = {each["name"] for each in operation["parameters"] if each.get("description")}
    assert described >= {"dry_run", "mode", "from", "date_order", "decimal", "column"}
