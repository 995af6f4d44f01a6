"""The OpenAPI document explains itself, and its examples run."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from api.app import create_app
from api.examples import EXAMPLES, SITE, STORED_EXAMPLES
from api.openapi import TAGS
from models.settings import Settings
from tests.support.client import WEEK, sales_of
from worker.kinds import KINDS

EVERY_EXAMPLE = [(kind, name) for kind, named in EXAMPLES.items() for name in named]


@pytest.fixture(scope="module")
def document(tmp_path_factory):
    return create_app(Settings(data_dir=tmp_path_factory.mktemp("openapi"))).openapi()


@pytest.fixture(scope="module")
def operations(document):
    return [
        {**operation, "path": path, "method": method}
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    ]


def json_body(operation):
    return operation.get("requestBody", {}).get("content", {}).get("application/json")


def test_every_schema_and_field_is_described(document):
    schemas = document["components"]["schemas"]
    silent = [name for name, schema in schemas.items() if not schema.get("description")]
    # Pydantic leaves a field's description out where it only repeats that of the schema referred to.
    silent += [
        f"{name}.{field}"
        for name, schema in schemas.items()
        for field, about in schema.get("properties", {}).items()
        if not about.get("description") and "$ref" not in about
    ]
    assert silent == []


def test_every_operation_and_parameter_is_described(operations):
    silent = [each["operationId"] for each in operations if not each.get("description")]
    silent += [
        f"{each['operationId']}: {parameter['name']}"
        for each in operations
        for parameter in each.get("parameters", ())
        if not parameter.get("description")
    ]
    assert silent == []


def test_names_read_well_in_a_generated_client(document, operations):
    ids = [each["operationId"] for each in operations]
    assert len(ids) == len(set(ids))
    assert [each for each in ids if not re.fullmatch(r"[a-z]+(_[a-z]+){1,3}", each)] == []
    assert [name for name in document["components"]["schemas"] if not name.isalnum()] == []


def test_every_reference_leads_to_a_schema(document):
    assert (
        set(re.findall(r"#/components/schemas/(\w+)", str(document)))
        <= document["components"]["schemas"].keys()
    )


def test_every_operation_belongs_to_a_described_step_of_the_work(document, operations):
    assert {tag for each in operations for tag in each["tags"]} == set(TAGS)
    order = [tag["name"] for tag in document["tags"]]
    assert order.index("Import files") < order.index("Plans") < order.index("Reports")


def test_every_json_body_has_an_example_that_fits_its_schema(document, operations):
    import jsonschema_rs

    for body in filter(None, map(json_body, operations)):
        examples = [each["value"] for each in body.get("examples", {}).values()] or [body["example"]]
        for example in examples:
            jsonschema_rs.validate({**body["schema"], "components": document["components"]}, example)


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_opens_on_an_example_that_needs_no_stored_data(document, kind):
    first, *others = json_body(document["paths"][f"/v1/{kind}"]["post"])["examples"].values()
    assert others
    assert first["summary"]
    assert "site" not in first["value"]


@pytest.mark.parametrize(("kind", "name"), EVERY_EXAMPLE)
def test_an_example_runs_as_it_stands_and_has_a_report(service, kind, name):
    request = EXAMPLES[kind][name]["value"]
    if "site" in request:
        first = datetime.now(UTC).date() - timedelta(35)
        service.store("sales", sales_of("bread", first, WEEK * 5), SITE)
        service.store("products", STORED_EXAMPLES["post_products"]["items"][:1], SITE)
    result = service.run(kind, request)
    report = f"/v1/{kind}/{result['id']}/report"
    assert "<h2>" in service.http.get(report).raise_for_status().text
    for entry in result.get("products", ())[:1]:
        page = service.http.get(report, params={"product": entry["product"]}).raise_for_status()
        assert f": {entry['product']}</h1>" in page.text


def test_the_examples_of_stored_data_lead_to_an_accepted_plan(service, operations):
    by_id = {each["operationId"]: each for each in operations}
    for name, body in STORED_EXAMPLES.items():
        method, path = by_id[name]["method"], by_id[name]["path"]
        plan = service.run("plans", {"site": SITE, "method": "order_up_to"}) if "{id}" in path else {}
        answer = service.ok(method, path.format(site=SITE, id=plan.get("id")), body)
    assert {each["product"] for each in answer["items"]} >= {"bread"}
