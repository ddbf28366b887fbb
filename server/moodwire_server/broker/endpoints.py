"""The embedded broker with every way into it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from moodwire_server.broker.nats import EmbeddedBroker
from moodwire_server.broker.tunnel import connector, tunnel
from moodwire_server.broker.websocket import serving_websockets
from moodwire_server.logins.roster import Roster
from moodwire_server.ports import LOOPBACK, listen, reachable, url_of
from moodwire_server.tls import Certificate


class Endpoints(NamedTuple):
    mqtt: str
    websocket: str | None
    own: str
    """For this process alone: it holds a login with every right."""
    broker: EmbeddedBroker


@contextmanager
def open_broker(
    host: str,
    port: int,
    ws_port: int | None,
    data_dir: Path,
    roster: Roster,
    certificate: Certificate | None,
) -> Iterator[Endpoints]:
    with ExitStack() as stack:
        broker = stack.enter_context(
            EmbeddedBroker(
                port, data_dir, host=host, certificate=certificate, logins=roster.logins()
            )
        )
        stack.enter_context(roster.watched(broker.admit))
        connect = connector(reachable(host), broker.port, certificate)

        plain, websocket = broker.url, None
        if ws_port is not None:
            listener = stack.enter_context(listen(host, ws_port, port_option="--ws-port"))
            websocket = url_of(listener, "ws", tls=certificate is not None) + "/mqtt"
            stack.enter_context(
                serving_websockets(
                    listener,
                    connect,
                    tls=certificate.context if certificate else None,
                    # Asked of the broker, which learns of a first login a moment after the roster.
                    needs_login=broker.needs_login.is_set,
                )
            )
        if certificate is not None:
            listener = stack.enter_context(listen(LOOPBACK, 0, port_option="--mqtt-port"))
            plain = url_of(listener, "mqtt", tls=False)
            stack.enter_context(tunnel(listener, connect))
        own = plain.replace("://", f"://{broker.own_login}@")
        yield Endpoints(broker.url, websocket, own, broker)
