"""Every `RESTOCK_*` setting. docs/operations.md explains them."""

import hashlib
import os
import re
import tempfile
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import URL, make_url

LONGEST_SOCKET_PATH = 100

_HOST_AND_REST = r"(\[[^\]/@]+\]|[^:/?#@\[\]]*)(:\d*)?(/[^?#@]*)?(\?\w+=.*)?"
_NO_CREDENTIALS = re.compile(rf"[\w+]+://{_HOST_AND_REST}")
_CREDENTIALS = re.compile(rf"(?P<scheme>[\w+]+://)(?P<credentials>.*?)(?P<rest>@{_HOST_AND_REST})")


def _with_quoted_password(url: SecretStr) -> SecretStr:
    """A raw `/`, `#`, `?` or `@` would make a part of the password the host or port, which errors quote."""
    text = url.get_secret_value()
    if text.startswith(("sqlite:", "redis+socket:")) or _NO_CREDENTIALS.fullmatch(text):
        return url
    parts = _CREDENTIALS.fullmatch(text)
    if parts is None:
        raise ValueError(
            "Its host or port cannot be read. Write it as SCHEME://USER:PASSWORD@HOST:PORT/NAME."
        )
    return SecretStr(parts["scheme"] + quote(parts["credentials"], safe=":%") + parts["rest"])


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RESTOCK_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Path("restock-data")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    keyless: Literal["loopback", "locked", "open"] = "loopback"
    root_path: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    max_body_mb: float = Field(128, gt=0)
    max_upload_mb: float = Field(1024, gt=0)
    max_waiting_jobs: int = Field(5_000, ge=1)
    requests_per_second: float = Field(1_000, gt=0)
    job_seconds: float = Field(3_600, gt=0)
    silence_seconds: float = Field(20, ge=3)
    keep_jobs_days: float = Field(90, gt=0)
    keep_idempotency_days: float = Field(7, gt=0)
    webhook_hosts: str = ""

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, path: str) -> str:
        path = path.rstrip("/")
        if not re.fullmatch(r"(/\w[\w.~-]*)*", path, re.ASCII):
            raise ValueError("Write it as a path of letters and digits, such as /restock.")
        if re.match(r"/(v1|docs|workspace)(/|$)", path):
            raise ValueError("Restock's own routes begin so. Choose another prefix, such as /restock.")
        return path

    @field_validator("database_url")
    @classmethod
    def _supported_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not re.match(
            r"(postgres|postgresql|postgresql\+psycopg|sqlite)://", url.get_secret_value()
        ):
            raise ValueError("Write it as postgresql://USER:PASSWORD@HOST/DATABASE.")
        return url and _with_quoted_password(url)

    @field_validator("broker_url")
    @classmethod
    def _supported_broker(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not re.match(r"(redis|rediss|redis\+socket)://", url.get_secret_value()):
            raise ValueError("Write it as redis://:PASSWORD@HOST:6379/0.")
        return url and _with_quoted_password(url)

    @property
    def database(self) -> URL:
        if self.database_url is None:
            return URL.create("sqlite", database=str(self.data_dir.resolve() / "restock.db"))
        url = make_url(self.database_url.get_secret_value())
        is_postgres = url.drivername in ("postgres", "postgresql")
        return url.set(drivername="postgresql+psycopg") if is_postgres else url

    @property
    def broker_socket(self) -> Path:
        """Where the embedded broker listens. The kernel limits the length of such a path."""
        beside_data = self.data_dir.resolve() / "broker" / "socket"
        if len(os.fsencode(beside_data)) <= LONGEST_SOCKET_PATH:
            return beside_data
        digest = hashlib.sha256(os.fsencode(beside_data)).hexdigest()[:16]
        return Path(tempfile.gettempdir()) / f"restock-{digest}" / "socket"

    @property
    def broker(self) -> str:
        if self.broker_url is None:
            return f"redis+socket://{quote(str(self.broker_socket))}"
        url = self.broker_url.get_secret_value()
        if url.startswith("rediss:") and "ssl_cert_reqs" not in url:
            # kombu does not check the certificate unless it is told to.
            url += f"{'&' if '?' in url else '?'}ssl_cert_reqs=required"
        return url
