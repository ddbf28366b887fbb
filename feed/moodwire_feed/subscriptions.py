"""What one link subscribes to, and asks for again while the broker refuses."""

import logging
import math
import time
from collections.abc import Sequence

from paho.mqtt import client as mqtt
from paho.mqtt.reasoncodes import ReasonCode

log = logging.getLogger(__name__)

LAST_RETRY_SECONDS = 60.0

Filter = tuple[str, int]
"""A topic filter and its QoS."""


class Subscriptions:
    """For the network's thread. Only the `lasting` filters have to be granted."""

    def __init__(self, client: mqtt.Client, lasting: Sequence[Filter]) -> None:
        self._client = client
        self._wanted = list(lasting)
        self._request: int | None = None
        self._n_refusals = 0
        self._retry_at = math.inf
        self._passing: frozenset[str] = frozenset()

    def ask(self) -> None:
        self._retry_at = math.inf
        _, self._request = self._client.subscribe(self._wanted)

    def recall(self, names: Sequence[str]) -> None:
        """Have the broker send what it has retained there, and nothing later."""
        if names:
            self._client.subscribe([(name, 0) for name in names])
            self._client.unsubscribe(list(names))

    def keep_up(self, passing: frozenset[str]) -> None:
        """Read these beside the lasting ones, from now on."""
        if time.monotonic() >= self._retry_at:
            self.ask()
        if passing is not self._passing:
            if gone := self._passing - passing:
                self._client.unsubscribe(sorted(gone))
            if new := passing - self._passing:
                self._client.subscribe([(name, 0) for name in sorted(new)])
            self._passing = passing

    def take_answer(self, request: int, reasons: Sequence[ReasonCode]) -> bool:
        """Whether it is the answer for the lasting ones."""
        if request != self._request:
            return False
        self._request = None
        answers = zip(self._wanted, reasons, strict=False)
        self._wanted = [wanted for wanted, reason in answers if reason.is_failure]
        if self._wanted:  # A cluster also refuses while it elects a leader.
            self._retry_at = time.monotonic() + min(2**self._n_refusals, LAST_RETRY_SECONDS)
            self._n_refusals += 1
            if self._n_refusals == 1:
                names = ", ".join(name for name, _ in self._wanted)
                log.warning(
                    "The broker does not let us read %s; retrying. Check its access rules.", names
                )
        elif self._n_refusals:
            log.info("The broker now lets us read all that we asked for.")
        return True
