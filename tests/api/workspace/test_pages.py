"""The pages, by their labels. What they store is read back through the API."""

import re
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from urllib.parse import urljoin, urlsplit

import pytest

from tests.api.workspace.shop import SITE, TERMS, day, drafts_by_supplier, on_order, plan, stock_shop
from tests.api.workspace.visitor import SHOP, Screen, sign_in, visit
from tests.support.client import WEEK, sales_of

MARKUP = '<i>a&b</i> "x"/?#:%'


@pytest.fixture
def shop(service):
    stock_shop(service)
    plan(service)
    return service


def page(service, name, **query):
    return visit(service.http, f"{SHOP}/{name}", **query)


def test_every_link_works_under_a_prefix_and_users_text_stays_text(service_with):
    service = service_with()
    stock_shop(service)
    service.store("sales", sales_of(MARKUP, day(-35), WEEK * 5))
    service.store("products", [{"product": MARKUP, "name": MARKUP, "supplier": MARKUP, **TERMS}])
    late = {"reference": MARKUP, "product": MARKUP, "arrival_date": day(-2), "quantity": 1}
    service.store("open-orders", [late])
    plan(service)
    assert "No key is set" in page(service, "today").text
    key, http = service.key("buyer"), service_with(root_path="/tools/restock").http
    service.http.headers.update(key)
    today = sign_in(http, key, "/tools/restock/workspace")
    waiting, seen, marked = ["http://localhost/tools/restock/workspace"], set(), set()
    while waiting:
        address = waiting.pop()
        answer = http.get(address)
        assert answer.status_code == 200, address
        if "/workspace" not in address or "/static/" in address:
            continue
        screen = Screen(http, answer)
        assert screen.all("i") == []
        if MARKUP in screen.text:
            marked.add(urlsplit(screen.url).path.rpartition("/")[2])
        for attribute, link in re.findall(r' (href|src|action)="(?!#|data:)([^"]+)"', answer.text):
            assert link.startswith("/tools/restock/"), (address, link)
            target = urljoin(screen.url, unescape(link))
            if attribute != "action" and target not in seen and "sort=" not in target:
                seen.add(target)
                waiting.append(target)
    assert marked >= {"today", "deliveries", "order", "print", "products", "product", "suppliers", "supplier"}

    accepted = today.press("Accept all", {f"Quantity of {MARKUP}": 7})
    assert urlsplit(accepted.url).path == f"/tools/restock{SHOP}/today"
    assert sorted(each["quantity"] for each in service.stored("open-orders", product=MARKUP)) == [1, 7]


def test_two_buyers_on_one_plan_order_once(shop):
    first, second, third = (page(shop, "today") for _ in range(3))
    assert "Accepted." in first.press("Accept the order to Leaf", {"Quantity of Tea": 40}).text
    ordered = on_order(shop)
    assert (ordered.keys(), ordered["tea"]) == ({"tea", "mate"}, 40)

    same = second.press("Accept the order to Leaf", {"Quantity of Tea": 40})
    assert "Nothing was ordered a second time" in same.text
    other = third.press("Accept all", {"Quantity of Coffee": 33})
    assert (other.status, on_order(shop)) == (409, ordered)
    assert "accepted already" in other.text
    other.press("Accept all")
    assert on_order(shop) == {**ordered, "coffee": 33}
    assert len(shop.stored("open-orders")) == 3
    page(shop, "deliveries").press("Receive all")
    assert [
        code for code in ordered | {"coffee": 33} if "today's draft" in page(shop, "product", code=code).text
    ] == []


def test_buyers_who_accept_at_the_same_moment_order_once(shop):
    screens = [page(shop, "today") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda each: each.press("Accept all"), screens))
    assert sum("Nothing was ordered a second time" in each.text for each in answers) == 3
    assert len(shop.stored("open-orders")) == 3


def test_a_page_of_a_replaced_plan_orders_nothing(shop):
    old = page(shop, "today")
    plan(shop)
    refused = old.press("Accept all")
    assert (refused.status, on_order(shop)) == (409, {})
    assert "newer plan" in refused.text


def test_a_bad_quantity_is_marked_and_the_others_stay_as_typed(shop):
    refused = page(shop, "today").press("Accept all", {"Quantity of Tea": -1, "Quantity of Mate": 77})
    assert (refused.status, on_order(shop)) == (422, {})
    assert "0 or more" in refused.note_beside("Quantity of Tea")
    assert refused.input("Quantity of Mate")["value"] == "77"
    saved = refused.press("Save quantities", {"Quantity of Tea": 0})
    assert "less profit" in saved.note_beside("Quantity of Tea")
    assert (drafts_by_supplier(shop)["Leaf"]["value"], on_order(shop)) == (154, {})


def test_a_late_order_is_marked_and_received_in_part_once_and_then_whole(shop):
    lines = [
        {"reference": "PO-1", "product": e, "arrival_date": day(-3), "quantity": 10} for e in ("tea", "mate")
    ]
    shop.store("open-orders", lines)
    deliveries = page(shop, "deliveries")
    assert "Leaf PO-1 3 days late" in deliveries.text
    order = deliveries.follow("Receive part")
    early = order.press("Receive these", {"Received of Tea": 4, "Came in on": day(1)})
    assert early.note_beside("Came in on") == "That day has not come yet."
    for _ in range(2):
        order.press("Receive these", {"Received of Tea": 4})
    assert on_order(shop) == {"tea": 6, "mate": 10}
    assert "Nothing is on order" in deliveries.press("Receive all").text

    plan(shop)
    (leaf,) = (each for each in shop.stored("suppliers") if each["name"] == "Leaf")
    assert shop.get(f"{SITE}/overview")["suppliers"][1]["record"] == leaf["record"]
    assert "On time 0% of 1 delivery" in page(shop, "suppliers").follow("Leaf").text


def test_a_long_order_is_received_page_by_page_and_printed_whole(service):
    lines = [
        {"reference": "P", "product": f"p{n:02}", "arrival_date": day(), "quantity": 3} for n in range(60)
    ]
    service.store("open-orders", lines)
    second = page(service, "order", reference="P").follow("Next")
    assert "51–60 of 60 lines" in second.press("Receive these", {"Received of p55": 1}).text
    assert {code: units for code, units in on_order(service).items() if units != 3} == {"p55": 2}
    assert len(second.follow("Print").all("tr")) == 61


def test_an_order_is_placed_by_hand_moved_and_cancelled(shop):
    product = page(shop, "product", code="tea")
    for _ in range(2):
        placed = product.press("Place the order", {"Units to order": 9, "Due on": day(2)})
    moved = placed.follow("RS-").press("Change the date", {"New due date": day(5)})
    assert [(e["quantity"], e["arrival_date"]) for e in shop.stored("open-orders")] == [(9, day(5))]
    moved.press("Cancel what")
    assert on_order(shop) == {}


def test_a_product_takes_terms_a_count_and_a_promotion(shop):
    product = page(shop, "products", search="cof").follow("Coffee")
    refused = product.press("Save the terms", {"Pack size": -6, "Selling price": 7.5})
    assert (refused.status, refused.input("Selling price")["value"]) == (422, "7.5")
    assert "greater than" in refused.note_beside("Pack size")
    saved = refused.press(
        "Save the terms", {"Pack size": 6, "Price breaks": "100: 1.8", "Service target (%)": 97}
    )
    counted = saved.press("Store the count", {"Units counted": 11})
    counted.press("Take it out of stock", {"Units thrown away": 2})
    assert [(each["date"], each["quantity"]) for each in shop.stored("waste")] == [(day(), 2)]
    (stored,) = shop.stored("products", product="coffee")
    expected = {"price": 7.5, "pack_size": 6, "fill_rate": 0.97, "on_hand": 11, "lead_time": 1}
    assert stored.items() >= expected.items()
    assert stored["price_breaks"] == [{"from_quantity": 100, "unit_cost": 1.8}]

    promoted = counted.press("Add it", {"What is it?": "Fair", "Change in percent": 30, "Sat": True})
    (judgement,) = shop.stored("judgements")
    assert judgement.items() >= {"product": "coffee", "percent": 30, "weekdays": ["saturday"]}.items()
    promoted.press("Remove Fair")
    assert shop.stored("judgements") == []


def test_a_suppliers_terms_show_on_its_draft(shop):
    terms = {"Cost of one truck": 5, "Units on one truck": 100, "Minimum order value": 400}
    page(shop, "suppliers").follow("Bean").press("Save the terms", terms)
    assert shop.get(SITE)["suppliers"][0]["vehicle"]["capacity"] == 100
    plan(shop, method="auto")
    edited = page(shop, "today").press("Save quantities", {"Quantity of Coffee": 150})
    assert re.search(r"2 trucks on .*, 75% full", edited.text)
    assert "100.00 short of the minimum of 400" in edited.text


def test_a_line_of_fresh_goods_adds_up_and_warns_of_too_much(service):
    stock_shop(service, shelf_life=4, on_hand=0)
    service.store("products", [{"product": "tea", "lots": [{"quantity": 90, "last_date": day()}]}])
    plan(service, method="auto")
    today = page(service, "today")
    sums = [each for each in today.texts("td") if " to sell until " in each]
    assert [" expiring " in each for each in sums].count(True) == 1
    for text in sums:
        demand, rest, total = re.search(r"([\d.]+) to sell until (.*)= ([\d.]+)", text).groups()
        parts = [float(n.replace("− ", "-").replace("+ ", "")) for n in re.findall(r"[+−] [\d.]+", rest)]
        assert float(demand) + sum(parts) == pytest.approx(float(total))
    # An empty shelf covers no days, although sales before the delivery need no cover.
    assert any(each.startswith("0 → ") for each in today.texts("td"))
    assert "before it expires" not in today.text
    assert "before it expires" in today.press("Save quantities", {"Quantity of Mate": 200}).text


def test_a_second_source_is_added_ordered_from_and_removed(shop):
    product = page(shop, "product", code="tea")
    refused = product.press("Add this source", {"Supplier": "Bean", "Unit cost": -1})
    assert refused.status == 422
    added = refused.press("Add this source", {"Unit cost": 3})
    (tea,) = shop.stored("products", product="tea")
    assert [(e["supplier"], e.get("unit_cost")) for e in tea["sources"]] == [("Leaf", None), ("Bean", 3)]
    placed = added.press("Place the order", {"Units to order": 9, "Due on": day(2), "From": "Bean"})
    assert shop.stored("purchase-orders")[0]["supplier"] == "Bean"
    assert "27.00" in placed.follow("RS-").text
    placed.press("Remove Leaf").press("Save this source", {"Pack size": 4})
    (source,) = shop.stored("products", product="tea")[0]["sources"]
    assert (source["supplier"], source["unit_cost"], source["pack_size"]) == ("Bean", 3, 4)


def test_money_and_dates_follow_the_site(shop):
    shop.store(
        "open-orders",
        [{"reference": "P", "product": "tea", "arrival_date": "2031-03-04", "quantity": 617.25}],
    )
    styles = {
        ("EUR", "de-DE"): ("1.234,50 €", "4. März 2031"),
        ("USD", "en-US"): ("$1,234.50", "Mar 4, 2031"),
    }
    for (currency, locale), written in styles.items():
        page(shop, "settings").press("Save the settings", {"Currency": currency, "Dates and numbers": locale})
        printed = page(shop, "order/print", reference="P").text
        assert [each for each in written if each not in printed] == []
    refused = page(shop, "settings").press("Save the settings", {"Time zone": "Mars"})
    assert "Mars" in refused.note_beside("Time zone")


def test_a_schedule_is_made_shown_edited_and_removed(service):
    stock_shop(service)
    made = page(service, "settings").press(
        "Save the schedule", {"Plan at": "05:30", "Mon": True, "Sun": True}
    )
    (schedule,) = service.get("/v1/schedules")["items"]
    assert (schedule["cron"], schedule["kind"], schedule["site"]) == ("30 5 * * 1,7", "plans", "shop")
    assert "Next run" in made.text
    refused = made.press("Save the schedule", {"Accept orders worth less than": -1})
    assert "greater than" in refused.note_beside("Accept orders worth less than")
    paused = refused.press("Save the schedule", {"Accept orders worth less than": 200, "Paused": True})
    (edited,) = service.get("/v1/schedules")["items"]
    assert (edited["id"], edited["cron"], edited["accept_below"]) == (schedule["id"], schedule["cron"], 200)
    assert "It is paused" in paused.text
    paused.press("Remove")
    assert service.get("/v1/schedules")["items"] == []


def test_the_example_shop_takes_one_button(service):
    today = visit(service.http, "/workspace").press("Load the example shop")
    assert "Forecasting and planning" in today.text
    stopped = today.press("Stop")
    assert "No plan yet" in stopped.text
    stopped.press("Plan")
    service.work()
    assert "Accept the order to Butcher" in visit(service.http, "/workspace").texts("button")
