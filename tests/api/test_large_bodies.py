import asyncio
import json
from typing import Annotated

import pytest
from pydantic import ValidationError, model_validator

from api.bodies import LARGEST_FULLY_CHECKED, LARGEST_ON_THE_LOOP
from api.examples import EXAMPLES
from api.routing import StrictRoute, new_router
from domain.schema import Frozen
from domain.validation import MOST_UNKNOWN_FIELDS, fail_fast_validator
from tests.support.client import inline, sales_of
from worker.kinds import KINDS

JSON = {"Content-Type": "application/json"}
SIZES = [0, LARGEST_ON_THE_LOOP + 1, LARGEST_FULLY_CHECKED + 1]


def post(service, path, body, size, **headers):
    return service.http.post(path, content=json.dumps(body).ljust(size), headers=JSON | headers)


def pointers(answer):
    assert answer.status_code == 422
    return [fault["pointer"] for fault in answer.json()["errors"]]


def routes_with_a_body(service):
    """Each one's method, its path with every name `import`, and whether it takes JSON or a file."""
    found = [
        (method, route.path_format.format(site="import", id="import"), route.body_field is not None)
        for route in service.http.app.routes
        if isinstance(route, StrictRoute)
        and (route.body_field or "requestBody" in (route.openapi_extra or {}))
        for method in route.methods
    ]
    assert {takes_json for *_, takes_json in found} == {True, False}
    return found


def test_a_large_body_is_refused_at_its_first_bad_value(service):
    series = [{"product": f"p{n}", "start": "2024-01-01", "values": ["1,5"] * 730} for n in range(200)]
    assert pointers(service.http.post("/v1/forecasts", json={"series": series})) == ["/series/0/values/0"]


@pytest.mark.parametrize(("size", "faults"), list(zip(SIZES, [3, 3, 1], strict=True)))
def test_a_small_body_has_all_its_faults_named(service, size, faults):
    answer = post(service, "/v1/sites/shop/sales", {"items": sales_of("tea", "2024-01-01", "abc")}, size)
    assert pointers(answer) == [f"/items/{row}/quantity" for row in range(faults)]


def test_a_body_is_the_same_request_at_any_size(service):
    key = {"Idempotency-Key": "monday"}
    assert len({post(service, "/v1/forecasts", inline("tea"), n, **key).json()["id"] for n in SIZES}) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_failing_fast_changes_no_valid_request(kind):
    model = KINDS[kind].request
    for example in EXAMPLES[kind].values():
        fast, usual = (
            validate(example["value"])
            for validate in (fail_fast_validator(model).validate_python, model.model_validate)
        )
        assert (fast, fast.model_dump(exclude_unset=True)) == (usual, usual.model_dump(exclude_unset=True))


class Inner(Frozen):
    default: Annotated[list[int], "a field may have the name of a schema's key"] = []  # noqa: RUF012
    type: dict[str, tuple[int, ...]] | set[int] | None = None


class Outer(Frozen):
    first: Inner | None = None
    rows: list[Inner] | None = None


@pytest.mark.parametrize(
    ("inner", "faults"),
    [
        ({"default": ["x"] * 500}, 1),
        ({"type": {str(n): ["x"] * 20 for n in range(20)}}, 2),
        ({"type": ["x"] * 500}, 2),
        (dict.fromkeys(map(str, range(500))), MOST_UNKNOWN_FIELDS),
    ],
)
def test_any_model_fails_fast_in_every_collection_without_being_marked(inner, faults):
    with pytest.raises(ValidationError) as raised:
        fail_fast_validator(Outer).validate_python({"rows": [inner] * 5})
    assert raised.value.error_count() == faults


@pytest.mark.parametrize("size", SIZES)
def test_only_a_small_body_is_validated_on_the_event_loop_and_each_only_once(service, size):
    on_the_loop, router = [], new_router("Test")

    class Body(Frozen):
        @model_validator(mode="after")
        def note(self):
            on_the_loop.append(asyncio._get_running_loop() is not None)
            return self

    @router.post("/test")
    def take(body: Body):
        return isinstance(body, Body)

    service.http.app.router.routes.extend(router.routes)
    assert post(service, "/v1/test", {}, size).json() is True
    assert on_the_loop == [size == 0]


def test_every_route_answers_a_large_body_as_it_does_a_small_one(service):
    body = '{"items": [7], "series": [7]}'
    for method, path, takes_json in routes_with_a_body(service):
        if takes_json:
            small, large = (
                service.http.request(method, path, content=body.ljust(size), headers=JSON)
                for size in (0, SIZES[-1])
            )
            assert (large.status_code, large.json()) == (422, small.json()), (method, path)


@pytest.mark.parametrize("size", SIZES)
def test_a_validator_that_crashes_is_not_blamed_on_the_body(service, size):
    router = new_router("Test")

    class Body(Frozen):
        @model_validator(mode="after")
        def crash(self):
            raise KeyError

    @router.post("/test")
    def take(body: Body): ...

    service.http.app.router.routes.extend(router.routes)
    assert post(service, "/v1/test", {}, size).status_code == 500


def test_only_a_file_gets_the_upload_limit_whatever_is_named_import(service_with):
    service = service_with(max_body_mb=0.001)
    for method, path, takes_json in routes_with_a_body(service):
        answer = service.http.request(method, path, content=b" " * 2_000, headers=JSON)
        assert (answer.status_code == 413) == takes_json, (method, path)
