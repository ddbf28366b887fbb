"""Cortex's handshake: from an app's credentials to a subscription to one headset."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import msgspec

from moodwire_bridge.band_sets import EMOTIV, NOT_WITHOUT_RAW
from moodwire_bridge.errors import SourceError
from moodwire_bridge.headsets.cortex_rpc import (
    NO_SESSION_LEFT,
    NOT_READY,
    UNAVAILABLE,
    Cortex,
    RefusalError,
)
from moodwire_bridge.headsets.cortex_warnings import WarningHandler
from moodwire_bridge.notices import warn

APPROVAL_SECONDS = 120.0
# One of Cortex's scans takes about 20 s.
SCAN_SECONDS = 25.0
POLL_SECONDS = 0.5
READY_SECONDS, CABLE_SECONDS = 20.0, 3.0

CHECK_CREDENTIALS = (
    "Log in to the EMOTIV Launcher, and check MOODWIRE_EMOTIV_CLIENT_ID and "
    "MOODWIRE_EMOTIV_CLIENT_SECRET."
)
CHECK_LICENCE = (
    "Raw EEG needs a licence from Emotiv that covers your Cortex app. Check that in your Emotiv "
    "account. Band powers need none, with a Cortex app that has no access to EEG."
)

log = logging.getLogger(__name__)


class Settings(msgspec.Struct, rename="camel"):
    eeg_rate: float = 0


class Headset(msgspec.Struct, rename="camel"):
    id: str
    status: str
    connected_by: str = ""
    settings: Settings | None = None


class _Access(msgspec.Struct, rename="camel"):
    access_granted: bool


class _Authorization(msgspec.Struct, rename="camel"):
    cortex_token: str
    warning: Any = None


class _Session(msgspec.Struct):
    id: str


class _Stream(msgspec.Struct, rename="camel"):
    stream_name: str
    cols: list[Any] = []
    message: str = ""


class _Subscription(msgspec.Struct):
    success: list[_Stream] = []
    failure: list[_Stream] = []


def list_headsets(cortex: Cortex) -> list[Headset]:
    return cortex.call("queryHeadsets", {}, list[Headset])


def start_scan(cortex: Cortex) -> None:
    """Only when a headset is missing: a scan disturbs the streams of those that are connected."""
    cortex.call("controlDevice", {"command": "refresh"}, object)


def polls(cortex: Cortex, seconds: float) -> Iterator[None]:
    """Yields at once, then after each warning or short pause, until the time is up."""
    deadline = time.monotonic() + seconds
    yield
    while time.monotonic() < deadline:
        cortex.receive(POLL_SECONDS)
        yield


class Session:
    def __init__(self, app: tuple[str, str] | None = None) -> None:
        self._app = _credentials(app)
        self._warnings = WarningHandler()
        self._token = self._why_no_eeg = ""
        self.cortex = Cortex(self._warnings)

    def open(self, headset_id: str) -> Headset:
        """Open a session with that headset, or with no id the only one."""
        self._gain_access()
        self._authorize(debit=0)
        headset = self._connect(self._find(headset_id))
        try:
            self._activate(headset)
        except RefusalError as refusal:
            if refusal.code in (UNAVAILABLE, NOT_READY):
                raise
            # A session that is only open uses no licence, and has everything but raw EEG.
            self._why_no_eeg = refusal.reason
            self._create(headset, "open")
        return headset

    def subscribe(self) -> dict[str, list[Any]]:
        """The columns of `eeg` or else of `pow`, and, if it is granted, of `dev`."""
        columns: dict[str, list[Any]] = {}
        reasons = {"eeg": self._why_no_eeg}
        if not self._why_no_eeg:
            columns, reasons = self._subscribe("eeg")
        if "eeg" not in columns:
            refused = f"Cortex refused the raw EEG stream: {reasons['eeg']}"
            free, reasons = self._subscribe("pow")
            if "pow" not in (columns := columns | free):
                raise SourceError(
                    f"{refused}, and its band powers too: {reasons['pow']}.", CHECK_LICENCE
                )
            limits = f"{NOT_WITHOUT_RAW} {EMOTIV.for_raw}"
            warn(log, "%s. Its free band powers are read instead. %s", refused, limits)
        if "dev" not in columns:
            warn(log, "Cortex withholds contact quality and battery: %s.", reasons["dev"])
        return columns

    def close(self) -> None:
        if self._warnings.session:
            # Cortex also closes the session of an app that hangs up, so do not wait long.
            self.cortex.timeout = 1
            with suppress(SourceError):
                self.cortex.call("updateSession", self._in_session(status="close"), object)
            self._warnings.session = None
        self.cortex.close()

    def _gain_access(self) -> None:
        def granted(method: str) -> bool:
            access = self.cortex.call(method, self._app, _Access, fix=CHECK_CREDENTIALS)
            return access.access_granted

        if granted("requestAccess"):
            return
        log.info("Waiting for you to approve access in the EMOTIV Launcher.")
        if not any(granted("hasAccessRight") for _ in polls(self.cortex, APPROVAL_SECONDS)):
            raise SourceError(
                f"access was not approved within {APPROVAL_SECONDS:g} s.",
                "Approve the request in the EMOTIV Launcher, and try again.",
            )

    def _authorize(self, *, debit: int) -> None:
        params = self._app | {"debit": debit}
        if licence := _setting("LICENSE"):
            params["license"] = licence
        answer = self.cortex.call("authorize", params, _Authorization, fix=CHECK_LICENCE)
        if answer.warning:
            warn(log, "Emotiv asks you to accept its licence agreement in the EMOTIV Launcher.")
        self._token = answer.cortex_token

    def _find(self, headset_id: str) -> Headset:
        if headset := _choose(list_headsets(self.cortex), headset_id):
            return headset
        log.info("Looking for the Emotiv headset.")
        start_scan(self.cortex)
        for _ in polls(self.cortex, SCAN_SECONDS):
            headsets = list_headsets(self.cortex)
            if headset := _choose(headsets, headset_id):
                return headset
        others = f" {headset_id}, only {_sources(headsets)}" if headsets else ""
        raise SourceError(
            f"Cortex found no headset{others}.",
            "Turn the headset on, and plug in its dongle or turn on Bluetooth.",
        )

    def _connect(self, headset: Headset) -> Headset:
        """The headset as it is once connected, for only then are its settings known."""
        fix = "Connect it in the EMOTIV Launcher, and try again."
        self._warnings.headset = headset.id
        if headset.status == "discovered":
            command: dict[str, object] = {"command": "connect", "headset": headset.id}
            self.cortex.call("controlDevice", command, object, fix=fix)
        for _ in polls(self.cortex, SCAN_SECONDS):
            now = _choose(list_headsets(self.cortex), headset.id)
            if now and now.status == "connected":
                return now
        raise SourceError(f"the headset {headset.id} does not connect.", fix)

    def _activate(self, headset: Headset) -> None:
        try:
            self._create(headset, "active")
        except RefusalError as refusal:
            if refusal.code != NO_SESSION_LEFT:
                raise
            # A debit moves sessions from the licence to this computer, so take only this one.
            self._authorize(debit=1)
            self._create(headset, "active")

    def _create(self, headset: Headset, status: str) -> None:
        """A headset counts as connected some seconds before Cortex has had a sample from it."""
        params: dict[str, object] = {
            "cortexToken": self._token,
            "headset": headset.id,
            "status": status,
        }
        is_on_cable = "cable" in headset.connected_by.lower()
        last: RefusalError | None = None
        for _ in polls(self.cortex, CABLE_SECONDS if is_on_cable else READY_SECONDS):
            try:
                self._warnings.session = self.cortex.call("createSession", params, _Session).id
                return
            except RefusalError as refusal:
                if refusal.code not in (UNAVAILABLE, NOT_READY):
                    raise
                if last is None:
                    log.info("Waiting for the headset to be ready.")
                last = refusal
        assert last is not None
        if is_on_cable:
            raise SourceError(
                f"{headset.id} is on its USB cable, which only charges it and carries no EEG. "
                f"Cortex says: {last.reason}.",
                "Unplug the cable, switch the headset on, and connect by dongle or Bluetooth.",
            )
        raise last

    def _subscribe(self, stream: str) -> tuple[dict[str, list[Any]], dict[str, str]]:
        """With `dev`: the columns of those that are granted, and why any is not."""
        reasons = dict.fromkeys((stream, "dev"), "it gave no reason")
        try:
            params = self._in_session(streams=list(reasons))
            answer = self.cortex.call("subscribe", params, _Subscription)
        except RefusalError as refusal:
            return {}, dict.fromkeys(reasons, refusal.reason)
        reasons |= {each.stream_name: each.message.rstrip(".") for each in answer.failure}
        return {each.stream_name: each.cols for each in answer.success}, reasons

    def _in_session(self, **params: object) -> dict[str, object]:
        return {"cortexToken": self._token, "session": self._warnings.session, **params}


def _setting(name: str) -> str:
    value = os.environ.get(f"MOODWIRE_EMOTIV_{name}") or os.environ.get(f"EMOTIV_{name}", "")
    return value.strip()


def app_in_environment() -> tuple[str, str] | None:
    """Its client id and secret."""
    app = _setting("CLIENT_ID"), _setting("CLIENT_SECRET")
    return app if all(app) else None


def _credentials(given: tuple[str, str] | None) -> dict[str, object]:
    if (app := given or app_in_environment()) is None:
        raise SourceError(
            "Emotiv's Cortex needs the client id and secret of a Cortex app.",
            "Create one at https://www.emotiv.com/my-account/cortex-apps/, then set "
            "MOODWIRE_EMOTIV_CLIENT_ID and MOODWIRE_EMOTIV_CLIENT_SECRET.",
        )
    return {"clientId": app[0], "clientSecret": app[1]}


def _choose(headsets: list[Headset], headset_id: str) -> Headset | None:
    if headset_id:
        return next((each for each in headsets if each.id.upper() == headset_id.upper()), None)
    fitting = [each for each in headsets if each.status == "connected"] or headsets
    if len(fitting) > 1:
        raise SourceError(
            f"{len(fitting)} Emotiv headsets are in reach: {_sources(fitting)}.",
            "Give one of them as the source.",
        )
    return fitting[0] if fitting else None


def _sources(headsets: list[Headset]) -> str:
    return ", ".join(f"emotiv:{headset.id}" for headset in headsets)
