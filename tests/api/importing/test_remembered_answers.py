"""A site remembers the answers for files with the same column names."""

import pytest

from tests.api.importing.files import xlsx
from tests.api.importing.test_import_routes import send, stored

LEDGER = "date,sku,type,qty\n{0},A,IN,100\n{0},A,OUT,7\n"
MONDAY, TUESDAY = "2024-03-11", "2024-03-12"


def codes(answer):
    return [warning["code"] for warning in answer.json()["warnings"] if warning["severity"] != "info"]


def test_a_refusal_can_be_answered_by_picking_and_tomorrow_needs_no_answer(service):
    (asked,) = send(service, LEDGER.format(MONDAY)).json()["questions"]
    assert (asked["column"], asked["option"], asked["required"]) == ("type", "where", True)
    assert asked["values"] == [
        {"value": "IN", "rows": 1, "total": 100},
        {"value": "OUT", "rows": 1, "total": 7},
    ]
    send(service, LEDGER.format(MONDAY), **asked["choices"][1]["options"])
    answer = send(service, "Report of the day\n" + LEDGER.format(TUESDAY))
    assert (answer.json()["file"]["remembered"], codes(answer)) == ({"where": ["type:OUT"]}, [])
    assert "`where=type:OUT`" in answer.json()["warnings"][0]["detail"]
    assert stored(service) == {("A", MONDAY): 7, ("A", TUESDAY): 7}


def test_answers_hold_for_one_site_and_one_set_of_names_until_they_are_forgotten(service):
    file = LEDGER.format(MONDAY)
    send(service, file, where="type:OUT", dry_run=True)
    assert send(service, file).status_code == 422
    send(service, file, where="type:OUT")
    assert service.http.post("/v1/sites/other/sales/import", content=file).status_code == 422
    assert send(service, file.replace("sku", "item")).status_code == 422
    send(service, file, ignore="type", remember=False)
    assert (stored(service), send(service, file).status_code) == ({("A", MONDAY): 107}, 422)


def test_a_value_that_the_answer_never_met_is_named_until_it_is_answered(service):
    send(service, LEDGER.format(MONDAY), where="type:OUT")
    file = LEDGER.format(TUESDAY) + f"{TUESDAY},A,WEB,2"
    assert codes(send(service, file)) == codes(send(service, file)) == ["new_values"]
    send(service, file, where=["type:OUT", "type:WEB"])
    assert (codes(send(service, file)), stored(service)["A", TUESDAY]) == ([], 9)


def test_a_remembered_convention_yields_to_what_the_file_shows(service):
    send(service, "sku;date;qty\nA;03/04/2024;1.250", date_order="day_first", decimal="comma")
    send(service, "sku;date;qty\nA;04/13/2024;1.5")
    send(service, "sku;date;qty\nA;05/04/2024;2.000")
    assert stored(service) == {("A", "2024-04-03"): 1250, ("A", "2024-04-13"): 1.5, ("A", "2024-04-05"): 2000}


def test_a_remembered_encoding_and_columns_hold_for_a_header_in_that_encoding(service):
    file = "Дата;Товар;Штук;Сумма\n{};Чай;2;30"
    send(
        service,
        file.format(MONDAY).encode("cp1251"),
        encoding="cp1251",
        column=["product:Товар", "quantity:Штук"],
    )
    send(service, file.format(TUESDAY).encode("cp1251"))
    send(service, file.format("2024-03-13").encode())
    assert stored(service) == {("Чай", day): 2 for day in (MONDAY, TUESDAY, "2024-03-13")}


def test_what_describes_one_file_alone_is_not_remembered(service):
    send(service, f"date,qty\n{MONDAY},5", product="A")
    send(service, "sku,d_1,d_2\nA,1,2", first_date=MONDAY)
    send(service, f"sku,date,qty\nA,{MONDAY},5\nB,never,1", bad_rows="skip", where="sku:A")
    for file in (f"date,qty\n{TUESDAY},5", "sku,d_1,d_2\nA,3,4", f"sku,date,qty\nA,{MONDAY},5\nB,never,1"):
        assert send(service, file).status_code == 422


def test_a_remembered_sign_is_asked_again_when_the_file_turns(service):
    send(service, f"sku,date,qty\nA,{MONDAY},-5", sales_sign="negative")
    assert send(service, f"sku,date,qty\nA,{TUESDAY},-5").status_code == 200
    assert send(service, f"sku,date,qty\nA,{TUESDAY},5").json()["questions"][0]["option"] == "sales_sign"


def test_a_remembered_sheet_is_asked_again_when_another_appears(service):
    old, new = ([["sku", "date", "qty"], ["A", day, 5]] for day in (MONDAY, TUESDAY))
    send(service, xlsx(Old=old, New=new), sheet="New")
    assert send(service, xlsx(Old=old, New=new)).json()["file"]["sheet"] == "New"
    assert send(service, xlsx(Old=old, New=new, Newer=new)).json()["questions"][0]["option"] == "sheet"


def test_products_and_orders_are_remembered_too(service):
    send(service, "sku,Prijs\nA,4.50", "products", column="price:Prijs")
    send(service, "sku,Prijs\nA,4.75", "products")
    orders = "po,sku,eta,qty,Fase\n1,A,2024-03-20,10,{}"
    send(service, orders.format("Onderweg"), "open-orders", closed="Fase:Klaar")
    assert (service.stored("products")[0]["price"], len(service.stored("open-orders"))) == (4.75, 1)
    send(service, orders.format("Klaar"), "open-orders")
    assert service.stored("open-orders") == []


@pytest.mark.parametrize(("name", "part", "rest"), [("Year", 2023, 2024), ("Category", "Dairy", "Bread")])
def test_a_filter_that_takes_a_part_of_the_sites_rows_holds_for_one_file(service, name, part, rest):
    file = f"sku,date,qty,{name}\nA,{MONDAY},5,{part}\nB,{MONDAY},7,{rest}"
    (notice,) = send(service, file, where=f"{name}:{part}").json()["warnings"]
    assert notice["code"] == "filter_not_remembered"
    send(service, file)
    assert stored(service) == {("A", MONDAY): 5, ("B", MONDAY): 7}


@pytest.mark.parametrize("where", ["Supplier:Acme", "po:1"])
def test_one_suppliers_import_does_not_make_a_later_one_close_the_other_orders(service, where):
    file = "po,sku,eta,qty,Supplier\n1,A,2024-03-20,10,Acme\n2,B,2024-03-20,5,Bolt"
    send(service, file, "open-orders", where=where)
    send(service, file, "open-orders", mode="replace")
    assert len(service.stored("open-orders")) == 2


def test_under_a_remembered_filter_only_a_bare_header_closes_all_orders(service):
    header = "po,sku,eta,qty,Store\n"
    send(service, header + "1,A,2024-03-20,10,North", "open-orders", where="Store:North")
    assert send(service, header + "2,A,2024-03-20,5,South", "open-orders", mode="replace").status_code == 422
    assert send(service, header, "open-orders", mode="replace").json()["removed"] == 1


def test_a_new_answer_outdates_a_remembered_one_that_contradicts_it(service):
    file = f"sku,date,Kpl\nA,{MONDAY},5"
    send(service, file, quantity=1)
    send(service, file, column="quantity:Kpl")
    send(service, f"sku,date,qty\nB,{MONDAY},-5", sales_sign="negative", opposite_sign="skip")
    send(service, f"sku,date,qty\nB,{MONDAY},9\nB,{MONDAY},-2", sales_sign="positive")
    assert stored(service) == {("A", MONDAY): 5, ("B", MONDAY): 7}


def test_a_remembered_series_of_documents_holds_for_new_numbers(service):
    file = "date,doc,sku,qty\n{0},SO-{1},A,7\n{0},GRN-{1},A,90"
    send(service, file.format(MONDAY, 1), where="doc:SO-*")
    answer = send(service, file.format(TUESDAY, 2))
    assert (codes(answer), stored(service)) == ([], {("A", MONDAY): 7, ("A", TUESDAY): 7})
    assert "left out 1." in answer.json()["warnings"][0]["detail"]


def test_a_default_that_is_stated_outdates_a_remembered_answer(service):
    file = "sku,stock\nA,1\nA,2"
    send(service, file, "products", repeated_products="add_stock")
    assert send(service, file, "products").status_code == 200
    assert send(service, file, "products", repeated_products="refuse").status_code == 422
