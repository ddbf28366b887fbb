"""Which of two agents keeps a device id: the one that has held it for longer."""

import threading
import time
from collections import deque
from collections.abc import Callable

from moodwire_bridge.setbacks import Setbacks
from moodwire_feed.messages import Availability, Claim

ANSWER_SECONDS = 2.0


class IdClaim:
    """On each new link an agent publishes a claim, which a living holder answers.

    A retained `online` proves nothing, as it can outlast its agent, but only after that or
    another's claim is an answer worth waiting for. Otherwise the id is ours as soon as our own
    claim comes back.
    """

    def __init__(
        self,
        device: str,
        session: str,
        send: Callable[[Claim], object],
        on_held: Callable[[], None],
    ) -> None:
        """`on_held` is called whenever what the broker retains may not be ours."""
        self.held = threading.Event()
        self.is_lost = False
        self._device = device
        self._session = session
        self._send = send
        self._on_held = on_held
        self._since: float | None = None
        self._seems_taken = False
        self._has_rival = False
        self._refused: deque[str] = deque(maxlen=16)
        self._timer: threading.Timer | None = None
        """While the claim on this link is open."""
        self._setbacks = Setbacks("Announcing the device")
        self._lock = threading.RLock()

    def linked(self) -> None:
        with self._lock:
            if self.is_lost:
                return
            self.close()
            self._seems_taken = self._has_rival = False
            self._timer = threading.Timer(ANSWER_SECONDS, self._settle)
            self._timer.daemon = True
            self._timer.start()
            self._claim()

    def close(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            self._timer = None

    def see(self, availability: Availability) -> None:
        with self._lock:
            if self._timer:
                self._seems_taken = availability == "online"
            elif availability == "offline" and self.held.is_set():
                self._on_held()  # The late will of a dead agent, or of our own last link.

    def receive(self, claim: Claim) -> None:
        with self._lock:
            if self.is_lost:
                return
            if claim.session == self._session:
                if self.held.is_set() or not (self._seems_taken or self._has_rival):
                    self._settle()
            elif claim.against is None:
                if self._since is None:
                    self._has_rival = True
                elif (self._seconds(), claim.session) > (claim.held, self._session):
                    self._refuse(claim.session)
                else:
                    self._give_way()
            # In a near tie each may refuse the other, and then the lower session id stays.
            elif claim.against == self._session and (
                claim.session not in self._refused or claim.session < self._session
            ):
                self._give_way()

    def _seconds(self) -> float:
        return 0.0 if self._since is None else max(time.monotonic() - self._since, 0.001)

    def _claim(self, against: str | None = None) -> None:
        self._send(
            Claim(device=self._device, session=self._session, held=self._seconds(), against=against)
        )

    def _settle(self) -> None:
        with self._lock:
            if self._timer:
                self.close()
                if self._since is None:
                    self._since = time.monotonic()
                    if self._has_rival:  # It may have waited in vain as well.
                        self._claim()
                with self._setbacks.logged():  # Nothing would try again while this link lasts.
                    self._on_held()
                self.held.set()

    def _refuse(self, session: str) -> None:
        self._refused.append(session)
        self._claim(against=session)
        self._on_held()

    def _give_way(self) -> None:
        self.close()
        self.held.clear()
        self.is_lost = True
        if self._since is not None:
            # Our status may be the retained one. Refusing this has the holder publish its own.
            self._since = None
            self._claim()
