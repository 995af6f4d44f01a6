"""A program written against a release keeps working. `record.py` writes each release's folder."""

import copy
import json
from pathlib import Path

import pytest

from tests.promises import interface
from tests.promises.compatibility import Comparison

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.fixture(scope="module")
def current():
    return interface.openapi()


@each_release
def test_no_route_or_field_of_a_release_is_broken(release, current):
    assert list(Comparison(json.loads((release / "openapi.json").read_text()), current).breaks()) == []


@each_release
def test_no_command_flag_or_setting_of_a_release_is_broken(release):
    old, new = json.loads((release / "commands.json").read_text()), interface.commands()
    assert set(old["settings"]) <= set(interface.settings())
    for name, command in old["commands"].items():
        before, after = command["parameters"], new[name]["parameters"]
        assert all(flag in before for flag, each in after.items() if each["required"]), name
        for flag, each in before.items():
            assert after[flag]["default"] == each["default"], (name, flag)
            assert after[flag]["required"] <= each["required"], (name, flag)
            assert set(each["choices"]) <= set(after[flag]["choices"]), (name, flag)


def test_the_schemas_of_real_terms_keep_their_names(current):
    """Until a release records them. Generated clients name their classes after them."""
    assert current["components"]["schemas"].keys() >= {
        *("Delay", "ShortDelivery", "Lot", "PriceBreak", "PurchaseUnit", "Source", "SupplierOrder"),
        *(
            "OpenOrderAdvice",
            "SupplierTerms",
            "SupplierProfile",
            "DeliveryRecord",
            "WasteEntry",
            "WasteEntries",
        ),
    }


def schema(document, name):
    return document["components"]["schemas"][name]


@pytest.mark.parametrize(
    ("change", "report"),
    [
        (lambda new: new["paths"].pop("/v1/jobs"), "GET /v1/jobs is gone"),
        (lambda new: new["paths"]["/v1/jobs"]["get"]["parameters"].pop(0), "is gone"),
        (lambda new: schema(new, "Totals")["properties"].pop("profit"), "/totals/profit is gone"),
        (
            lambda new: schema(new, "Job")["properties"]["progress"].update(type="string"),
            "/progress was number",
        ),
        (lambda new: schema(new, "Series")["required"].append("groups"), "/groups is now required"),
        (
            lambda new: schema(new, "PlanRequest")["properties"]["time_limit"].update(maximum=5),
            "tighter maximum",
        ),
        (
            lambda new: schema(new, "PlanRequest")["properties"]["time_limit"].update({"x-default": 5}),
            "another default",
        ),
        (lambda new: schema(new, "SiteUpdate")["properties"]["frequency"]["enum"].pop(), "fewer values"),
        (lambda new: schema(new, "Series")["properties"].update(colour={"type": "string"}), None),
        (lambda new: schema(new, "SiteUpdate")["properties"]["frequency"]["enum"].append("year"), None),
    ],
)
def test_the_check_tells_breaks_from_additions(current, change, report):
    changed = copy.deepcopy(current)
    change(changed)
    found = list(Comparison(current, changed).breaks())
    assert any(report in each for each in found) if report else found == []


def test_a_renamed_schema_is_a_break(current):
    renamed = json.loads(json.dumps(current).replace('/Totals"', '/Sums"'))
    renamed["components"]["schemas"]["Sums"] = renamed["components"]["schemas"].pop("Totals")
    found = list(Comparison(current, renamed).breaks())
    assert "schema Totals is gone" in found
    assert any("/totals is no longer a Totals" in each for each in found)
