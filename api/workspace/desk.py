"""What every page of a site needs: the site, its style, its addresses and a way to write."""

import math
import secrets
from dataclasses import dataclass
from datetime import UTC
from functools import cached_property
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.datastructures import FormData

from api.access import WORKSPACE
from api.context import Service, SiteName, caller_of, service_of
from api.routes.sites import SiteUpdate, put_site
from api.routing import QuickRoute
from api.workspace.forgery import checked_form
from api.workspace.rendering import redirect, render, with_query
from api.workspace.style import Style
from api.writing import SiteWriter, Writer
from domain.errors import InvalidInput
from domain.schema import Code
from models.keys import Caller
from models.purchase_orders import count_purchase_orders
from models.sites import Site, get_site

PageNumber = Annotated[int, Query(ge=1, le=1_000_000)]
Named = Annotated[Code, Query()]


def page_router(prefix: str = "/sites/{site}") -> APIRouter:
    """Each write to its routes is checked against forgery."""
    return APIRouter(
        prefix=WORKSPACE + prefix,
        route_class=QuickRoute,
        include_in_schema=False,
        dependencies=[Depends(checked_form)],
    )


def path_to(site: str, page: str) -> str:
    return f"{WORKSPACE}/sites/{quote(site, safe='')}/{page}"


def check_site_name(name: str) -> None:
    if not name or "/" in name or name in (".", "..") or not name.isprintable() or len(name) > 200:
        raise InvalidInput("Give the site a name of up to 200 characters, with no slash.", "/site")


def writer_for(request: Request, form: FormData | None = None) -> Writer:
    """A form that has a `once` field is stored once, however often it is sent."""
    once = str(form.get("once", ""))[:64] if form else ""
    key = once if once.isalnum() else None
    return Writer(service_of(request).database, request, caller_of(request).key_id, key)


@dataclass(frozen=True)
class Pager:
    page: int
    size: int
    total: int

    @property
    def pages(self) -> int:
        return max(math.ceil(self.total / self.size), 1)

    @property
    def first(self) -> int:
        return (min(self.page, self.pages) - 1) * self.size

    @property
    def stop(self) -> int:
        return min(self.first + self.size, self.total)


@dataclass(frozen=True)
class Desk:
    request: Request
    site: Site
    late_orders: int

    @property
    def service(self) -> Service:
        return service_of(self.request)

    @property
    def caller(self) -> Caller:
        return caller_of(self.request)

    @cached_property
    def style(self) -> Style:
        return Style(self.site.settings, self.site.today(), self.site.zone or UTC)

    @cached_property
    def _base(self) -> str:
        return self.service.settings.root_path + path_to(self.site.name, "")

    def url(self, page: str, /, **query: Any) -> str:
        return with_query(self._base + page, **query)

    def product_url(self, product: str) -> str:
        return f"{self._base}product?code={quote(product, safe='')}"

    def download_url(self, reference: str, format: str) -> str:
        site = f"{self.service.settings.root_path}/v1/sites/{quote(self.site.name, safe='')}"
        decimal = "comma" if format == "csv" and self.style.has_decimal_comma else None
        return with_query(
            f"{site}/purchase-orders/export", reference=reference, format=format, decimal=decimal
        )

    def show(self, template: str, status: int = 200, /, **values: Any) -> Response:
        shared = {"desk": self, "site": self.site, "style": self.style, "once": secrets.token_hex(16)}
        return render(self.request, template, status, **shared, **values)

    def go(self, page: str, fragment: str = "", /, **query: Any) -> Response:
        return redirect(path_to(self.site.name, page), fragment, **query)

    def writer(self, form: FormData | None = None) -> SiteWriter:
        return SiteWriter(writer_for(self.request, form), self.site.name)

    @property
    def settings(self) -> dict[str, Any]:
        """Those that are stated."""
        return self.site.settings.model_dump(mode="json", exclude_defaults=True)

    def store_settings(self, settings: dict[str, Any]) -> None:
        put_site(self.site.name, SiteUpdate.model_validate(settings), self.service)


def desk_at(name: SiteName, request: Request) -> Desk:
    with service_of(request).database.read() as connection:
        site = get_site(connection, name)
        return Desk(request, site, count_purchase_orders(connection, site)[1])


TheDesk = Annotated[Desk, Depends(desk_at)]
