"""A headset with all that it takes to connect it."""

from pathlib import Path

from msgspec import Struct

from moodwire_bridge.sources import first_word, is_headset
from moodwire_server.local_agent import HeadsetKind

BOARD_NAMES = {
    "cyton": "OpenBCI Cyton",
    "daisy": "OpenBCI Cyton with Daisy",
    "ganglion": "OpenBCI Ganglion",
}
_KINDS: dict[str, tuple[HeadsetKind, str]] = {
    **{word: ("openbci", name) for word, name in BOARD_NAMES.items()},
    "muse": ("muse", "Muse"),
    "emotiv": ("emotiv", "Emotiv"),
    "lsl": ("lsl", "LSL stream"),
    "osc": ("mind_monitor", "Muse through Mind Monitor"),
    "brainflow": ("other", "BrainFlow board"),
}


class Choice(Struct, frozen=True, kw_only=True):
    source: str
    kind: HeadsetKind
    name: str
    channels: tuple[str, ...] | None = None
    rate: float | None = None
    wearer: str | None = None


def described(source: str) -> tuple[HeadsetKind, str]:
    """The kind and the name of a SOURCE that was typed."""
    if not is_headset(source):
        return ("simulator", "Simulator") if source == "sim" else ("other", Path(source).name)
    kind, name = _KINDS[first_word(source)]
    which = "" if kind == "mind_monitor" else source.partition("?")[0].partition(":")[2]
    return kind, f"{name}{' on' * (kind == 'openbci')} {which}" if which else name
