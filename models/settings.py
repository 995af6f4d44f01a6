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


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RESTOCK_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Path("restock-data")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    keyless: Literal["loopback", "locked", "open"] = "loopback"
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

    @field_validator("database_url")
    @classmethod
    def _supported_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not re.match(
            r"(postgres|postgresql|postgresql\+psycopg|sqlite)://", url.get_secret_value()
        ):
            raise ValueError("Write it as postgresql://USER:PASSWORD@HOST/DATABASE.")
        return url

    @field_validator("broker_url")
    @classmethod
    def _supported_broker(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not re.match(r"(redis|rediss|redis\+socket)://", url.get_secret_value()):
            raise ValueError("Write it as redis://:PASSWORD@HOST:6379/0.")
        return url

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
