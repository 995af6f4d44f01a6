"""Shelf life, lots, price breaks, purchase units, second suppliers and suppliers' terms from files."""

import pytest

from domain.errors import InvalidInput
from tests.api.importing.files import fields_of, open_orders_in, products_in, xlsx
from tests.api.test_ordering import day, plan, shop, warned
from tests.api.test_suppliers import inputs_of

BREAKS = [{"from_quantity": 100, "unit_cost": 2.5}, {"from_quantity": 500, "unit_cost": 2.2}]
CASE = {"name": "Case", "size": 24}


@pytest.mark.parametrize(
    ("names", "cells", "frequency", "terms"),
    [
        ("Shelf life", "4", "day", {"shelf_life": 4}),
        ("Shelf life", "0", "day", {"shelf_life": None}),
        ("Haltbarkeit", "2 Wochen", "day", {"shelf_life": 14}),
        ("Shelf life (days)", "20", "week", {"shelf_life": 2}),
        ("Shelf life (days)", "3", "week", {"shelf_life": 1}),
        ("Shelf life (years)", "2", "month", {"shelf_life": 24}),
        ("Price breaks", "100: 2,50 € | 500+ @ 2,20", "day", {"price_breaks": BREAKS}),
        (
            "Break qty\tBreak cost\tBreak 2 qty\tBreak price 2",
            "100\t2.5\t500\t2.2",
            "day",
            {"price_breaks": BREAKS},
        ),
        ("Purchase unit", "Case of 24", "day", {"purchase_unit": CASE}),
        ("Purchase UoM\tPurchase unit size", "Case\t24", "day", {"purchase_unit": CASE}),
        ("Purchase unit\tUnits per case", "Case\t24", "day", {"purchase_unit": CASE, "pack_size": 24}),
        ("Purchase unit\tOrder multiple", "EA\t24", "day", {"pack_size": 24}),
        ("Weight (kg)\tVolume", "0.25\t3", "day", {"weight": 0.25, "volume": 3}),
        ("Waste cost\tOldest first", "0.1\t60%", "day", {"waste_cost": 0.1, "oldest_first": 0.6}),
        ("delays", "2: 20%", "day", {"delays": [{"periods": 2, "probability": 0.2}]}),
        ("short_deliveries", "80%: 0.1", "day", {"short_deliveries": [{"share": 0.8, "probability": 0.1}]}),
        (
            "Supplier\tLead time\tSupplier 2\tSupplier 2 cost\tSecond lead time (weeks)",
            "Far\t30\tNear\t3.5\t1",
            "day",
            {
                **{"supplier": "Far", "lead_time": 30},
                "sources": [
                    {"supplier": "Far", "lead_time": 30},
                    {"supplier": "Near", "unit_cost": 3.5, "lead_time": 7},
                ],
            },
        ),
    ],
)
def test_a_term_is_read_from_its_columns(names, cells, frequency, terms):
    read = products_in(f"sku\t{names}\nA\t{cells}", frequency)
    assert (fields_of(read), read.warnings) == ([{"product": "A", **terms}], [])


@pytest.mark.parametrize(
    ("names", "cells", "code"),
    [
        ("Weight", "500 g", "term_left_out"),
        ("Weight", "1.250", "term_left_out"),
        ("Weight", "-1", "term_left_out"),
        ("Weight (kg);Weight (lb)", "1;2", "several_columns"),
        ("Shelf life", "see label", "term_left_out"),
        ("min_stock", "n/a", "term_left_out"),
        ("Expiry date", "03/04/2025", "term_left_out"),
        ("Price breaks", "100: 2 | 200: 3", "term_left_out"),
        ("Break qty", "100", "term_left_out"),
        ("Second supplier", "Near", "term_left_out"),
    ],
)
def test_a_column_that_the_first_release_ignored_never_refuses_a_file(names, cells, code):
    read = products_in(f"sku;stock;{names}\nA;5;{cells}")
    assert fields_of(read) == [{"product": "A", "on_hand": 5}]
    assert [each.code for each in read.warnings] == [code]


def test_such_a_column_has_its_own_decimal_mark_and_does_not_pick_the_sheet():
    read = products_in("sku;weight;price\nA;0.5;2,50")
    assert fields_of(read) == [{"product": "A", "price": 2.5, "weight": 0.5}]
    book = xlsx(One=[["sku", "weight"], ["A", 2]], Two=[["sku", "price"], ["A", 3]])
    assert fields_of(products_in(book)) == [{"product": "A", "price": 3}]


def test_rows_with_different_last_dates_are_lots():
    content = "sku,batch,qty,best before\nA,1,4,2025-03-20\nA,2,6,2025-03-13\nB,3,5,\n"
    lots = [{"quantity": 6, "last_date": "2025-03-13"}, {"quantity": 4, "last_date": "2025-03-20"}]
    assert fields_of(products_in(content)) == [
        {"product": "A", "on_hand": 10, "lots": lots},
        {"product": "B", "on_hand": 5},
    ]
    with pytest.raises(InvalidInput, match="repeated_products=add_stock"):
        products_in(content + "A,4,1,2025-03-13")
    added = products_in(content + "A,4,1,2025-03-13", repeated_products="add_stock").items[0]
    assert (added.on_hand, [lot.quantity for lot in added.lots]) == (11, [7, 4])


def test_an_open_order_keeps_its_supplier():
    read = open_orders_in("PO,Vendor,sku,eta,qty\nP1,Mill,A,2024-03-13,4\nP1,,B,2024-03-13,4")
    assert [each.supplier for each in read.items] == ["Mill", "Mill"]


def imported(service, what, text):
    return service.http.post(f"/v1/sites/shop/{what}/import", content=text)


def test_a_method_leaves_out_an_imported_term_and_refuses_a_posted_one(service):
    shop(service)
    text = f"sku,stock,Min stock,Shelf life,Expiry,Weight\ntea,30,20,3,{day(1)},2\n"
    assert imported(service, "products", text).status_code == 200
    quick = {"method": "wagner_whitin", "model": "seasonal_naive"}
    made = plan(service, **quick)
    told = [each["detail"] for each in made["warnings"] if each["code"] == "optional_term_left_out"]
    assert (len(told), made["totals"]["wasted"]) == (3, 0)
    assert inputs_of(service, only=["tea"])[1]["totals"]["wasted"] == pytest.approx(10)
    service.store("products", [{"product": "tea", "shelf_life": 3}])
    assert service.stored("products")[1]["optional_terms"] == ["lots", "min_stock"]
    refused = service.ended(service.submit("plans", {"site": "shop", **quick}))
    assert "`shelf_life`" in refused["error"]["detail"]


def test_a_new_supplier_takes_the_place_of_stored_sources(service):
    imported(service, "products", "sku,supplier,second supplier\ntea,Far,Near\n")
    imported(service, "products", "sku,supplier\ntea,Far\n")
    assert len(service.stored("products")[0]["sources"]) == 2
    imported(service, "products", "sku,supplier\ntea,Other\n")
    assert service.stored("products")[0]["sources"] is None


def test_a_suppliers_file_is_merged_over_the_sites_suppliers(service):
    stored = {"name": "Mill", "lead_time": 2, "free_from": 9, "order_days": ["monday"]}
    shop(service, site={"currency": "EUR", "suppliers": [stored]}, supplier="Mill")
    text = (
        "Vendor;Minimum order value;Delivery fee;Free from;Working days;Closed;Max weight\n"
        "MILL;1.200 €;12,50;null;Mo-Fr;01/08/2025 to 03/08/2025, 24/12/2025;900\n"
        "Mil;50;;;;;\n"
    )
    answer = imported(service, "suppliers", text).json()
    assert (answer["added"], answer["changed"], warned(answer, "supplier_not_used")) == (1, 1, {None})
    site = service.get("/v1/sites/shop")
    mill = {name: value for name, value in site["suppliers"][0].items() if value is not None}
    assert (site["currency"], mill.pop("vehicle")["max_weight"]) == ("EUR", 900)
    assert mill == {
        **{"name": "Mill", "lead_time": 2, "order_days": ["monday"], "min_value": 1200, "order_cost": 12.5},
        "working_days": ["monday", "tuesday", "wednesday", "thursday", "friday"],
        "closed_dates": ["2025-08-01", "2025-08-02", "2025-08-03", "2025-12-24"],
    }
    assert service.store("suppliers", [{"name": "mill", "min_value": 1200}]) == (0, 0, 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("supplier,fee\nA,1\na,2", "Line 3: 'a' is also on line 2"),
        ("supplier,fee\nA,free", "Line 2: under 'fee'"),
        ("supplier,closed\nA,2025-03-13 to 2025-03-01", "ends before it begins"),
        ("supplier,closed\nA,1990-01-01 to 2090-01-01", "over 5,000 closed days"),
        ("supplier,trip cost\nA,50", "`capacity`"),
        ("supplier,colour\nA,red", "No column was recognised"),
    ],
)
def test_a_bad_suppliers_file_is_refused_whole(service, text, cause):
    service.ok("PUT", "/v1/sites/shop", {})
    answer = imported(service, "suppliers", text)
    assert (answer.status_code, service.stored("suppliers")) == (422, [])
    assert cause in answer.json()["detail"]
