from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import WEEK, days_from, sales_of

SALES = "/v1/sites/shop/sales"


def sale(product="tea", date="2024-03-13", quantity=5, **more):
    return {"product": product, "date": date, "quantity": quantity, **more}


def quantities(service):
    return {(row["product"], row["date"]): row["quantity"] for row in service.stored("sales")}


def history(service, **request):
    """The demand that a job is given, by product."""
    forecast = service.run("forecasts", {"site": "shop", "model": "seasonal_naive", **request})
    series = service.get(f"/v1/forecasts/{forecast['id']}/inputs")["series"]
    return {each["product"]: each["values"] for each in series}, forecast


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def test_rows_for_one_day_are_summed_and_a_resent_day_replaces_them(service):
    assert service.store("sales", [sale(quantity=2), sale(quantity=3), sale("jam")]) == (2, 0, 0)
    assert service.store("sales", [sale(quantity=7), sale("jam")]) == (0, 1, 0)
    assert quantities(service) == {("tea", "2024-03-13"): 7, ("jam", "2024-03-13"): 5}


def test_a_day_sent_in_batches_adds_up_and_remembers_a_stock_out(service):
    service.store("sales", [sale(quantity=2, in_stock=False)], mode="add")
    assert service.store("sales", [sale(quantity=0.5)], mode="add") == (0, 1, 0)
    assert service.stored("sales") == [sale(quantity=2.5, in_stock=False)]


def test_a_return_is_stored_and_netted_but_demand_never_goes_below_zero(service):
    service.store("sales", [sale(), sale(quantity=-2), sale(date="2024-03-14", quantity=-4)])
    assert list(quantities(service).values()) == [3, -4]
    assert history(service)[0] == {"tea": [3, 0]}


@pytest.mark.parametrize(
    ("zone", "moment", "day"),
    [
        ("America/Mexico_City", "2024-03-14T01:30:00Z", "2024-03-13"),
        ("Europe/Madrid", "2024-03-30T22:30:00Z", "2024-03-30"),
        ("Europe/Madrid", "2024-03-31T22:30:00Z", "2024-04-01"),
        ("Europe/Madrid", "2024-03-31T23:30:00", "2024-03-31"),
        (None, "2024-03-14T00:30:00+01:00", "2024-03-14"),
    ],
)
def test_a_timestamp_lands_on_the_sites_own_date(service, zone, moment, day):
    service.ok("PUT", "/v1/sites/shop", {"time_zone": zone})
    service.store("sales", [sale(date=moment)])
    assert quantities(service) == {("tea", day): 5}


def test_the_same_day_posted_by_several_clients_at_once_counts_once(service_with):
    clients = [service_with(), service_with()]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda n: clients[n % 2].store("sales", [sale(), sale("jam")]), range(8)))
    assert sorted(answers) == [(0, 0, 0)] * 7 + [(2, 0, 0)]
    assert set(quantities(clients[0]).values()) == {5}


def test_replacing_a_range_drops_a_voided_line_and_spares_other_days_and_sites(service):
    service.store("sales", [sale(), sale("jam"), sale("jam", "2024-03-12")])
    service.store("sales", [sale("jam")], site="depot")
    one_day = {"mode": "replace", "from": "2024-03-13", "to": "2024-03-13"}
    assert service.store("sales", [sale()], **one_day) == (0, 0, 1)
    assert set(quantities(service)) == {("tea", "2024-03-13"), ("jam", "2024-03-12")}
    assert len(service.stored("sales", site="depot")) == 1


def test_daily_posts_to_a_weekly_site_add_up_and_a_part_week_is_unknown(service):
    service.ok("PUT", "/v1/sites/shop", {"frequency": "week"})
    for row in sales_of("tea", "2024-01-01", WEEK * 3 + WEEK[:3]):
        service.store("sales", [row])
    demand, forecast = history(service)
    assert demand == {"tea": [109, 109, 109, None]}
    assert forecast["products"][0]["mean"][0] == pytest.approx(109, rel=0.15)


def test_a_return_on_another_day_is_netted_within_its_week(service):
    service.store("sales", sales_of("tea", "2024-01-01", [10, -4, 1, 1, 1, 1, 1]))
    assert history(service, frequency="week")[0] == {"tea": [11]}


@pytest.mark.parametrize(
    ("frequency", "dates", "following"),
    [
        ("week", ["2024-01-06", "2024-01-13", "2024-01-20"], "2024-01-27"),
        ("month", ["2024-01-01", "2024-02-01", "2024-03-01"], "2024-04-01"),
        ("month", ["2024-01-31", "2024-02-29", "2024-03-31"], "2024-04-01"),
    ],
)
def test_sums_posted_once_a_period_are_whole_periods(service, frequency, dates, following):
    service.ok("PUT", "/v1/sites/shop", {"frequency": frequency})
    service.store("sales", [sale(date=day, quantity=70) for day in dates])
    demand, forecast = history(service)
    assert demand == {"tea": [70, 70, 70]}
    assert forecast["products"][0]["dates"][0] == following
    refusal = service.failure("forecasts", {"site": "shop", "frequency": "day"})
    assert refusal["errors"][0]["pointer"] == "/frequency"


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (sale(date="2204-03-13"), "date"),
        (sale(date="2124-03-13"), "date"),
        (sale(date="13/03/2024"), "date"),
        (sale(date="0001-01-01T00:00:00+12:00"), "date"),
        (sale(quantity="many"), "quantity"),
        (sale(product=""), "product"),
        (sale(product="a\0"), "product"),
        (sale(price=3), "price"),
    ],
)
@pytest.mark.parametrize("good_rows", [1, 1_500])
def test_a_bad_row_is_named_and_nothing_is_stored(service, bad, field, good_rows):
    answer = service.http.post(SALES, json={"items": [sale()] * good_rows + [bad]})
    assert answer.status_code == 422
    assert answer.headers["content-type"] == "application/problem+json"
    assert answer.json()["errors"][0]["pointer"] == f"/items/{good_rows}/{field}"
    assert service.get("/v1/sites")["items"] == []
    assert service.store("sales", [sale()]) == (1, 0, 0)


@pytest.mark.parametrize("number", ["NaN", "Infinity", "1e999"])
def test_a_quantity_that_is_not_finite_is_pointed_at(service, number):
    body = '{"items": [{"product": "tea", "date": "2024-03-13", "quantity": ' + number + "}]}"
    answer = service.http.post(SALES, content=body, headers={"Content-Type": "application/json"})
    assert answer.json()["errors"][0]["pointer"] == "/items/0/quantity"


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ("mode=replace", "/query/from"),
        ("from=2024-03-01&to=2024-03-31", "/query/mode"),
        ("mode=replace&from=2024-03-31&to=2024-03-01", "/query/from"),
        ("mode=replace&from=2024-04-01&to=2024-04-02", "/items/0/date"),
        ("mod=add", "/query/mod"),
        ("mode=sum", "/query/mode"),
    ],
)
def test_a_mode_that_does_not_fit_is_refused(service, query, pointer):
    answer = service.http.post(f"{SALES}?{query}", json={"items": [sale()]})
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, pointer)


def test_silence_is_zero_after_the_first_sale_and_unknown_when_out_of_stock(service):
    service.store("sales", sales_of("tea", "2024-01-01", [1] * 6))
    service.store("sales", [sale("jam", "2024-01-03"), sale("jam", "2024-01-05", 2, in_stock=False)])
    assert history(service)[0]["jam"] == [5, 0, None, 0]


def test_a_day_missing_from_a_steady_feed_is_unknown_until_it_is_marked_complete(service):
    service.store("sales", sales_of("tea", "2024-01-01", WEEK * 3 + [None] + WEEK[1:]))
    demand, forecast = history(service)
    assert demand["tea"][21] is None
    assert "2024-01-22" in next(w["detail"] for w in forecast["warnings"] if w["code"] == "missing_days")
    service.store("sales", [], **{"mode": "replace", "from": "2024-01-22", "to": "2024-01-22"})
    demand, forecast = history(service)
    assert demand["tea"][21] == 0
    assert "missing_days" not in codes(forecast)


def test_a_long_outage_is_unknown_too(service):
    service.store("sales", sales_of("tea", "2024-01-01", WEEK * 3 + [None] * 14 + WEEK))
    assert history(service)[0]["tea"] == WEEK * 3 + [None] * 14 + WEEK


def test_sundays_on_which_a_site_never_sells_are_zero_even_the_latest(service):
    service.store("sales", sales_of("tea", "2024-01-01", [*WEEK[:6], None] * 4))
    demand, forecast = history(service, start="2024-01-29")
    assert demand["tea"] == [*WEEK[:6], 0] * 4
    assert "missing_days" not in codes(forecast)


def test_a_slow_sites_silent_days_are_zeros(service):
    rare = [1 if day % 5 == 0 else None for day in range(101)]
    service.store("sales", sales_of("tea", "2024-01-01", rare))
    assert history(service)[0]["tea"] == [each or 0 for each in rare]


def test_free_text_codes_page_in_full_and_delete_by_product_and_date(service):
    names = ["AB/12", "00042", "Café", "a,b", "=1+1"]
    service.store("sales", [sale(name, day) for name in names for day in days_from("2024-03-01", 3)])
    seen, cursor = [], {}
    while True:
        page = service.get(SALES, limit=4, **cursor)
        seen += [(row["product"], row["date"]) for row in page["items"]]
        if not page["next"]:
            break
        cursor = {"cursor": page["next"]}
    assert len(seen) == 15
    assert set(seen) == set(quantities(service))
    assert service.ok("DELETE", SALES, product="AB/12", **{"from": "2024-03-02"})["removed"] == 2
    assert service.stored("sales", product="AB/12") == [sale("AB/12", "2024-03-01", in_stock=True)]


def test_deleting_a_mistaken_last_day_moves_the_end_of_the_sales_back(service):
    service.store("sales", [*sales_of("tea", "2024-01-01", WEEK), sale("jam", "2024-06-01")])
    service.ok("DELETE", SALES, product="jam")
    assert history(service)[0] == {"tea": WEEK}


def test_a_deleted_site_leaves_nothing_for_a_new_one_of_its_name(service):
    service.store("sales", [sale()])
    service.ok("DELETE", "/v1/sites/shop")
    assert service.http.get(SALES).status_code == 404
    assert service.store("sales", [sale()]) == (1, 0, 0)
