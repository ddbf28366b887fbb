"""Connecting, switching and disconnecting, as the page asks for it."""

import threading
from collections import OrderedDict

from msgspec import structs

from moodwire_bridge.errors import SourceError
from moodwire_bridge.labels import channel_names
from moodwire_bridge.setbacks import Setbacks
from moodwire_bridge.stream import SourceOptions
from moodwire_cli.connect.choice import Choice
from moodwire_cli.connect.last import LastUsed
from moodwire_cli.connect.search import Offer, search
from moodwire_cli.connect.switch import Run, Switch
from moodwire_cli.connect.wearers import StoredWearers
from moodwire_cli.connect.wording import for_the_page
from moodwire_server.local_agent import (
    Connecting,
    HeadsetState,
    InReach,
    LastHeadset,
    Refused,
    Unknown,
)

LAST = "last"
END_SECONDS = 8.0
MOST_OFFERS = 1000


class SwitchedHeadsets:
    def __init__(
        self, switch: Switch, last: LastUsed, wearers: StoredWearers, options: SourceOptions
    ) -> None:
        self._switch = switch
        self._last = last
        self._wearers = wearers
        self._options = options
        self._offers: OrderedDict[str, Offer] = OrderedDict()
        self._found = InReach(items=[], notes=[])
        self._searching = threading.Lock()
        self._emotiv_app: tuple[str, str] | None = None

    def state(self) -> HeadsetState:
        run, last = self._switch.wanted, self._last.choice
        state = HeadsetState(
            offered=True,
            has_emotiv_app=self._has_emotiv_app(),
        )
        if last is not None:
            state.last = LastHeadset(id=LAST, kind=last.kind, name=last.name, wearer=last.wearer)
        if run.stop.is_set() or (run.over.is_set() and not run.failure):
            return state
        state.kind, state.name = run.choice.kind, run.choice.name
        if run.failure or (agent := run.agent) is None:
            state.step, state.trouble = "failed" if run.failure else "connecting", run.failure
            return state
        status, path = agent.status, agent.recording.path
        return structs.replace(
            state,
            step="connected",
            device=status.device,
            session=status.session,
            simulated=status.origin == "simulated",
            wearer=status.wearer,
            trouble=status.detail and for_the_page(status.detail),
            warnings=tuple(filter(None, map(for_the_page, status.warnings))),
            recording=path.name if path else None,
            recorded_seconds=round(agent.recording.seconds, 1),
            recording_from_start=run.recording_from_start,
        )

    def search(self) -> InReach:
        """Whoever asks during a search gets its result: Bluetooth bears only one at a time."""
        is_ours = self._searching.acquire(blocking=False)
        if not is_ours:
            with self._searching:
                return self._found
        try:
            offers, notes = search(self._options)
            offers = [offer.as_before(self._last.choice) for offer in offers]
            for offer in offers:
                self._offers[offer.headset.id] = offer
                self._offers.move_to_end(offer.headset.id)
            while len(self._offers) > MOST_OFFERS:
                self._offers.popitem(last=False)
            self._found = InReach(items=[offer.headset for offer in offers], notes=notes)
            return self._found
        finally:
            self._searching.release()

    def connect(self, wanted: Connecting) -> None:
        """All that can be refused is, before the session that runs is ended."""
        choice = _wired(self._chosen(wanted), wanted.channels)
        with self._switch.lock:
            if wanted.emotiv:
                app = wanted.emotiv.client_id.strip(), wanted.emotiv.secret.strip()
                self._emotiv_app = app if all(app) else None
            if choice.kind == "emotiv" and not self._has_emotiv_app():
                raise Refused("Emotiv needs the client id and the secret of your Cortex app.")
            wearer = wanted.wearer and self._wearers.add(wanted.wearer).name
            run = Run(structs.replace(choice, wearer=wearer), self._emotiv_app)
            if not _does_already(self._switch.wanted, run):
                self._switch.change_to(run)

    def disconnect(self) -> None:
        self._switch.wanted.stop.set()
        if (running := self._switch.running).agent:  # So that its recording is whole on return.
            running.over.wait(END_SECONDS)

    def forget_emotiv_app(self) -> None:
        self._emotiv_app = None

    def follow(self, stop: threading.Event) -> None:
        """Remembers the headset, with whoever wears it by now. At `stop`, it ends the agent."""
        seen, setbacks = None, Setbacks("Remembering the headset")
        while not stop.wait(0.2):
            run = self._switch.wanted
            if (agent := run.agent) and (now := _as_worn(run.choice, agent.status.wearer)) != seen:
                with setbacks.logged():
                    self._last.keep(seen := now)
        self._switch.wanted.stop.set()
        self._switch.running.stop.set()

    def _has_emotiv_app(self) -> bool:
        from moodwire_bridge.headsets.cortex_session import app_in_environment

        return bool(self._emotiv_app or app_in_environment())

    def _chosen(self, wanted: Connecting) -> Choice:
        if wanted.id == LAST and (last := self._last.choice):
            return last
        if (offer := self._offers.get(wanted.id)) is None:
            raise Unknown("That headset is not in the list. Look again, and choose it there.")
        if (choice := offer.choices.get(wanted.board or offer.headset.boards[0].id)) is None:
            raise Refused("That board is not one of this headset's. Choose one from its list.")
        return choice


def _wired(choice: Choice, channels: tuple[str, ...] | None) -> Choice:
    if channels is None:
        return choice
    if choice.channels is None:
        raise Refused(f"{choice.name} knows its own electrodes, and takes no wiring.")
    channels = tuple(name.strip() for name in channels)
    if len(channels) != len(choice.channels) or not all(channels):
        raise Refused(
            f"{choice.name} has {len(choice.channels)} inputs, and the wiring names "
            f"{sum(map(bool, channels))}. Name the electrode on each, or put - for one not in use."
        )
    if not (in_use := [name for name in channels if name != "-"]):
        raise Refused("The wiring has no input in use. Name the electrode on at least one.")
    try:
        channel_names("The wiring", in_use)
    except SourceError as error:
        raise Refused(f"{str(error).splitlines()[0]} Name each electrode once.") from None
    return structs.replace(choice, channels=channels)


def _as_worn(choice: Choice, wearer: str | None) -> Choice:
    return structs.replace(choice, wearer=wearer)


def _does_already(run: Run, new: Run) -> bool:
    """As after a double click. One that has fallen silent is worth a new start."""
    agent = run.agent
    choice = _as_worn(run.choice, agent.status.wearer) if agent else run.choice
    is_silent = agent is not None and agent.status.link == "stalled"
    is_same = (choice, run.emotiv_app) == (new.choice, new.emotiv_app)
    return run.is_wanted and is_same and not is_silent
