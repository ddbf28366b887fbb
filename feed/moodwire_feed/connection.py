"""An MQTT connection that never blocks its user, says when it is down, and comes back."""

import logging
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Self

from paho.mqtt import client as mqtt
from paho.mqtt.reasoncodes import ReasonCode

from moodwire_feed.address import BrokerAddress
from moodwire_feed.codec import Envelope, Message, decode, encode
from moodwire_feed.echo import Echo
from moodwire_feed.errors import MalformedMessage
from moodwire_feed.pump import Pump
from moodwire_feed.subscriptions import Subscriptions
from moodwire_feed.topics import ANY_DEVICE, DELIVERY, topic
from moodwire_feed.transport import abort, explain, new_client, tls_context

log = logging.getLogger(__name__)

KEEPALIVE_SECONDS = 15
MAX_UNCONFIRMED = 1000
GREETING_SECONDS = 10.0
CLOSING_SECONDS = 2.0
FIRST_RETRY_SECONDS = 0.25
LAST_RETRY_SECONDS = 4.0


class Connection:
    """One client of a broker, or of a cluster's nodes in turn. Callbacks run on its own thread.

    Each attempt starts from nothing, so what was in flight when a link broke is never sent again.
    """

    def __init__(
        self,
        broker: str,
        *,
        role: str,
        kinds: Sequence[str] = (),
        device: str = ANY_DEVICE,
        shared: Collection[str] = (),
        group: str | None = None,
        recalled: Sequence[str] = (),
        raw: Mapping[str, Callable[[bytes], None]] | None = None,
        max_qos: int = 1,
        announce: bool = False,
        admit: Callable[[str], bool] | None = None,
        max_unconfirmed: int = MAX_UNCONFIRMED,
        max_lag: float | None = None,
        gather: float = 0.0,
        echo_every: float = math.inf,
        on_message: Callable[[Envelope], None] = lambda envelope: None,
        on_ready: Callable[[], None] = lambda: None,
    ) -> None:
        """Raises FeedError for a bad address or certificate file.

        kinds: of topic, to read for `device`. We subscribe on every connect.
        shared: kinds of which each message goes to only one member of `group`, if there is one.
        recalled: kinds of which the retained messages are read at each connect, and no others.
        raw: topics outside the feed, each with a function that takes the payload.
        max_qos: of the subscriptions. At 0 the broker keeps no queue for them.
        announce: have the broker publish `device` as offline if we vanish.
        admit: is asked, with the topic, whether a message is worth decoding.
        max_lag: seconds after which a link that leaves a message unconfirmed is given up.
        gather: seconds for which messages may wait, so that a busy feed is read in bulk.
        echo_every: seconds between the questions by which `echo` tells whether the broker answers.
        """
        self.address = BrokerAddress.parse(broker)
        if any(node.exposes_password for node in self.address.nodes):
            log.warning("The password goes to %s unencrypted. Prefer mqtts://.", self.address)
        self.ready = threading.Event()
        """Set while connected and subscribed."""
        self.n_malformed = 0
        self.echo = Echo(echo_every)
        self._raw = raw or {}
        self._filters = [(name, max_qos) for name in self._raw]
        for kind in dict.fromkeys([*kinds, *shared]):
            prefix = f"$share/{group}/" if group and kind in shared else ""
            self._filters.append((prefix + topic(device, kind), min(DELIVERY[kind].qos, max_qos)))
        self._recalled = [topic(device, kind) for kind in recalled]
        self._passing: frozenset[str] = frozenset()
        self._will = topic(device, "availability") if announce else None
        self._admit = admit
        self._max_unconfirmed = max_unconfirmed
        self._max_lag = max_lag
        self._gather = gather
        self._on_message = on_message
        self._on_ready = on_ready
        self._tls = tls_context() if any(node.is_tls for node in self.address.nodes) else None
        self._client_id = f"moodwire-{role}-{secrets.token_hex(6)}"
        self._node = self.address.nodes[0]
        self._client: mqtt.Client | None = None
        """While the broker has accepted us."""
        self._pump: Pump | None = None
        self._unconfirmed: deque[tuple[float, mqtt.MQTTMessageInfo]] = deque()
        self._lock = threading.Lock()
        self._troubles: dict[BrokerAddress, str] = {}
        self._had_link = False
        self._refusal: tuple[str, str] | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, name=role, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if (client := self._client) is not None:
            client.disconnect()
            self._write()
            self._thread.join(CLOSING_SECONDS)

    @property
    def lag(self) -> float:
        """For how many seconds the oldest message in flight has waited for the broker."""
        with self._lock:
            self._forget_confirmed()
            return time.monotonic() - self._unconfirmed[0][0] if self._unconfirmed else 0.0

    @property
    def has_failed(self) -> bool:
        """Every node has been tried since the last link, in vain."""
        return len(self._troubles) == len(set(self.address.nodes))

    def read_also(self, topics: Iterable[str]) -> None:
        """At QoS 0, on this link and later ones, in place of those of the last call."""
        self._passing = frozenset(topics)
        if pump := self._pump:
            pump.wake()

    def publish(self, device: str, kind: str, message: Message) -> bool:
        """Hand a message over. False, and it will not be sent, if the link is down or choked."""
        return self.publish_raw(topic(device, kind), encode(message), *DELIVERY[kind])

    def publish_raw(
        self, topic: str, payload: bytes | str, qos: int = 1, retain: bool = False
    ) -> bool:
        """The same for any topic."""
        with self._lock:
            self._forget_confirmed()
            if self._client is None or len(self._unconfirmed) >= self._max_unconfirmed:
                return False
            info = self._client.publish(topic, payload, qos, retain)
            if qos and info.rc == mqtt.MQTT_ERR_SUCCESS:
                self._unconfirmed.append((time.monotonic(), info))
        self._write()
        return info.rc == mqtt.MQTT_ERR_SUCCESS

    def flush(self, timeout: float) -> bool:
        """Wait until the broker has confirmed all that was published, which it does in order."""
        with self._lock:
            if not self._unconfirmed:
                return True
            client, (_, last) = self._client, self._unconfirmed[-1]
        deadline = time.monotonic() + timeout
        while client and client is self._client and not last.is_published():
            if time.monotonic() >= deadline:
                break
            last.wait_for_publish(0.05)
        return last.is_published()

    def _write(self) -> None:
        if pump := self._pump:
            pump.write()

    def _forget_confirmed(self) -> None:
        while self._unconfirmed and self._unconfirmed[0][1].is_published():
            self._unconfirmed.popleft()

    def _stay_connected(self) -> None:
        pause = FIRST_RETRY_SECONDS
        while True:
            for node in self.address.nodes:
                self._node = node
                if self._closing.is_set():
                    return
                began = time.monotonic()
                trouble, fix = self._attempt()
                if not self._closing.is_set():
                    self._report(trouble, fix)
                if self._had_link and time.monotonic() - began > LAST_RETRY_SECONDS:
                    pause = FIRST_RETRY_SECONDS
            self._closing.wait(pause)
            pause = min(2 * pause, LAST_RETRY_SECONDS)

    def _attempt(self) -> tuple[str, str]:
        """Connect, and serve the link for as long as it lasts. Returns why it ended, and a fix."""
        self._had_link, self._refusal = False, None
        client = new_client(self._node, self._client_id, self._tls)
        if self._will is not None:
            client.will_set(self._will, encode("offline"), *DELIVERY["availability"])
        if self._gather:
            # The broker's confirmations queue up behind the feed, and nothing must wait for them.
            client.max_inflight_messages = 0
        subscriptions = Subscriptions(client, self._filters)
        client.user_data_set(subscriptions)
        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        try:
            client.connect(self._node.host, self._node.port, KEEPALIVE_SECONDS)
            self._pump = Pump(client, self._received, self._gather)
            return self._serve(self._pump, subscriptions)
        except OSError as error:
            return explain(error)
        except Exception as error:  # Whatever a peer or a callback does, we come back.
            log.debug("The link failed.", exc_info=True)
            return f"the link failed: {error!r}", "Check that an MQTT broker runs there."
        finally:
            self.ready.clear()
            self.echo.reset()
            with self._lock:
                self._client = None
            if self._pump:
                self._pump.close()
            self._pump = None
            abort(client)

    def _serve(self, pump: Pump, subscriptions: Subscriptions) -> tuple[str, str]:
        began = time.monotonic()
        while pump.turn(1.0):
            if self._had_link:
                subscriptions.keep_up(self._passing)
                self.echo.keep_up(pump.client)
                is_silent = self._max_lag is not None and self.lag > self._max_lag
            else:
                is_silent = self._closing.is_set() or time.monotonic() - began > GREETING_SECONDS
            if is_silent:
                return "it does not answer", "Check the network, and the broker's load."
        closed = "the connection was closed", "Check that an MQTT broker runs there."
        return self._refusal or closed

    def _connected(
        self, client: mqtt.Client, asked: Subscriptions, _flags: Any, reason: ReasonCode, _: Any
    ) -> None:
        if reason.is_failure:
            self._refusal = (
                f"it refused us: {reason}",
                "Check the login in the broker's URL, or MOODWIRE_USERNAME and MOODWIRE_PASSWORD.",
            )
            return
        with self._lock:
            self._unconfirmed.clear()
            self._client = client
        if self._closing.is_set():
            client.disconnect()
        elif self._filters:
            asked.ask()
            asked.recall(self._recalled)
        else:
            self._become_ready()

    def _subscribed(
        self, _client: object, asked: Subscriptions, mid: int, reasons: list[ReasonCode], _: Any
    ) -> None:
        if asked.take_answer(mid, reasons) and not self._had_link:
            self._become_ready()

    def _become_ready(self) -> None:
        if self._troubles:
            log.info("Connected to the broker at %s.", self._node)
        self._troubles.clear()
        self._had_link = True
        self._on_ready()
        self.ready.set()

    def _report(self, trouble: str, fix: str) -> None:
        if trouble != self._troubles.get(self._node):
            log.warning(
                "Cannot reach the broker at %s (%s); retrying. %s", self._node, trouble, fix
            )
        self._troubles[self._node] = trouble

    def _received(self, message: mqtt.MQTTMessage) -> None:
        name = message.topic
        try:
            if name in self._raw:
                self._raw[name](bytes(message.payload))
            elif self._admit is None or self._admit(name):
                self._deliver(name, message)
        except Exception:
            log.exception("Failed to handle a message on %r.", name[:100])

    def _deliver(self, name: str, message: mqtt.MQTTMessage) -> None:
        if not message.payload and name.endswith(("/status", "/availability")):
            return  # How MQTT clears a retained message.
        try:
            envelope = decode(name, message.payload)
            if message.retain and envelope.kind in ("command", "claim"):
                raise MalformedMessage(
                    f"a retained {envelope.kind} would be obeyed again at every connect"
                )
        except MalformedMessage as error:
            self.n_malformed += 1
            if self.n_malformed.bit_count() == 1:  # The 1st, 2nd, 4th, …: a flood stays readable.
                log.warning(
                    "Skipped a malformed message on %r (%d so far): %r",
                    name[:100],
                    self.n_malformed,
                    str(error),
                )
        else:
            self._on_message(envelope)
