"""Files of the kinds that real exports showed: each is read rightly, or its doubt comes with the answer."""

import json
import tomllib
from collections import Counter
from dataclasses import dataclass
from urllib.parse import parse_qsl

import pytest

from api.importing.options import REPEATABLE
from tests.api.importing.files import EXPORTS, open_orders_in, products_in, sales_in
from worker.questions import Unclear

AWKWARD = EXPORTS.with_name("awkward")
RIGHT = json.loads((AWKWARD / "right.json").read_text("utf-8"))
ANSWERS = {
    "ledger_in_out.csv": {"where": "Type:OUT"},
    "mb51_movements.csv": {"where": "Movement Type:601", "sales_sign": "negative"},
    "mb51_mostly_issues.csv": {"where": "Movement Type:601", "sales_sign": "negative"},
    "shopify_refunded.csv": {"where": "Financial Status:paid"},
    "money_as_quantity.csv": {"column": "quantity:Boxes Shipped"},
    "gbk_few_names.csv": {"encoding": "gbk"},
    "price_list_asks_for_stock.csv": {"column": "price:Tarif"},
}
REFUSED = {
    "one_product_weekly.csv": "Temperature.*set `product`",
    "wide_formula_without_value.xlsx": "formula",
}
OTHER_WORDS = {
    f"{kind}-{number}": case
    for kind, cases in tomllib.loads(EXPORTS.with_name("other_words.toml").read_text("utf-8")).items()
    for number, case in enumerate(cases, 1)
}


@dataclass
class Outcome:
    stored: dict | None
    questions: list
    first: str | None = None
    last: str | None = None


def outcome_of(content, route, field, given):
    options = {name: [value] if name in REPEATABLE else value for name, value in given.items()}
    try:
        read = {"sales": sales_in, "products": products_in, "open-orders": open_orders_in}[route](
            content, **options
        )
    except Unclear as refusal:
        return Outcome(None, refusal.questions)
    if route == "products":
        stored = {item.product: getattr(item, field) for item in read.items}
    else:
        sums = Counter()
        for product, _, quantity, *_ in (
            read.lines if route == "sales" else [(i.product, 0, i.quantity) for i in read.items]
        ):
            sums[product] += quantity
        stored = {product: total for product, total in sums.items() if total}
    return Outcome(stored, read.summary.questions, read.summary.first_date, read.summary.last_date)


def check(content, case):
    query, read_as = case.get("query", {}), (case.get("route", "sales"), case.get("field"))
    outcome = outcome_of(content, *read_as, query)
    if outcome.stored != case["right"] and "answer" in case:
        assert case["answer"] in [each.options for asked in outcome.questions for each in asked.choices]
        outcome = outcome_of(content, *read_as, query | case["answer"])
    assert outcome.stored == case["right"], outcome.questions
    assert (outcome.first, outcome.last) == (case.get("first", outcome.first), case.get("last", outcome.last))


@pytest.mark.parametrize("name", sorted(RIGHT.keys() - REFUSED.keys()))
def test_an_awkward_file(name):
    right = RIGHT[name]
    case = right | {"right": right["totals"], "query": dict(parse_qsl(right.get("query", "")))}
    case |= {"first": right["first_date"]} if "first_date" in right else {}
    check((AWKWARD / name).read_bytes(), case | ({"answer": ANSWERS[name]} if name in ANSWERS else {}))


@pytest.mark.parametrize(("name", "cause"), REFUSED.items())
def test_a_file_that_only_its_owner_can_complete_is_refused(name, cause):
    with pytest.raises(Unclear, match=cause):
        sales_in((AWKWARD / name).read_bytes())


@pytest.mark.parametrize("name", OTHER_WORDS)
def test_the_same_kind_in_other_words(name):
    case = OTHER_WORDS[name]
    check(case["text"].replace(" // ", "\n").encode(case.get("encoding", "utf-8")), case)
