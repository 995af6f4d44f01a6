"""The bodies of the routes that make the service run by itself, by operation id."""

from typing import Any

from api.examples.stored import SITE

_EACH_MORNING = {
    "kind": "plans",
    "request": {"site": SITE},
    "cron": "0 5 * * *",
    "wait_for_sales_minutes": 60,
}

AUTOMATION_EXAMPLES: dict[str, dict[str, Any]] = {
    "create_schedule": _EACH_MORNING,
    "put_schedule": {**_EACH_MORNING, "accept_below": 250},
    "create_webhook": {"url": "https://erp.example/restock", "events": ["plan.accepted", "job.failed"]},
}
