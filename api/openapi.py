"""The OpenAPI document: its guide, its order, its examples, its errors and its keys."""

import json
import re
from typing import Any

from fastapi import FastAPI

from api.access import is_public
from api.errors import PROBLEM_JSON
from api.examples import AUTOMATION_EXAMPLES, SITE, STORED_EXAMPLES
from api.examples.stored import WORKSPACE_EXAMPLES
from api.openapi_clients import suit_generators

Json = dict[str, Any]

DESCRIPTION = """\
Restock turns sales history into order plans: what to order, when, and on which truck.

1. Under **Import files**, upload your sales and then your products, as CSV or Excel files.
2. Under **Plans**, open *Create plan*, choose the example *From a site's stored data* and press **Execute**.
   The other examples bring their own data, so you can try them first.
3. Open the plan on the **[home page](./)**. It shows what to order today, and has the orders for download.

If the service has keys, press **Authorize** first. Quantities are in each product's own unit, money is in
your one currency, and a *period* is a day, a week or a month, as `frequency` says.
"""

TAGS = {
    "Import files": "Start here: upload sales, products and open orders as CSV or Excel files.",
    "Sites": "A site is one place that holds stock. Set its time zone, currency, trucks and suppliers.",
    "Sales": "What was sold, as JSON, for a system that sends it each day.",
    "Products and stock": "Prices, costs, lead times, order sizes and the stock on hand.",
    "Open orders": "What is on its way, and what has arrived.",
    "Customer orders": "Optional: sales that are booked ahead.",
    "Covariates and judgements": "Optional: what else moves demand, such as prices or a coming event.",
    "Forecasts": "How much will sell. A plan makes its own forecast, so you can skip this.",
    "Plans": "What to order and when. Accept a plan to record today's orders as placed.",
    "Workspace": "What the buyer's pages show and do: drafts, the cost of an edit, and the manager's views.",
    "Reports": "Any result as a page with charts, to read or print.",
    "Export files": "Orders and other results as CSV or Excel files.",
    "Policies": "Standing rules for an ERP: reorder points and order-up-to levels.",
    "Evaluations": "What your own orders earn, or what Restock would have earned on past sales.",
    "Backtests": "Which model would have forecast your sales best.",
    "Diagnostics": "The patterns in your sales, and those that a model misses.",
    "Simulations": "The risk in some orders or a policy, and made-up sales to try things on.",
    "Experiments": "Compare models or methods over many simulated runs.",
    "Jobs": "Follow or cancel work that is under way.",
    "Schedules": "Run a job at set times, such as a plan each morning, and accept its small orders.",
    "Webhooks": "Be told when a job ends or a plan is accepted, with no need to poll.",
    "Operations": "Health, readiness and metrics, for whoever runs the service.",
}

SWAGGER_PARAMETERS = {
    "docExpansion": "none",
    "tryItOutEnabled": True,
    # Drawing every schema, or colouring a result of megabytes, freezes the page.
    "defaultModelsExpandDepth": -1,
    "syntaxHighlight": False,
    "validatorUrl": None,
}

SUGGESTED_WAIT_SECONDS = 60


def describe(app: FastAPI) -> None:
    generate = app.openapi

    def document() -> Json:
        if app.openapi_schema is None:
            app.openapi_schema = _completed(_with_named_lists(generate()))
        return app.openapi_schema

    app.openapi = document  # type: ignore[method-assign]


def _with_named_lists(document: Json) -> Json:
    """FastAPI calls a list of jobs `Page_Job_`, which a generated client would keep."""
    renamed: Json = json.loads(re.sub(r"\bPage[_\[](\w+?)[_\]](?=\")", r"\1List", json.dumps(document)))
    return renamed


def _completed(document: Json) -> Json:
    components = document["components"]
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    for schema in components["schemas"].values():
        _describe_the_obvious(schema)
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "From `restock keys create NAME`."}
    }
    document["tags"] = [{"name": name, "description": about} for name, about in TAGS.items()]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            operation["summary"] = operation["summary"].capitalize()
            _add_errors(operation["responses"])
            for parameter in operation.get("parameters", ()):
                _drop_null(parameter["schema"])
            if method != "delete":
                _add_examples(operation)
            if not is_public(path):
                operation["security"] = [{"key": []}, {}]
    suit_generators(document)
    return document


def _describe_the_obvious(schema: Json) -> None:
    fields = schema.get("properties", {})
    if "const" in fields.get("name", ()):
        fields["name"].setdefault("description", f"Always `{fields['name']['const']}`.")
    if fields.keys() == {"items", "next"}:
        schema.setdefault("description", "One page of a list.")


def _add_errors(responses: Json) -> None:
    problem = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    responses.pop("422", None)
    responses["4XX"] = {"description": "Refused. `detail` says what to change.", "content": problem}
    responses["503"] = {"description": "Try again after `Retry-After`.", "content": problem}


def _drop_null(schema: Json) -> None:
    """A parameter can be left out but never null. Without the union, the page offers its choices."""
    forms = [form for form in schema.get("anyOf", ()) if form != {"type": "null"}]
    if len(forms) == 1:
        del schema["anyOf"]
        schema.update(forms[0] | schema)


def _add_examples(operation: Json) -> None:
    """The page fills its forms with these."""
    suggested = {("path", "site"): SITE, ("query", "wait"): SUGGESTED_WAIT_SECONDS}
    for parameter in operation.get("parameters", ()):
        if example := suggested.get((parameter["in"], parameter["name"])):
            parameter["example"] = example
    if body := (STORED_EXAMPLES | AUTOMATION_EXAMPLES | WORKSPACE_EXAMPLES).get(operation["operationId"]):
        operation["requestBody"]["content"]["application/json"]["example"] = body
