"""Keeps other web pages from writing through a signed-in browser."""

import hashlib
import hmac
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData

from api.access import READING
from domain.errors import Forbidden

MOST_FIELDS = 2_000


def token_for(request: Request) -> str:
    """What a form must send back. Only pages that were served to the session have it."""
    session: str | None = getattr(request.state, "session", None)
    return hmac.new(session.encode(), b"form", hashlib.sha256).hexdigest() if session else ""


def refuse_other_sites(request: Request) -> None:
    if request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
        raise Forbidden("This came from another web page, so nothing was stored.")


async def checked_form(request: Request) -> AsyncIterator[FormData]:
    if request.method in READING:
        yield FormData()
        return
    refuse_other_sites(request)
    async with request.form(max_files=1, max_fields=MOST_FIELDS) as form:
        expected = token_for(request)
        if expected and not hmac.compare_digest(expected.encode(), str(form.get("token")).encode()):
            raise Forbidden("This form is not from your present sign-in. Load its page again.")
        yield form


Posted = Annotated[FormData, Depends(checked_form)]
