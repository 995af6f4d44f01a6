"""Logs as lines of JSON that carry the ids of the request and the job."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

_ids: ContextVar[dict[str, Any]] = ContextVar("ids")
_AFTER_A_SCHEME = re.compile(r"(?<=://)\S+")
_KEYS_AND_PASSWORDS = re.compile(r"rk_[\w-]{20,}|(?<=password=)[^\s&\"\\]+")


@contextmanager
def logged_as(**ids: Any) -> Iterator[None]:
    token = _ids.set({**_ids.get({}), **ids})
    try:
        yield
    finally:
        _ids.reset(token)


def _without_secrets(text: str) -> str:
    # One pattern that looked ahead for the `@` would take quadratic time, and callers choose the path.
    def without_credentials(url: re.Match[str]) -> str:
        _, at, address = url[0].rpartition("@")
        return f"***@{address}" if at else address

    return _AFTER_A_SCHEME.sub(without_credentials, _KEYS_AND_PASSWORDS.sub("***", text))


class JsonLines(logging.Formatter):
    """Pass further fields as `extra={"fields": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **_ids.get({}),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        # Libraries quote connection URLs in their errors.
        return json.dumps(
            {k: _without_secrets(v) if isinstance(v, str) else v for k, v in line.items()}, default=str
        )


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for package in ("api", "worker", "restock"):
        logging.getLogger(package).setLevel(level.upper())
