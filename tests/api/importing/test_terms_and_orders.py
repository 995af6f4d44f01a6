import pytest

from domain.errors import InvalidInput
from tests.api.importing.files import fields_of, open_orders_in, products_in

TERMS = {"product": "007", "price": 2.5, "unit_cost": 1.25, "on_hand": 1200, "lead_time": 3, "supplier": "S"}


@pytest.mark.parametrize(
    "header",
    [
        "product;price;unit_cost;on_hand;lead_time;supplier",
        "Item No.;Sales Price;Cost;Quantity On Hand;Lead time (days);Vendor",
        "Artículo;PVP;Coste;Existencias;Plazo de entrega;Proveedor",
        "Código do produto;Preço;Custo;Estoque;Prazo;Fornecedor",
        "Artikelnummer;VK-Preis (€);EK;Bestand;Lieferzeit in Tagen;Lieferant",
        "Référence;Prix de vente;Prix d'achat;Stock;Délai;Fournisseur",
    ],
)
def test_terms_are_read_in_five_languages(header):
    assert fields_of(products_in(f"Title\n{header}\n007;2,50 €;1,25;1.200;3;S\nTotal;;;1.200;;")) == [TERMS]


def test_an_empty_cell_keeps_a_term_and_null_clears_it():
    records = products_in("sku,price,capacity,count date\nA,,null,2024-03-13\nB,,,")
    assert fields_of(records) == [{"product": "A", "capacity": None}]


def test_shares_weekdays_categories_and_the_day_of_a_count_are_read():
    content = (
        "sku;service level;order days;delivery days;category;stock;date\n"
        "A;97,5 %;lunes y jueves;Fr-Mo;Tea;-2;13.03.2024"
    )
    assert fields_of(products_in(content)) == [
        {
            "product": "A",
            "fill_rate": 0.975,
            "order_days": ["monday", "thursday"],
            "delivery_days": ["monday", "friday", "saturday", "sunday"],
            "groups": {"category": "Tea"},
            "on_hand": -2,
            "on_hand_date": "2024-03-13",
        }
    ]


@pytest.mark.parametrize(
    ("name", "cell", "frequency", "terms"),
    [
        ("Lead time (days)", "10", "week", {"lead_time_days": 10}),
        ("lead_time_weeks", "2", "day", {"lead_time": 14}),
        ("Lead time", "2 weeks", "day", {"lead_time": 14}),
        ("Lead time", "7D", "week", {"lead_time_days": 7}),
        ("Lead time (days)", "30", "month", {"lead_time_days": 30}),
        ("lead_time", "2", "week", {"lead_time": 2}),
        ("lead_time", "1.5", "week", {"lead_time_days": 11}),
        ("lead_time", "null", "week", {"lead_time": None, "lead_time_days": None}),
        ("Lead time", "6 weeks", "month", {"lead_time_days": 42}),
        ("lead_time_days", "5", "month", {"lead_time_days": 5}),
        ("lead_time_days", "5", "day", {"lead_time": 5}),
    ],
)
def test_a_lead_time_counts_in_the_sites_periods_or_else_in_days(name, cell, frequency, terms):
    (item,) = products_in(f"sku,{name}\nA,{cell}", frequency).items
    assert item.model_dump(exclude_unset=True, exclude={"product"}) == terms


@pytest.mark.parametrize(
    ("name", "cell", "terms", "warned"),
    [
        ("holding_rate", "0.25", {"holding_rate": 0.25}, False),
        ("Lagerkostensatz", "18%", {"holding_rate": 0.18}, False),
        ("Carrying cost (%)", "25", {"holding_rate": 0.25}, True),
        ("Holding cost", "25%", {"holding_rate": 0.25}, True),
        ("Holding cost", "0.25", {"holding_cost": 0.25}, False),
        ("Backlog", "12", {"backlog": 12}, False),
        ("Backordered", "12", {"backlog": 12}, True),
        ("min_stock", "5", {"min_stock": 5}, False),
        ("Mindestbestand", "5", {"min_stock": 5}, True),
        ("Launch date", "13/03/2025", {"launch_date": "2025-03-13"}, False),
        ("end_date", "2025-03-13", {"end_date": "2025-03-13"}, False),
        ("End date", "2025-03-13", {"end_date": "2025-03-13"}, True),
        ("Sell end date", "31.12.9999", {"end_date": None}, False),
    ],
)
def test_a_term_is_read_and_one_whose_name_may_mean_another_draws_a_warning(name, cell, terms, warned):
    read = products_in(f"sku,{name}\nA,{cell}")
    assert read.items[0].model_dump(mode="json", exclude_unset=True, exclude={"product"}) == terms
    assert [each.code for each in read.warnings] == ["term_may_differ"] * warned


def test_the_worth_of_all_stock_is_not_taken_for_that_of_a_unit():
    assert products_in("sku,stock,Stock value\nA,10,250").items[0].stock_value is None
    assert products_in("sku,stock,stock_value\nA,10,25").items[0].stock_value == 25


def test_stock_in_several_bins_is_added_only_on_request():
    content = "sku,bin,qty\nA,1,4\nA,2,6"
    with pytest.raises(InvalidInput, match=r"Line 3: 'A' is also on line 2.*`repeated_products=add_stock`"):
        products_in(content)
    assert fields_of(products_in(content, repeated_products="add_stock")) == [{"product": "A", "on_hand": 10}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("sku,price\nA,-2", "Line 2: `price` is -2"),
        ("sku,price\nA,free", "Line 2: under 'price', 'free' is not a number"),
        ("sku,fill rate\nA,95", "Line 2: .* 0.95 or 95%"),
        ("sku,holding cost\nA,high", "Line 2: under 'holding cost'"),
        ("sku,order days\nA,sometimes", "Line 2: .* weekdays"),
        ("sku,colour\nA,red", "No column was recognised"),
    ],
)
def test_a_bad_term_is_named_by_line_and_column(content, cause):
    with pytest.raises(InvalidInput, match=cause):
        products_in(content)


def lines_of(records):
    return [(item.reference, item.product, str(item.arrival_date), item.quantity) for item in records.items]


def test_open_orders_hold_what_is_still_to_come():
    content = (
        "Order Reference,Order Date,Status,Order Lines/Product,Order Lines/Expected Arrival,"
        "Order Lines/Quantity,Order Lines/Received Qty\n"
        "P1,01/03/2024,Purchase Order,A,13/03/2024,10,4\n,,,B,14/03/2024,5,\n,,,C,,5,6\n"
        "P2,02/03/2024,Cancelled,A,15/03/2024,10,0"
    )
    records = open_orders_in(content)
    assert lines_of(records) == [
        ("P1", "A", "2024-03-13", 6),
        ("P1", "B", "2024-03-14", 5),
        ("P1", "C", "2024-03-13", 0),
        ("P2", "A", "2024-03-15", 0),
    ]
    assert str(records.items[1].order_date) == "2024-03-01"


def test_an_order_delivered_in_parts_keeps_each_part():
    records = open_orders_in(
        "Bestellung;Artikel;Liefertermin;Offene Menge\n45;A;13.03.2024;4\n45;A;20.03.2024;6"
    )
    assert lines_of(records) == [("45", "A", "2024-03-13", 4), ("45 (2)", "A", "2024-03-20", 6)]


def test_orders_with_no_reference_are_known_by_their_date_with_a_warning():
    records = open_orders_in("sku,eta,qty\nA,2024-03-13,4")
    assert lines_of(records) == [("due 2024-03-13", "A", "2024-03-13", 4)]
    assert [notice.code for notice in records.warnings] == ["no_references"]


@pytest.mark.parametrize("cell", ["€ 2,50", "2.50 USD", "R$ 2,50", "$2.5"])
def test_money_may_carry_its_currency_but_stock_may_not(cell):
    assert products_in(f"sku;price\nA;{cell}").items[0].price == 2.5
    with pytest.raises(InvalidInput, match="is money"):
        products_in(f"sku;stock\nA;{cell}")
