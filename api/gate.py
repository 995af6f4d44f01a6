"""What every request passes before its body is read: id, key, rate and size. It is logged on the way out."""

import asyncio
import logging
import re
import time
import uuid

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.access import identify, is_public
from api.context import Service
from api.errors import response_for
from api.rate import RateLimit
from domain.errors import TooLarge
from worker.logs import logged_as

_SAFE_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)

log = logging.getLogger(__name__)


class Gate:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service
        self._rate = RateLimit(service.settings.requests_per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, began, status = Request(scope), time.perf_counter(), 0
        given = request.headers.get("x-request-id", "")
        request.state.id = request_id = given if _SAFE_ID.fullmatch(given) else uuid.uuid4().hex

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update(
                    {"X-Request-ID": request_id, "X-Content-Type-Options": "nosniff"}
                )
            await send(message)

        with logged_as(request_id=request_id):
            try:
                await self._admit(request)
                await self._app(scope, self._limited(request, receive), send_marked)
            except ClientDisconnect:
                pass
            except Exception as error:
                if status:
                    raise
                await response_for(request, error)(scope, receive, send_marked)
            fields = {"method": request.method, "path": scope["path"], "status": status}
            fields["milliseconds"] = round((time.perf_counter() - began) * 1_000, 1)
            log.log(
                logging.DEBUG if is_public(scope["path"]) else logging.INFO,
                "Request",
                extra={"fields": fields},
            )
        return None

    async def _admit(self, request: Request) -> None:
        if not is_public(request.scope["path"]):
            caller = await asyncio.to_thread(
                identify, request, self._service.database, self._service.settings
            )
            self._rate.spend(caller.key_id)
            request.state.caller = caller

    def _limited(self, request: Request, receive: Receive) -> Receive:
        setting = "max_upload_mb" if request.scope["path"].endswith("/import") else "max_body_mb"
        megabytes = getattr(self._service.settings, setting)
        received = 0

        def check(size: int) -> None:
            if size > megabytes * 2**20:
                limit = f"{megabytes:g} MB (RESTOCK_{setting.upper()})"
                raise TooLarge(f"The body is larger than the limit of {limit}. Send it in parts.")

        async def receive_counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            check(received)
            return message

        declared = request.headers.get("content-length", "")
        check(int(declared) if declared.isdecimal() else 0)
        return receive_counted
