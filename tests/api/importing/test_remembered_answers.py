"""A site remembers the answers for files with the same column names."""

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
