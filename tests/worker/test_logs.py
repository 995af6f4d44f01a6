import json
import logging

import pytest

from worker.logs import JsonLines, logged_as


@pytest.mark.parametrize(
    "message",
    [
        "Cannot connect to redis://:s3cret-s3cret-s3cret-s3cret@127.0.0.1:6379/0",
        "Cannot connect to redis://:s3cret/s3cret@127.0.0.1:6379/0",
        "postgresql://erp:s3cret@x@127.0.0.1/db refused",
        "postgresql://127.0.0.1/db?password=s3cret@s3cret",
        "host=127.0.0.1 password=s3cret",
        "/v1/jobs/rk_s3cret-s3cret-s3cret-s3cret",
    ],
)
def test_a_log_line_carries_its_ids_and_no_secret(message):
    with logged_as(job_id="j1"):
        line = JsonLines().format(logging.makeLogRecord({"msg": message, "levelname": "INFO"}))
    assert json.loads(line)["job_id"] == "j1"
    assert "s3cret" not in line


def test_a_long_path_that_repeats_a_scheme_is_logged_whole():
    # In quadratic time this would take hours.
    path = "/" + "://" * 500_000
    line = JsonLines().format(logging.makeLogRecord({"levelname": "INFO", "fields": {"path": path}}))
    assert json.loads(line)["path"] == path
