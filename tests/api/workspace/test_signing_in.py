"""With keys on: the cookie, forged forms, and the limits of a key."""

import pytest

from models.keys import revoke_key
from tests.api.workspace.shop import SITE, plan, stock_shop
from tests.api.workspace.visitor import SHOP, sign_in, visit

COUNT = "Store the count", {"Units counted": 99}


def stock_of_tea(service, key):
    answer = service.http.get(f"{SITE}/products", params={"product": "tea"}, headers=key)
    return answer.json()["items"][0]["on_hand"]


def test_a_key_becomes_a_cookie_until_signing_out(service_with):
    stock_shop(service_with())
    service = service_with(root_path="/restock")
    key, wanted = service.key("buyer"), f"/restock{SHOP}/product?code=tea"
    wrong = visit(service.http, wanted).press("Sign in", {"Key": "guess"})
    assert (wrong.status, list(service.http.cookies)) == (403, [])
    assert "unknown or revoked" in wrong.note_beside("Key")

    product = sign_in(service.http, key, wanted)
    assert product.url == f"http://localhost{wanted}"
    assert "No key is set" not in product.text
    (cookie,) = service.http.cookies.jar
    assert (cookie.path, cookie.get_nonstandard_attr("SameSite")) == ("/restock", "lax")
    assert cookie.has_nonstandard_attr("HttpOnly")
    assert cookie.value not in key["Authorization"]
    product.press(*COUNT)
    assert stock_of_tea(service, key) == 99

    kept = {"Cookie": f"{cookie.name}={cookie.value}"}
    assert service.http.get(f"/restock{SITE}", headers=kept).status_code == 200
    assert product.press("Sign out").texts("h1") == ["Sign in"]
    assert service.http.get(f"/restock{SITE}", headers=kept).status_code == 401


def test_revoking_a_key_signs_its_browsers_out(service):
    stock_shop(service)
    product = sign_in(service.http, service.key("buyer"), f"{SHOP}/product?code=tea")
    with service.database.write() as connection:
        revoke_key(connection, "buyer")
    assert product.press(*COUNT).status == 401
    assert visit(service.http, product.url).texts("h1") == ["Sign in"]


@pytest.mark.parametrize("target", ["//shop.example/workspace/", "https://shop.example/workspace/"])
def test_signing_in_leads_only_into_the_workspace(service, target):
    key = service.key("buyer")["Authorization"].split()[1]
    answer = service.http.post(
        "/workspace/sign-in", data={"key": key, "next": target}, follow_redirects=False
    )
    assert answer.headers["location"] == "/workspace"


def test_no_write_takes_a_cookie_alone_or_comes_from_another_page(service):
    stock_shop(service)
    address, fields = visit(service.http, f"{SHOP}/product?code=tea").form_of(*COUNT)
    foreign = {"Sec-Fetch-Site": "cross-site"}
    assert service.http.post(address, data=fields, headers=foreign).status_code == 403

    key = service.key("buyer")
    address, fields = sign_in(service.http, key, f"{SHOP}/product?code=tea").form_of(*COUNT)
    assert service.http.post(address, data=fields, headers=foreign).status_code == 403
    assert service.http.post(f"{SITE}/products", json={"items": []}).status_code == 401
    routes = [each for each in service.http.app.routes if "POST" in getattr(each, "methods", ())]
    writes = [
        e.path.format(site="shop")
        for e in routes
        if e.path.startswith("/workspace") and "sign-in" not in e.path
    ]
    assert len(writes) > 15
    assert {service.http.post(each, data={**fields, "token": "0"}).status_code for each in writes} == {403}
    assert stock_of_tea(service, key) == 5


def test_a_read_only_key_sees_the_orders_and_cannot_place_them(service):
    stock_shop(service)
    plan(service)
    address, fields = visit(service.http, f"{SHOP}/today").form_of("Accept all")
    today = sign_in(service.http, service.key("board", read_only=True))
    assert "Coffee" in today.text
    assert today.texts("button") == ["Sign out"]
    assert service.http.post(address, data=fields | today.form_of("Sign out")[1]).status_code == 403
    assert service.stored("open-orders") == []
    assert today.press("Sign out").texts("h1") == ["Sign in"]


def test_a_site_key_reaches_only_its_site(service):
    stock_shop(service)
    service.ok("PUT", "/v1/sites/north", {})
    schedule = service.ok(
        "POST", "/v1/schedules", {"kind": "plans", "request": {"site": "shop"}, "cron": "0 5 * * *"}
    )
    today = sign_in(service.http, service.key("north", sites=["north"]))
    assert today.url.endswith("/sites/north/today")
    assert "shop" not in today.follow("north").text
    token, file = today.form_of("Sign out")[1], {"file": ("stock.csv", "product,on_hand\ntea,99")}
    answers = [
        service.http.get(f"{SHOP}/products"),
        service.http.post(f"{SHOP}/plan", data=token),
        service.http.post("/workspace/example", data=token),
        service.http.post(
            "/workspace/import?kind=stock", data={**token, "site": "shop", "store": "y"}, files=file
        ),
        service.http.post(f"/workspace/sites/north/schedule/remove?id={schedule['id']}", data=token),
    ]
    assert [each.status_code for each in answers] == [403, 403, 403, 403, 404]
