"""An event's body and headers, as the Standard Webhooks specification gives them."""

import base64
import hmac
from datetime import UTC, datetime
from types import SimpleNamespace
from typing import Any

from pydantic_core import to_json
from sqlalchemy import Row

from models.deliveries import data_of
from models.webhooks import SECRET_PREFIX
from worker.job_status import Job


def body_of(delivery: Row[Any], root_path: str) -> bytes:
    stored = data_of(delivery)
    data = Job.of(SimpleNamespace(**stored), root_path) if delivery.event.startswith("job.") else stored
    happened = datetime.fromtimestamp(delivery.created_at, UTC)
    return to_json({"type": delivery.event, "timestamp": happened, "data": data})


def signed_headers(secret: str, message_id: str, timestamp: int, body: bytes) -> dict[str, str]:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "webhook-id": message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
