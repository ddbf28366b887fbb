"""The MQTT client for one attempt at one broker: its socket, TLS and login."""

import errno
import os
import socket
import ssl
import struct
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from moodwire_feed.address import BrokerAddress
from moodwire_feed.errors import FeedError

_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


def tls_context() -> ssl.SSLContext:
    """Trusts the system's authorities, and the file in MOODWIRE_CA_FILE."""
    context = ssl.create_default_context()
    if path := os.environ.get("MOODWIRE_CA_FILE"):
        try:
            context.load_verify_locations(Path(path).expanduser())
        except OSError as error:
            why = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
            raise FeedError(
                f"Cannot read the certificate file {path}: {why}.",
                "Give --ca-file, or MOODWIRE_CA_FILE, a readable certificate in PEM format.",
            ) from None
    return context


def new_client(node: BrokerAddress, client_id: str, tls: ssl.SSLContext | None) -> mqtt.Client:
    websocket = node.scheme in ("ws", "wss")
    client = mqtt.Client(
        CallbackAPIVersion.VERSION2,
        client_id=client_id,
        protocol=mqtt.MQTTv311,
        transport="websockets" if websocket else "tcp",
        reconnect_on_failure=False,
    )
    if websocket:
        client.ws_set_options(path=node.path or "/mqtt")
    if node.is_tls:
        client.tls_set_context(tls)
    username, password = node.login()
    if username is not None:
        client.username_pw_set(username, password)
    client.on_socket_open = _send_at_once
    return client


def abort(client: mqtt.Client) -> None:
    """Close with a reset. After an ordinary close, the kernel goes on sending what it holds."""
    if (sock := client.socket()) is not None:
        _set_option(sock, socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        sock.close()


def explain(error: Exception) -> tuple[str, str]:
    """Why an attempt to connect failed, and what to do about it."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted: {error.verify_message.rstrip('.')}",
            "Use a host name that the certificate holds, and name its issuer with --ca-file.",
        )
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {error.reason}", "Check that the broker speaks TLS on that port."
    if isinstance(error, mqtt.WebsocketConnectionError):
        return str(error), "Check that the broker takes WebSockets on that port and path."
    if isinstance(error, OSError) and error.errno in (errno.EMFILE, errno.ENFILE):
        return "this program has too many files open", "Raise the limit, as with `ulimit -n`."
    return str(error), "Start one with `moodwire serve`, or name another with --broker."


def _send_at_once(_client: mqtt.Client, _data: Any, sock: Any) -> None:
    _set_option(sock, socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _set_option(sock: Any, level: int, option: int, value: int | bytes) -> None:
    """By its descriptor, which is all that paho's WebSocket shows."""
    with suppress(OSError, ValueError):
        plain = socket.socket(fileno=sock.fileno())
        try:
            plain.setsockopt(level, option, value)
        finally:
            plain.detach()
