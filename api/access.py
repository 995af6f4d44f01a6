"""Who may call: the holder of a key or, until the first key is made, this machine."""

import base64
import binascii
import ipaddress
from urllib.parse import urlsplit

from starlette.requests import Request

from domain.errors import Forbidden, Unauthorized
from models.database import Database
from models.keys import Caller, any_key_made, find_caller
from models.settings import Settings

READING = ("GET", "HEAD")
MAKE_A_KEY = "Make a key with `restock keys create NAME` to use it from elsewhere."


def is_public(path: str) -> bool:
    return path in ("/healthz", "/readyz", "/docs", "/openapi.json") or path.startswith("/docs/")


def is_loopback(host: str | None) -> bool:
    try:
        address = ipaddress.ip_address(host or "")
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def identify(request: Request, database: Database, settings: Settings) -> Caller:
    """Asks the database each time, so that making or revoking a key takes effect at once."""
    key = _key_of(request)
    with database.glance() as connection:
        caller = find_caller(connection, key) if key else None
        if caller is None and any_key_made(connection):
            wrong = "That key is unknown or revoked." if key else "This needs a key."
            raise Unauthorized(
                f"{wrong} Send one as `Authorization: Bearer KEY`, or as a browser's password."
            )
    if caller is None:
        _check_keyless(request, settings)
        return Caller()
    if caller.read_only and request.method not in READING:
        raise Forbidden("This key is read-only. Use one that may write.")
    return caller


def _key_of(request: Request) -> str | None:
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    # A browser adds Basic credentials to any page's requests, so they must not be able to write.
    if scheme.lower() == "basic" and request.method in READING:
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
