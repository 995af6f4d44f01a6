"""What every request passes before its body is read: id, key, rate and size. It is logged on the way out."""

import logging
import re
import time
import uuid
from collections.abc import Iterable

from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.access import identify, is_public
from api.context import Service
from api.errors import response_for
from api.rate import RateLimit
from domain.errors import TooLarge
from worker.logs import logged_as

_SAFE_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)

Header = tuple[bytes, bytes]

log = logging.getLogger(__name__)


def _marked(headers: Iterable[Header], request_id: str, root_path: str) -> list[Header]:
    """An answer's headers, with its id and with the path prefix in `Location`."""
    root = root_path.encode()
    return [
        *(
            (name, root + value if name == b"location" and value[:1] == b"/" else value)
            for name, value in headers
        ),
        (b"x-request-id", request_id.encode()),
        (b"x-content-type-options", b"nosniff"),
    ]


class Gate:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service
        self._rate = RateLimit(service.settings.requests_per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        root = self._service.settings.root_path
        # A proxy may pass the prefix on or strip it. ASGI wants it in both fields.
        path = scope["path"].removeprefix(root) if scope["path"].startswith(f"{root}/") else scope["path"]
        scope = {**scope, "root_path": root, "path": root + path}
        request, began, status = Request(scope), time.perf_counter(), 0
        given = request.headers.get("x-request-id", "")
        request.state.id = request_id = given if _SAFE_ID.fullmatch(given) else uuid.uuid4().hex

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = _marked(message.get("headers", ()), request_id, root)
            await send(message)

        with logged_as(request_id=request_id):
            try:
                if not is_public(path):
                    await self._admit(request)
                await self._app(scope, self._limited(request, receive), send_marked)
            except ClientDisconnect:
                pass
            except Exception as error:
                if status:
                    raise
                await response_for(request, error)(scope, receive, send_marked)
            fields = {"method": request.method, "path": path, "status": status}
            fields["milliseconds"] = round((time.perf_counter() - began) * 1_000, 1)
            log.log(
                logging.DEBUG if is_public(path) else logging.INFO,
                "Request",
                extra={"fields": fields},
            )
        return None

    async def _admit(self, request: Request) -> None:
        caller = await identify(request, self._service.lookups, self._service.settings)
        self._rate.spend(caller.key_id)
        request.state.caller = caller

    def _limited(self, request: Request, receive: Receive) -> Receive:
        # Other methods can end in /import too: PUT /v1/sites/import is about a site of that name.
        is_upload = request.method == "POST" and request.scope["path"].endswith("/import")
        setting = "max_upload_mb" if is_upload else "max_body_mb"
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
