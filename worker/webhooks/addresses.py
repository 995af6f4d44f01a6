"""Keeps webhooks from reaching the service's own network (server-side request forgery)."""

import socket
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

import httpx

from domain.errors import InvalidInput
from models.settings import Settings

# Reserved by RFC 6890 and used inside some clouds. Before Python 3.11.10, most of it counts as global.
PROTOCOL_ASSIGNMENTS = IPv4Network("192.0.0.0/24")
NAT64 = IPv6Network("64:ff9b::/96")
GLOBAL_UNICAST = IPv6Network("2000::/3")


def parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        # Both raise for a malformed name: an empty or overlong label, or bad Punycode.
        url.raw_host.decode("ascii").encode("idna")
        host = url.host
    except (httpx.InvalidURL, ValueError) as error:
        raise InvalidInput(f"This is not a URL: {error}") from None
    if url.scheme not in ("http", "https") or not host or not 0 < (url.port or 1) < 2**16:
        raise InvalidInput("Write it as https://HOST/PATH or http://HOST:PORT/PATH.")
    if url.userinfo:
        raise InvalidInput("Leave the user and password out. The receiver can check the signature instead.")
    return url


def resolve(host: str) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def is_public(address: IPv4Address | IPv6Address) -> bool:
    if isinstance(address, IPv4Address):
        return address.is_global and not address.is_multicast and address not in PROTOCOL_ASSIGNMENTS
    translated = IPv4Address(address.packed[-4:]) if address in NAT64 else None
    if inner := address.ipv4_mapped or address.sixtofour or translated:
        return is_public(inner)
    return address.is_global and address in GLOBAL_UNICAST


def checked_addresses(url: httpx.URL, settings: Settings) -> list[str]:
    """Where a request to the URL may connect. Raises `OSError` if its host cannot be resolved."""
    host = url.raw_host.decode("ascii").lower()
    addresses = list(dict.fromkeys(resolve(host)))
    listed = {name.strip().strip("[]").lower() for name in settings.webhook_hosts.split(",")}
    if not listed & {host, url.host} and not all(is_public(ip_address(each)) for each in addresses):
        raise InvalidInput(
            f"{url.host} is a loopback, private or link-local address. To allow it, list it in "
            "RESTOCK_WEBHOOK_HOSTS.",
            "/url",
        )
    return addresses
