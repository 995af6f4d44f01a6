"""Sends the deliveries that are due, from a worker's main process, so that no job waits for a receiver.

Each webhook has a thread while it has deliveries due, so a slow receiver holds up only its own.
"""

import asyncio
import logging
import threading
import time
from functools import cache
from typing import Any

import httpx
from sqlalchemy import Row

from domain.errors import InvalidInput
from models import deliveries
from models.database import UNAVAILABLE, Database
from models.keys import Caller
from models.settings import Settings
from models.webhooks import get_webhook
from worker.webhooks.addresses import checked_addresses, parse_url
from worker.webhooks.messages import body_of, signed_headers

POLL_SECONDS = 0.5
CONNECT_SECONDS = 5
ANSWER_SECONDS = 15
LEASE_SECONDS = 20

log = logging.getLogger(__name__)
_tls_context = cache(httpx.create_ssl_context)


class Sender:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._threads: dict[str, threading.Thread] = {}

    def run_until(self, stop: threading.Event) -> None:
        while not stop.wait(POLL_SECONDS):
            try:
                self.start_due(stop)
            except UNAVAILABLE:
                log.debug("Deliveries wait for the database")
            except Exception:
                log.exception("Deliveries could not be started")

    def start_due(self, stop: threading.Event) -> list[threading.Thread]:
        """Returns the threads that are sending."""
        with self._database.glance() as connection:
            due = deliveries.webhooks_with_due_deliveries(connection)
        self._threads = {name: thread for name, thread in self._threads.items() if thread.is_alive()}
        for webhook_id in due - self._threads.keys():
            thread = threading.Thread(target=self._send_all, args=[webhook_id, stop], daemon=True)
            thread.start()
            self._threads[webhook_id] = thread
        return list(self._threads.values())

    def _send_all(self, webhook_id: str, stop: threading.Event) -> None:
        try:
            while not stop.is_set() and self._send_next(webhook_id):
                pass
        except UNAVAILABLE as error:
            log.warning("A delivery will be tried again when the database answers: %s", error)

    def _send_next(self, webhook_id: str) -> bool:
        with self._database.write() as connection:
            delivery = deliveries.claim_delivery(connection, webhook_id, LEASE_SECONDS)
            if delivery is None:
                return False
            webhook = get_webhook(connection, webhook_id, Caller())
            if webhook.revoked_at is not None:
                detail = "The key that made this webhook has been revoked."
                deliveries.record_attempt(connection, delivery, None, detail, retry=False)
                return True
        status, failure = self._attempt(webhook, delivery)
        with self._database.write() as connection:
            deliveries.record_attempt(connection, delivery, status, failure)
        if failure:
            fields = {"webhook_id": webhook_id, "job_id": delivery.job_id, "attempt": delivery.attempts}
            log.warning("A delivery failed: %s", failure, extra={"fields": fields})
        return True

    def _attempt(self, webhook: Row[Any], delivery: Row[Any]) -> tuple[int | None, str | None]:
        """The status of the answer if one came, and why the attempt failed if it did."""
        try:
            url, body = parse_url(webhook.url), body_of(delivery, self._settings.root_path)
            addresses = checked_addresses(url, self._settings)
            headers = signed_headers(webhook.secret, delivery.id, int(time.time()), body)
            status = asyncio.run(asyncio.wait_for(_post(url, addresses, headers, body), ANSWER_SECONDS))
        except InvalidInput as error:
            return None, error.detail
        except (TimeoutError, httpx.TimeoutException):
            return None, "The receiver did not answer in time."
        except httpx.ProtocolError:
            return None, "The receiver closed the connection, or its answer was not HTTP."
        except (OSError, httpx.TransportError) as error:
            return None, f"The receiver could not be reached: {str(error)[:200] or type(error).__name__}."
        except Exception:
            log.exception("A delivery failed unexpectedly")
            return None, "Restock failed. The worker's log has more."
        if httpx.codes.is_success(status):
            return status, None
        advice = " Redirects are not followed." if httpx.codes.is_redirect(status) else ""
        return status, f"The receiver answered {status}.{advice}"


async def _post(url: httpx.URL, addresses: list[str], headers: dict[str, str], body: bytes) -> int:
    """Connects to the addresses that were checked, in turn, so a second DNS answer can change nothing.

    A bare transport follows no redirect, uses no proxy and logs no URL. The answer's body is not read.
    """
    named = {
        "Host": url.netloc.decode(),
        "Content-Type": "application/json",
        "User-Agent": "Restock",
        **headers,
    }
    extensions = {"sni_hostname": url.raw_host.decode(), "timeout": {"connect": CONNECT_SECONDS}}
    async with httpx.AsyncHTTPTransport(verify=_tls_context()) as transport:

        async def post_to(address: str) -> int:
            request = httpx.Request(
                "POST", url.copy_with(host=address), headers=named, content=body, extensions=extensions
            )
            answer = await transport.handle_async_request(request)
            await answer.aclose()
            return answer.status_code

        for address in addresses[:-1]:
            try:
                return await post_to(address)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue
        return await post_to(addresses[-1])
