"""Schemathesis calls every route of a real service. RESTOCK_FUZZ_EXAMPLES raises the number of cases."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support.client import TERMS, sales_of
from tests.support.processes import Served

EXAMPLES = os.environ.get("RESTOCK_FUZZ_EXAMPLES", "3")
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# Random names and ids would only ever find 404s, and a random wait could take minutes.
CONFIG = """
[parameters]
"path.site" = "shop"
"path.id" = "{plan}"
"query.wait" = 0
"""


def test_no_request_gets_a_server_error_or_an_answer_that_breaks_the_schema(servers, tmp_path):
    with Served(tmp_path, job_seconds=3, **servers) as service:
        service.store("sales", sales_of("tea", "2024-01-01", [5, 7] * 20))
        service.store("products", [{"product": "tea", **TERMS, "on_hand": 3}])
        (tmp_path / "schemathesis.toml").write_text(
            CONFIG.format(plan=service.run("plans", {"site": "shop"})["id"])
        )
        options = ["--checks", CHECKS, "--phases", "fuzzing", "--max-examples", EXAMPLES, "--seed", "1"]
        options += ["--suppress-health-check", "all", "--no-shrink", "--request-timeout", "120"]
        # A webhook with a made-up URL would have the service look up and call hosts that are not ours.
        options += ["--exclude-operation-id", "create_webhook"]
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{service.url}/openapi.json",
            *options,
        ]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout[-8_000:]
        ended = [service.ended(job["id"]) for job in service.get("/v1/jobs", limit=100_000)["items"]]
        assert [job for job in ended if job["error"] and job["error"]["status"] >= 500] == []
