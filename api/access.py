"""Who may call: the holder of a key or, until the first key is made, this machine."""

import base64
import binascii
import ipaddress
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.requests import Request

from api.lookups import Lookups
from domain.errors import Forbidden, Unauthorized
from models.keys import Caller
from models.settings import Settings

READING = ("GET", "HEAD")
MAKE_A_KEY = "Make a key with `restock keys create NAME` to use it from elsewhere."
NO_KEY = (
    "No key is set, so whoever can reach Restock can read, change and delete its data. "
    "Run `restock keys create NAME` before you put it behind a proxy or share it."
)
WORKSPACE = "/workspace"
SIGN_IN, SIGN_OUT = f"{WORKSPACE}/sign-in", f"{WORKSPACE}/sign-out"
SESSION_COOKIE = "restock_session"
_FORWARDING_HEADERS = ("forwarded", "via", "x-forwarded-", "x-real-ip")


def is_public(path: str) -> bool:
    exact = ("/healthz", "/readyz", "/docs", "/openapi.json", SIGN_IN)
    return path in exact or path.startswith(("/docs/", f"{WORKSPACE}/static/"))


def path_of(request: Request) -> str:
    """Without the prefix."""
    path: str = request.scope["path"]
    return path.removeprefix(request.scope["root_path"])


def is_workspace(request: Request) -> bool:
    return f"{path_of(request)}/".startswith(f"{WORKSPACE}/")


@lru_cache(maxsize=64)
def is_loopback(host: str | None) -> bool:
    try:
        address = ipaddress.ip_address(host or "")
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


async def identify(request: Request, lookups: Lookups, settings: Settings) -> Caller:
    """Asks the database each time, so that making or revoking a key takes effect at once."""
    key = _key_of(request)
    caller = (None if key else await _signed_in(request, lookups)) or await lookups.caller.ask(key)
    if caller is None:
        wrong = "That key is unknown or revoked." if key else "This needs a key."
        raise Unauthorized(f"{wrong} Send one as `Authorization: Bearer KEY`, or as a browser's password.")
    if not caller.key_id:
        _check_keyless(request, settings)
    if caller.read_only and request.method not in READING and path_of(request) != SIGN_OUT:
        raise Forbidden("This key is read-only. Use one that may write.")
    return caller


async def _signed_in(request: Request, lookups: Lookups) -> Caller | None:
    """A cookie may write only in the workspace, whose forms are checked against forgery."""
    token = request.cookies.get(SESSION_COOKIE)
    if not token or not (request.method in READING or is_workspace(request)):
        return None
    if caller := await lookups.session.ask(token):
        request.state.session = token
    return caller


def _key_of(request: Request) -> str | None:
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    # A browser adds Basic credentials to any page's requests, so they must not be able to write.
    if scheme.lower() == "basic" and request.method in READING and not is_workspace(request):
        try:
            user, _, password = base64.b64decode(credentials).decode().partition(":")
        except (binascii.Error, ValueError):
            return None
        return password or user
    return None


def _check_keyless(request: Request, settings: Settings) -> None:
    """A web page can make a browser call this machine, under its own origin or a rebound host name."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    if origin is not None and origin.partition("://")[2].lower() != host.lower():
        raise Forbidden(f"With no key made, Restock refuses requests from other web pages. {MAKE_A_KEY}")
    if settings.keyless == "open":
        return
    try:
        name = urlsplit(f"//{host}").hostname
    except ValueError:
        name = None
    if not (is_loopback(name) and request.client and is_loopback(request.client.host)):
        raise Forbidden(f"With no key made, Restock answers only this machine, as localhost. {MAKE_A_KEY}")
    if sign := _sign_of_a_proxy(request, settings):
        raise Forbidden(f"With no key made, Restock does not answer through a proxy ({sign}). {MAKE_A_KEY}")


def _sign_of_a_proxy(request: Request, settings: Settings) -> str | None:
    """A proxy that speaks HTTP/1.1 and adds no header cannot be told from a program on this machine."""
    if settings.root_path:
        return "RESTOCK_ROOT_PATH is set"
    # nginx speaks it to its upstream by default, and today's clients do not.
    if request.scope["http_version"] == "1.0":
        return "the request is HTTP/1.0"
    if any(name.startswith(_FORWARDING_HEADERS) for name in request.headers):
        return "the request has a forwarding header"
    return None
