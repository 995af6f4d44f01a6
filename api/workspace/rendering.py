"""Fills the templates. Everything is escaped, and a page loads only this service's style sheet and script."""

import hashlib
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from starlette.datastructures import QueryParams

from api.access import NO_KEY, READING, SIGN_IN, WORKSPACE, path_of
from api.reports.axes import value_axis
from api.reports.wording import counted, long_date, prose
from api.workspace.forgery import token_for
from api.workspace.wording import DONE, headline_of, name_of, plain

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}

_templates = Environment(
    loader=ChoiceLoader([PackageLoader("api.workspace"), PackageLoader("api.reports")]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters.update(
    {each.__name__: each for each in (counted, long_date, prose, plain, headline_of, name_of)}
)
_templates.globals.update(NO_KEY=NO_KEY, value_axis=value_axis)


@cache
def static_files() -> dict[str, str]:
    """The style sheet builds on the reports' colours and charts."""
    own, shared = files("api.workspace") / "static", files("api.reports") / "templates" / "style.css"
    return {
        "workspace.css": shared.read_text("utf-8") + (own / "workspace.css").read_text("utf-8"),
        "workspace.js": (own / "workspace.js").read_text("utf-8"),
    }


@cache
def _version() -> str:
    return hashlib.sha256("".join(static_files().values()).encode()).hexdigest()[:12]


def render(request: Request, name: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    root, caller = request.scope["root_path"], getattr(request.state, "caller", None)
    shared = {
        "root": root,
        "home": root + WORKSPACE,
        "version": _version(),
        "keyless": caller is not None and not caller.key_id,
        "may_write": caller is not None and not caller.read_only,
        "token": token_for(request),
        "done": DONE.get(request.query_params.get("done", "")),
        "desk": None,
    }
    return HTMLResponse(_templates.get_template(f"{name}.html").render(shared | values), status, HEADERS)


def redirect(path: str, fragment: str = "", /, **query: Any) -> Response:
    """`path` is without the prefix, which the gate adds."""
    return RedirectResponse(with_query(path, **query) + (f"#{fragment}" if fragment else ""), 303)


def with_query(path: str, /, **query: Any) -> str:
    given = QueryParams({name: value for name, value in query.items() if value})
    return f"{path}?{given}" if given else path


def error_page(request: Request, status: int, title: str, detail: str) -> Response:
    if status == 401 and request.method in READING:
        return redirect(SIGN_IN, next=with_query(quote(path_of(request)), **request.query_params))
    if status == 401:
        detail = "You are signed out, so nothing was stored. Sign in, then go back and send it again."
    return render(request, "error", status, title=title, detail=detail, signs_in=status in (401, 403))
