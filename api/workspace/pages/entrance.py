"""Signing in and out, the list of sites, and the first visit."""

from itertools import count
from typing import Literal

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from api.access import SESSION_COOKIE, SIGN_IN, SIGN_OUT, WORKSPACE
from api.context import TheCaller, TheService
from api.routes.first_steps import load_example
from api.routing import QuickRoute
from api.workspace.desk import desk_at, page_router, path_to, writer_for
from api.workspace.forgery import refuse_other_sites
from api.workspace.pages.today import start_plan
from api.workspace.rendering import redirect, render, static_files
from api.writing import SiteWriter
from domain.errors import TooLarge
from models import sessions
from models.keys import Caller, any_key_made
from models.sites import find_site, list_sites
from worker.submission import check_site_access

MOST_SITES = 200
LARGEST_SIGN_IN = 8_192

router = page_router("")
_public = APIRouter(route_class=QuickRoute, include_in_schema=False)


@_public.get(WORKSPACE + "/static/{name}")
def get_static_file(name: Literal["workspace.css", "workspace.js"]) -> Response:
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(static_files()[name], headers={"Cache-Control": "max-age=86400"}, media_type=kind)


@_public.get(SIGN_IN)
def get_sign_in(request: Request, service: TheService, next: str = "") -> Response:
    with service.database.glance() as connection:
        return render(request, "sign_in", next=next, error=None, keyless=not any_key_made(connection))


@_public.post(SIGN_IN)
async def sign_in(request: Request, service: TheService) -> Response:
    refuse_other_sites(request)
    length = request.headers.get("content-length", "")
    if not length.isdecimal() or int(length) > LARGEST_SIGN_IN:
        raise TooLarge("That is too long for a key.")
    async with request.form(max_files=0) as form:
        key, wanted = str(form.get("key", "")).strip(), str(form.get("next", ""))
    caller = await service.lookups.caller.ask(key)
    if not (caller and caller.key_id):
        error = "That key is unknown or revoked."
        return render(request, "sign_in", 403, next=wanted, error=error, keyless=caller is not None)

    def start() -> str:
        with service.database.write() as connection:
            return sessions.start_session(connection, caller)

    response = redirect(wanted if wanted.startswith(f"{WORKSPACE}/") else WORKSPACE)
    response.set_cookie(
        SESSION_COOKIE,
        await run_in_threadpool(start),
        max_age=sessions.SESSION_SECONDS,
        path=service.settings.root_path or "/",
        secure=request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:"),
        httponly=True,
    )
    return response


@router.post(SIGN_OUT.removeprefix(WORKSPACE))
def sign_out(request: Request, service: TheService) -> Response:
    with service.database.write() as connection:
        sessions.end_session(connection, request.cookies.get(SESSION_COOKIE, ""))
    response = redirect(SIGN_IN)
    response.delete_cookie(SESSION_COOKIE, service.settings.root_path or "/")
    return response


@router.get("")
@router.get("/")
def get_workspace(request: Request, service: TheService, caller: TheCaller) -> Response:
    with service.database.glance() as connection:
        sites = list_sites(connection, caller.sites, "", 2)
    if len(sites) == 1:
        return redirect(path_to(sites[0].name, "today"))
    return redirect(f"{WORKSPACE}/sites" if sites else f"{WORKSPACE}/new")


@router.get("/sites")
def get_sites(request: Request, service: TheService, caller: TheCaller, after: str = "") -> Response:
    with service.database.glance() as connection:
        sites = list_sites(connection, caller.sites, after.replace("\x00", ""), MOST_SITES + 1)
    links = {each.name: path_to(each.name, "today") for each in sites[:MOST_SITES]}
    return render(request, "sites", links=links, more=len(sites) > MOST_SITES)


def _unused_name(service: TheService, caller: Caller, wanted: str) -> str:
    """A key that is limited to some sites gets one of those, or else the name that it asked for."""
    numbered = (wanted if number == 1 else f"{wanted} {number}" for number in count(1))
    with service.database.glance() as connection:
        return next((name for name in caller.sites or numbered if not find_site(connection, name)), wanted)


@router.get("/new")
def get_first_visit(request: Request, service: TheService, caller: TheCaller) -> Response:
    return render(request, "first_visit", suggested=_unused_name(service, caller, "My shop"))


@router.post("/example")
def open_example(request: Request, service: TheService, caller: TheCaller) -> Response:
    name = _unused_name(service, caller, "Example restaurant")
    check_site_access(caller, name)
    load_example(SiteWriter(writer_for(request), name))
    return start_plan(desk_at(name, request))


router.routes.extend(_public.routes)
