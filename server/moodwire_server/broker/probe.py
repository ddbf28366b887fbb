"""One round trip through all that the feed needs of a broker."""

import asyncio
import secrets
from contextlib import closing

from moodwire_server.broker import config
from moodwire_server.broker.tunnel import Connect

_CONNECT, _PUBLISH, _PUBACK, _SUBSCRIBE, _DISCONNECT = 0x10, 0x30, 0x40, 0x80, 0xE0
_QOS_1, _RETAIN = 0x02, 0x01
_MQTT_311_CLEAN_WITH_LOGIN = b"\x00\x04MQTT\x04\xc2\x00\x00"
_RECALL_SECONDS = 0.1


async def round_trip(connect: Connect, password: str) -> None:
    """Logs in anew, and gets a message back at QoS 1, first live and then as retained.

    Raises OSError or EOFError if it is turned away, and waits for as long as it is ignored.
    """
    token = secrets.token_hex(6)
    topic = _text(config.PROBE_TOPIC)
    reader, writer = await connect()
    n_sent = 0

    def send(kind: int, before_id: bytes, after_id: bytes) -> None:
        nonlocal n_sent
        n_sent += 1
        writer.write(_packet(kind | _QOS_1, before_id + n_sent.to_bytes(2) + after_id))

    async def receive(wanted: int) -> None:
        while True:
            kind, body = await _next_packet(reader)
            if kind & 0xF0 == _PUBLISH and kind & _QOS_1:
                writer.write(_packet(_PUBACK, body[len(topic) : len(topic) + 2]))
                # A retained one may be a later probe's, which proves as much.
                if kind & _RETAIN == wanted and (wanted or body.endswith(token.encode())):
                    return

    with closing(writer):
        login = _text(f"moodwire-probe-{token}") + _text(config.OWN_NAME) + _text(password)
        writer.write(_packet(_CONNECT, _MQTT_311_CLEAN_WITH_LOGIN + login))
        if (await _next_packet(reader))[1] != b"\0\0":
            raise ConnectionRefusedError
        send(_SUBSCRIBE, b"", topic + b"\1")
        send(_PUBLISH | _RETAIN, topic, token.encode())
        await receive(0)
        recalled = asyncio.ensure_future(receive(_RETAIN))
        try:
            # It is retained a moment after it is passed on, and another probe may clear it.
            while not recalled.done():
                send(_SUBSCRIBE, b"", topic + b"\1")
                send(_PUBLISH | _RETAIN, topic, token.encode())
                await asyncio.wait([recalled], timeout=_RECALL_SECONDS * n_sent)
            recalled.result()
        finally:
            recalled.cancel()
        # nats-server would hand it to whoever subscribes to `#` later, despite the dollar sign.
        send(_PUBLISH | _RETAIN, topic, b"")
        writer.write(_packet(_DISCONNECT, b""))
        await reader.read()


def _text(text: str) -> bytes:
    return len(text.encode()).to_bytes(2) + text.encode()


def _packet(kind: int, body: bytes) -> bytes:
    """Ours are all shorter than 128 bytes, so one byte holds the length."""
    return bytes([kind, len(body)]) + body


async def _next_packet(reader: asyncio.StreamReader) -> tuple[int, bytes]:
    (kind,) = await reader.readexactly(1)
    length = 0
    for shift in range(0, 28, 7):
        (digit,) = await reader.readexactly(1)
        length |= (digit & 0x7F) << shift
        if digit < 0x80:
            break
    return kind, await reader.readexactly(length)
