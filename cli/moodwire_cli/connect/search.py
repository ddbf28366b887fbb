"""The headsets in reach, as the page lists them."""

import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from msgspec import structs

from moodwire_bridge.errors import SourceError
from moodwire_bridge.openbci import CYTON, DAISY
from moodwire_bridge.stream import SourceOptions
from moodwire_cli.connect.choice import BOARD_NAMES, Choice, described
from moodwire_cli.connect.wording import for_the_page
from moodwire_feed.text import one_line
from moodwire_server.local_agent import Board, Headset

MIND_MONITOR_PORT = 5000
# A Ganglion has no wiring of its maker's. The page asks for these to be checked.
_WIRING = {"cyton": CYTON, "daisy": DAISY, "ganglion": ("F3", "F4", "T7", "T8")}


class Offer(NamedTuple):
    headset: Headset
    choices: dict[str, Choice]
    """By board, each with its usual wiring."""

    def as_before(self, last: Choice | None) -> "Offer":
        """With the board and the wiring that it had, if it is the last headset."""
        for board in self.headset.boards:
            is_last = last and self.choices[board.id].source == last.source
            if last and is_last and len(last.channels or board.channels) == len(board.channels):
                first = structs.replace(board, channels=last.channels or board.channels)
                others = [each for each in self.headset.boards if each is not board]
                return Offer(
                    structs.replace(self.headset, boards=(first, *others)),
                    self.choices
                    | {board.id: structs.replace(last, channels=first.channels or None)},
                )
        return self


def search(options: SourceOptions) -> tuple[list[Offer], list[str]]:
    """With the reasons why it could not look somewhere."""

    def look(where: Callable[[SourceOptions], list[Offer]]) -> list[Offer] | SourceError:
        try:
            return where(options)
        except SourceError as error:
            return error

    with ThreadPoolExecutor() as pool:
        results = list(pool.map(look, (_bluetooth, _emotiv, _lsl, _serial)))
    found = [offer for each in results if isinstance(each, list) for offer in each]
    notes = [for_the_page(each) for each in results if isinstance(each, SourceError)]
    phone = f"osc:0.0.0.0:{MIND_MONITOR_PORT}"
    always = [
        _offer(_choice(phone), f"From a phone on your Wi-Fi, to port {MIND_MONITOR_PORT}."),
        _offer(_choice("sim"), "Made-up signal, to try things out. It is nobody's real EEG."),
    ]
    return found + always, notes


# Each driver's library loads only now, since most runs never search.


def _serial(_: SourceOptions) -> list[Offer]:
    from moodwire_bridge.headsets.openbci import ports

    offers = []
    for port in ports():
        likeliest_first = sorted(BOARD_NAMES, key=lambda board: board != port.dongle_of)
        choices = {
            board: _choice(f"{board}:{port.name}", channels=_WIRING[board])
            for board in likeliest_first
        }
        headset = Headset(
            id=_id_of(f"serial:{port.name}"),
            kind="openbci",
            is_found=port.dongle_of is not None,
            name=f"{'OpenBCI dongle on' if port.dongle_of else 'Serial port'} {port.name}",
            detail=f"It looks like a {port.dongle_of.title()}'s."
            if port.dongle_of
            else f"{one_line(port.product or 'Unnamed')}. It is not a known OpenBCI dongle.",
            boards=tuple(Board(id=b, name=BOARD_NAMES[b], channels=_WIRING[b]) for b in choices),
        )
        offers.append(Offer(headset, choices))
    return offers


def _bluetooth(_: SourceOptions) -> list[Offer]:
    from moodwire_bridge.headsets.bluetooth import scan

    offers = []
    for name, address in scan():
        if name.startswith("Muse"):
            choice = _choice(f"muse:{address}", name)
        elif name.startswith(("Ganglion", "Simblee")):  # Its radio's name, on early firmware.
            choice = _choice(f"ganglion?mac_address={address}", name, _WIRING["ganglion"])
        else:
            continue
        offers.append(_offer(choice, f"Over Bluetooth, at {address}."))
    return offers


def _emotiv(options: SourceOptions) -> list[Offer]:
    from moodwire_bridge.headsets.cortex import discover

    return [
        _offer(_choice(found.source), "Through the EMOTIV Launcher.") for found in discover(options)
    ]


def _lsl(options: SourceOptions) -> list[Offer]:
    from moodwire_bridge.headsets import lsl, lsl_search

    eeg = [stream for stream in lsl_search.search(options) if not stream.flaw(options)]
    return [
        _offer(
            _choice(stream.source_among(eeg), channels=lsl.assumed_channels(stream, options)),
            f"{stream}.",
        )
        for stream in eeg
    ]


def _choice(source: str, name: str | None = None, channels: Sequence[str] = ()) -> Choice:
    kind, usual_name = described(source)
    name = one_line(name or usual_name)
    return Choice(source=source, kind=kind, name=name, channels=tuple(channels) or None)


def _offer(choice: Choice, detail: str) -> Offer:
    board = Board(id=choice.kind, name=choice.name, channels=choice.channels or ())
    headset = Headset(
        id=_id_of(choice.source),
        kind=choice.kind,
        is_found=choice.kind not in ("mind_monitor", "simulator"),
        name=choice.name,
        detail=one_line(detail),
        boards=(board,),
    )
    return Offer(headset, {board.id: choice})


def _id_of(source: str) -> str:
    """The same in every search, so that one browser's search leaves another's list good."""
    return hashlib.sha256(source.encode(errors="replace")).hexdigest()[:16]
