"""A method or policy that does not declare a term refuses it by name."""

import pytest
from pydantic import ValidationError

from domain.errors import InvalidInput
from domain.inventory.contract import Search
from domain.inventory.methods import METHODS, decide
from domain.inventory.policies import PolicyRequest
from domain.inventory.rules.catalog import POLICIES
from domain.inventory.support import BASIC_TERMS, stated_terms
from domain.inventory.terms import ProductTerms, Trade
from tests.domain.inventory.trade_cases import evaluation, instance, plan, single


def refusal(work):
    with pytest.raises(ValidationError) as caught:
        work()
    return caught.value.errors()[0]["ctx"]["error"]


@pytest.mark.parametrize("name", METHODS)
def test_a_method_refuses_a_term_that_it_does_not_declare(name, monkeypatch):
    monkeypatch.setattr(METHODS[name], "supported_terms", BASIC_TERMS - {"pack_size"})
    request = single([10] * 3, pack_size=5)
    fault = refusal(lambda: plan(request, method=name))
    assert f"`{name}` does not support `pack_size`" in fault.detail
    assert fault.pointer == "/products/0/pack_size"
    history = {"demand": None, "series": request["demand"], "replay": {"compare_with": [name]}}
    assert "`pack_size`" in refusal(lambda: evaluation(request, **history)).detail
    found = instance(request)
    with pytest.raises(InvalidInput, match="pack_size"):
        decide(METHODS[name](), found.problem, found.distribution, found.problem.among("a"), Search())
    assert plan(single([10] * 3), method=name).orders


@pytest.mark.parametrize("name", POLICIES)
def test_so_does_a_standing_policy(name, monkeypatch):
    monkeypatch.setattr(POLICIES[name], "supported_terms", BASIC_TERMS - {"vehicle.capacity"})
    suppliers = [{"name": "s", "vehicle": {"capacity": 50}}]
    fault = refusal(lambda: PolicyRequest(**single([10] * 3), suppliers=suppliers, policy=name))
    assert f"`{name}` does not support `vehicle.capacity`" in fault.detail
    assert fault.pointer == "/suppliers/0/vehicle/capacity"


def test_a_new_field_is_a_term_that_nothing_supports_yet():
    class Leaking(ProductTerms):
        evaporation: float | None = None

    trade = Trade(products=[Leaking(product="a"), Leaking(product="b", evaporation=0.1)])
    for method in METHODS.values():
        with pytest.raises(InvalidInput, match="evaporation"):
            method().refuse_unsupported(stated_terms(trade))
