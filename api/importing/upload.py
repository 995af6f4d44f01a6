"""Spools a request's file to disk, whether it comes as a form upload or as the raw body."""

import hashlib
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Annotated, BinaryIO

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from api.importing.faults import quoted
from api.importing.limits import MEGABYTE
from domain.errors import InvalidInput

_FILE = {"type": "string", "format": "binary", "description": "A CSV, xlsx, xls or ods file."}
# The routes read the body themselves, so they also describe it. The form comes first: it has a file picker.
UPLOAD_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": {
                "schema": {"type": "object", "required": ["file"], "properties": {"file": _FILE}}
            },
            "application/octet-stream": {"schema": _FILE},
        },
    }
}


@dataclass(frozen=True)
class Upload:
    path: Path
    digest: str
    """Of the file alone, since a form's boundary changes each time that it is sent."""


async def _form_file(request: Request) -> AsyncIterator[bytes]:
    try:
        form = await request.form(max_files=1, max_fields=20)
    except (HTTPException, ValueError, LookupError):
        raise InvalidInput("The form cannot be read. Send one file, in the field `file`.", "/file") from None
    try:
        for name, value in form.multi_items():
            # An option that was passed over in silence could store what was meant as a dry run.
            if isinstance(value, str) and value and name != "file":
                raise InvalidInput(
                    f"Give {quoted(name)} in the address, as in ?dry_run=true, not in the form."
                )
        file = next((value for value in form.values() if isinstance(value, UploadFile)), form.get("file"))
        if not file:
            raise InvalidInput("The form has no file. Choose one for the field `file`.", "/file")
        if isinstance(file, str):
            yield file.encode(errors="replace")
            return
        while chunk := await file.read(MEGABYTE):
            yield chunk
    finally:
        await form.close()


async def _upload(request: Request) -> AsyncIterator[Upload]:
    content_type = request.headers.get("content-type", "").lower()
    is_form = content_type.startswith("multipart/form-data") and "boundary=" in content_type
    digest = hashlib.sha256()
    with NamedTemporaryFile(prefix="restock-upload-") as spool:
        async for chunk in _form_file(request) if is_form else request.stream():
            digest.update(chunk)
            await run_in_threadpool(spool.write, chunk)
        spool.flush()
        yield Upload(Path(spool.name), digest.hexdigest())


@contextmanager
def spooled(file: BinaryIO) -> Iterator[Upload]:
    """For a file from a form that has been read already."""
    with NamedTemporaryFile(prefix="restock-upload-") as spool:
        digest = hashlib.sha256()
        while chunk := file.read(MEGABYTE):
            digest.update(chunk)
            spool.write(chunk)
        spool.flush()
        yield Upload(Path(spool.name), digest.hexdigest())


TheUpload = Annotated[Upload, Depends(_upload)]
