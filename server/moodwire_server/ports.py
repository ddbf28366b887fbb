"""Listening sockets, with errors that name the option to change."""

import errno
import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

from moodwire_server.errors import ServerError

LOOPBACK = "127.0.0.1"


def resolve(host: str) -> str:
    """The address that `--host` stands for."""
    try:
        # IPv4 sorts first, so that `localhost` means the same on every machine.
        *_, address = min(socket.getaddrinfo(host, None, type=socket.SOCK_STREAM))
    except (OSError, UnicodeError) as error:
        raise _no_address(host, error) from None
    return str(address[0])


def listen(address: str, port: int, *, port_option: str) -> socket.socket:
    """Port 0 takes a free port."""
    fix_port = f"Choose another with {port_option}."
    if not 0 <= port <= 65535:
        raise ServerError(f"{port} is no port: they run from 0 to 65535.", fix_port)
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        listener = socket.create_server((address, port), family=family)
    except PermissionError:
        raise ServerError(f"You are not allowed to use port {port}.", fix_port) from None
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise ServerError(
                f"Port {port} is already in use on {address}.",
                f"Stop the program that holds it, or choose another with {port_option}.",
            ) from None
        raise _no_address(address, error) from None
    # asyncio does this only for sockets that it made itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def reachable(address: str) -> str:
    """Where a client on this machine finds what listens on `address`."""
    return {"0.0.0.0": LOOPBACK, "::": "::1"}.get(address, address)


def url_of(listener: socket.socket, scheme: str, *, tls: bool) -> str:
    address, port = listener.getsockname()[:2]
    return url_at(address, port, scheme, tls=tls)


def url_at(address: str, port: int, scheme: str, *, tls: bool) -> str:
    host = f"[{reachable(address)}]" if ":" in address else reachable(address)
    return f"{scheme}{'s' if tls else ''}://{host}:{port}"


def names_loopback(host: str) -> bool:
    """Whether `name[:port]`, as in a Host header, can only mean this machine."""
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


def is_loopback(name: str) -> bool:
    try:
        return name == "localhost" or ip_address(name).is_loopback
    except ValueError:
        return False


def _no_address(host: str, error: Exception) -> ServerError:
    return ServerError(
        f"Cannot listen on {host!r} ({error}).",
        f"Give --host an address of this machine, such as {LOOPBACK}.",
    )
