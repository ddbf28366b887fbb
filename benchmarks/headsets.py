"""Thousands of headsets from one thread, each on an MQTT connection of its own.

They speak just enough MQTT 3.1.1 over plain sockets, to leave the cores to what is measured.
"""

import json
import select
import socket
import struct
import time
from datetime import UTC, datetime

import msgspec

import moodwire
from moodwire_edge.delivery.courier import FIRST_RETRY_SECONDS, OVERDUE_SECONDS
from moodwire_feed.commands import SIGNAL_SECONDS
from moodwire_server.admission import NEW_DEVICES

CHANNELS = ["F3", "F4", "F7", "F8", "T7", "T8", "P7", "P8", "O1", "O2"]
STATUS_SECONDS = 10
TICK_SECONDS = 0.002


def _template(**fields):
    text = json.dumps({"schema": 1, "device": "%(device)s", "session": "%(session)s"} | fields)
    return text.replace('"#', "").replace('#"', "").replace(", ", ",").replace(": ", ":")


_MOMENT = {"seq": "#%(seq)d#", "time": "%(time)s", "offset": "#%(offset).1f#", "origin": "live"}
STATE = _template(
    **_MOMENT,
    status="ok",
    emotion="calm",
    confidence=0.7132,
    valence=0.6621,
    arousal=0.2207,
    probabilities=None,
    quality=0.93,
    model="starter-2",
    calibrated=False,
    measures={"eyes_closed": 0.6501},
    artifacts=[],
    markers=[],
)
SIGNAL = _template(
    **_MOMENT,
    channels={c: {"quality": 1.0, "fault": None, "rms": 11.52, "contact": None} for c in CHANNELS},
    bands={"theta": 21.37, "alpha": 48.12, "beta": 14.55, "gamma": 3.21},
    alpha_asymmetry=0.081,
)
_AGENTS = msgspec.to_builtins(moodwire.Pipeline(CHANNELS, 125).status)
_OWN = {"started": "%(started)s", "signal_on_request": "#%(on_request)s#", "seq": "#%(seq)d#"}
STATUS = _template(
    **{
        name: json.loads(json.dumps(value).replace("%", "%%"))
        for name, value in _AGENTS.items()
        if name not in ("schema", "device", "session")
    }
    | _OWN
)
BACKLOG = '{"schema":1,"device":"%s","states":[%s]}'
REPLY = '{"schema":1,"device":"%s","id":"%s","ok":true}'


def _packet(first_byte, body):
    header, length = bytearray([first_byte]), len(body)
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    return bytes([*header, length]) + body


def _string(text):
    return struct.pack("!H", len(text)) + text.encode()


def _now():
    return datetime.now(UTC).isoformat(timespec="microseconds")


class Headset:
    def __init__(self, port, device):
        self.fields = {"device": device, "session": f"s-{device}", "started": _now()}
        self.acked = -1
        self._signal_until = self._resent_at = 0.0
        self._unread = b""
        self._packet_id = 1
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(_packet(0x10, _string("MQTT") + b"\x04\x02\0\0" + _string(device)))
        self._expect(b"\x20\x02\0\0")
        filters = (_string(f"moodwire/{device}/{kind}") + b"\0" for kind in ("ack", "command"))
        self.socket.sendall(_packet(0x82, b"\0\x01" + b"".join(filters)))
        self._expect(b"\x90\x04\0\x01\0\0")
        self.socket.sendall(self._publish("availability", "online", qos=1, retain=1))
        self.socket.settimeout(None)

    def send(self, seq, traffic, *, status):
        fields = self._fields_at(seq)
        packets = self._publish("emotion", STATE % fields, qos=1)
        if traffic == "full" or time.monotonic() < self._signal_until:
            packets += self._publish("signal", SIGNAL % fields, qos=0)
        if status and traffic != "states":
            fields["on_request"] = json.dumps(traffic == "on-request")
            packets += self._publish("status", STATUS % fields, qos=1, retain=1)
        self.socket.sendall(packets)

    def resend(self, overdue, last):
        """All up to `last`, if the state `overdue` has no ack yet. Returns how many."""
        if self.acked >= overdue or time.monotonic() - self._resent_at < FIRST_RETRY_SECONDS:
            return 0
        self._resent_at = time.monotonic()
        states = [STATE % self._fields_at(seq) for seq in range(self.acked + 1, last + 1)]
        backlog = BACKLOG % (self.fields["device"], ",".join(states))
        self.socket.sendall(self._publish("backlog", backlog, qos=1))
        return len(states)

    def read(self):
        """Take confirmations, acks and commands, all shorter than 16 KiB."""
        if not (received := self.socket.recv(65536)):
            raise ConnectionError(f"the broker hung up on {self.fields['device']}")
        data = self._unread + received
        while len(data) > 2:
            start, length = (3, data[1] - 128 + 128 * data[2]) if data[1] > 127 else (2, data[1])
            if len(data) < start + length:
                break
            kind, body, data = data[0], data[start : start + length], data[start + length :]
            if kind >> 4 == 3:
                self._take(json.loads(body[2 + int.from_bytes(body[:2]) :]))
        self._unread = data

    def _take(self, message):
        if message.get("action") == "signal":
            self._signal_until = time.monotonic() + SIGNAL_SECONDS
            reply = REPLY % (self.fields["device"], message["id"])
            self.socket.sendall(self._publish("reply", reply, qos=1))
        else:
            self.acked = max(self.acked, message["seq"])

    def _fields_at(self, seq):
        return self.fields | {"seq": seq, "offset": seq + 2, "time": _now()}

    def _publish(self, kind, payload, *, qos, retain=0):
        body = _string(f"moodwire/{self.fields['device']}/{kind}")
        if qos:
            self._packet_id = self._packet_id % 65535 + 1
            body += self._packet_id.to_bytes(2)
        return _packet(0x30 | qos << 1 | retain, body + payload.encode())

    def _expect(self, answer):
        received = b""
        while len(received) < len(answer) and (more := self.socket.recv(len(answer))):
            received += more
        if received != answer:
            raise ConnectionError(f"the broker answered {received!r}")


class Fleet:
    def __init__(self, port, devices, *, resends=False):
        self.n_resent = 0
        self._resends = resends
        self.headsets = []
        for device in devices:
            if len(self.headsets) >= NEW_DEVICES.burst:
                time.sleep(1 / NEW_DEVICES.per_second)
            self.headsets.append(Headset(port, device))
        self._by_descriptor = {each.socket.fileno(): each for each in self.headsets}
        self._poll = select.epoll()
        for descriptor in self._by_descriptor:
            self._poll.register(descriptor, select.EPOLLIN)

    def stream(self, seconds, traffic):
        """One state a second from each, evenly spread. Returns the worst delay in sending one."""
        n_headsets, n_sent, worst = len(self.headsets), 0, 0.0
        began = time.monotonic()
        while n_sent < seconds * n_headsets:
            elapsed = time.monotonic() - began
            worst = max(worst, elapsed - n_sent / n_headsets)
            due = min(int(elapsed * n_headsets) + 1, seconds * n_headsets)
            for turn in range(n_sent, due):
                seq, index = divmod(turn, n_headsets)
                # In a fixed order, a broker that deals in turn would keep each on one server.
                index = (index + seq) % n_headsets
                headset = self.headsets[index]
                headset.send(seq, traffic, status=(seq + index) % STATUS_SECONDS == 0)
                if self._resends:  # An agent waits for once to twice that long.
                    self.n_resent += headset.resend(
                        seq - OVERDUE_SECONDS * (1 + index % 8 / 8), seq
                    )
            n_sent = due
            self._listen()
        return worst

    def await_acks(self, seq, timeout):
        """How many sessions are acknowledged up to `seq`."""
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline and any(each.acked < seq for each in self.headsets):
            for headset in self.headsets * self._resends:
                self.n_resent += headset.resend(seq, seq)
            time.sleep(0.1)
            self._listen()
        return sum(each.acked >= seq for each in self.headsets)

    def close(self):
        self._poll.close()
        for each in self.headsets:
            each.socket.close()

    def _listen(self):
        time.sleep(TICK_SECONDS)
        for descriptor, _ in self._poll.poll(0, len(self.headsets)):
            self._by_descriptor[descriptor].read()
