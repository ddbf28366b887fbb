"""What an app and a monitor see, with the time of each. None of it uses the product's code."""

import json
import socket
import time
from collections import defaultdict
from contextlib import suppress

import httpx
from pythonosc.osc_packet import OscPacket

from tests.support.brokers import Listener

from .checks import Answer, Heard


class Feed(Listener):
    def __init__(self, port):
        self.heard = []
        super().__init__(port)
        self._client.on_message = self._note
        self._client.on_subscribe = self._insist

    def _note(self, _client, _data, message):
        if message.topic.endswith("/emotion"):
            state = json.loads(message.payload)
            labels = [marker["label"] for marker in state.get("markers", [])]
            self.heard.append(Heard(time.monotonic(), labels, state))

    def _insist(self, client, _data, _id, reasons, _properties):
        if any(reason.is_failure for reason in reasons):
            time.sleep(0.5)
            client.subscribe("moodwire/#", 1)


class Osc:
    """Each run of an agent has a prefix of its own, of one part."""

    def __init__(self):
        self.heard = defaultdict(list)
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.2)
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"

    def listen(self, stop):
        with self._socket:
            while not stop.is_set():
                with suppress(TimeoutError):
                    self._note(self._socket.recv(65536))

    def _note(self, datagram):
        """A state's markers follow it, each in a datagram of its own."""
        first = OscPacket(datagram).messages[0].message
        _, prefix, name = first.address.split("/", 2)
        heard = self.heard[prefix]
        if name != "marker":
            heard.append(Heard(time.monotonic(), [], None))
        elif heard:
            heard[-1].labels.append(first.params[0])


class Monitor:
    def __init__(self, port):
        self.answers = []
        self._url = f"http://127.0.0.1:{port}/healthz"

    def poll(self, stop):
        with httpx.Client(trust_env=False, timeout=5, verify=False) as http:
            while not stop.wait(0.5):
                asked = time.monotonic()
                with suppress(httpx.HTTPError):
                    body = http.get(self._url).raise_for_status().json()
                    self.answers.append(Answer(asked, time.monotonic(), body))

    def is_ok_since(self, moment):
        return any(last.asked > moment and last.is_ok for last in self.answers[-1:])
