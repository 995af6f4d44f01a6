"""Reading a file: its questions, the buyer's answers, and what is stored."""

import pytest

from tests.api.workspace.visitor import Screen, visit
from tests.support.client import WEEK, days_from

ONE_PRODUCT = "Date,Store,Weekly_Sales\n" + "".join(
    f"{day},1,{sold}\n" for day, sold in zip(days_from("2024-01-01", 98)[::7], WEEK * 2, strict=True)
)


def send(service, text, **fields):
    address, file = "/workspace/import?kind=sales&first=true", {"file": ("sales.csv", text)}
    return Screen(service.http, service.http.post(address, data={"site": "shop", **fields}, files=file))


def test_a_question_is_answered_and_a_sales_file_alone_gives_a_weekly_plan(service):
    asked = send(service, ONE_PRODUCT)
    assert asked.texts("h2") == ["A question about this file"]
    answer = {asked.input("It is all one product, called")["name"]: "tea", "column:Weekly_Sales": "quantity"}
    assert send(service, ONE_PRODUCT, **answer).texts("h2") == ["How it was read"]
    assert service.get("/v1/sites")["items"] == []

    send(service, ONE_PRODUCT, store="yes", **answer).follow("Skip this").press("Make the first plan")
    service.work()
    today = visit(service.http, "/workspace")
    assert today.texts("h1") == ["Orders for the week of 8 Apr 2024"]
    assert float(today.input("Quantity of tea")["value"]) > 0
    assert "Enter recent sales." in today.text
    assert "There is a site 'shop' already" in send(service, ONE_PRODUCT, store="yes", **answer).text


@pytest.mark.parametrize(
    ("text", "said"),
    [('{"a": 1}', "The file is JSON"), ("product,date,quantity\ntea,2024-01-01,lots", "lots")],
)
def test_a_file_that_cannot_be_read_says_why_and_stores_nothing(service, text, said):
    assert said in send(service, text, store="yes").texts("section")[0]
    assert service.get("/v1/sites")["items"] == []
