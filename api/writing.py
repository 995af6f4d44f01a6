"""Every write is stored whole or not at all, and done once for each Idempotency-Key."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, Request, Response
from pydantic import BaseModel
from sqlalchemy import Connection

from api.context import SiteName, caller_of, service_of
from api.fingerprints import digest_of
from models.database import Database
from models.idempotency import answer_once
from models.sites import Site, open_site


def json_response(text: str, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(text, status, headers, "application/json")


@dataclass(frozen=True)
class Writer:
    database: Database
    request: Request
    key_id: int
    key: str | None

    def once(self, work: Callable[[Connection], str], content: str | None = None) -> str:
        """Run `work`, or give the answer of the first request with this key.

        `content` identifies a body that is not JSON, such as an upload's digest.
        """
        fingerprint = self._fingerprint(content) if self.key else ""

        def work_once(connection: Connection) -> str:
            if not self.key:
                return work(connection)
            return answer_once(connection, self.key_id, self.key, fingerprint, lambda: work(connection))

        if content is None:
            return self.database.write_grouped(work_once)
        # An upload is long, and would hold up the answers to the rest of a group.
        with self.database.write() as connection:
            return work_once(connection)

    def answer(self, work: Callable[[Connection], BaseModel], content: str | None = None) -> Response:
        return json_response(self.once(lambda connection: work(connection).model_dump_json(), content))

    def _fingerprint(self, content: str | None) -> str:
        query = sorted(item for item in self.request.query_params.multi_items() if item[0] != "wait")
        body: Any = content or getattr(self.request, "_json", None)
        path = self.request.url.path.removeprefix(self.request.scope["root_path"])
        return digest_of([path, query, body])


async def _writer(
    request: Request,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            max_length=255,
            pattern=r"^[^\x00]*$",
            description="Any unique text. Sending the request again with it gives the first answer.",
        ),
    ] = None,
) -> Writer:
    return Writer(service_of(request).database, request, caller_of(request).key_id, key)


TheWriter = Annotated[Writer, Depends(_writer)]


@dataclass(frozen=True)
class SiteWriter:
    """Writes to the site in the path, which is created if new and held against other writers."""

    writer: Writer
    name: str

    def answer(self, work: Callable[[Connection, Site], BaseModel], content: str | None = None) -> Response:
        return self.writer.answer(
            lambda connection: work(connection, open_site(connection, self.name)), content
        )


async def _site_writer(name: SiteName, writer: TheWriter) -> SiteWriter:
    return SiteWriter(writer, name)


TheSiteWriter = Annotated[SiteWriter, Depends(_site_writer)]
