"""The parts, put together for the server."""

import threading
from pathlib import Path

from moodwire_bridge.stream import SourceOptions
from moodwire_cli.connect.headsets import SwitchedHeadsets
from moodwire_cli.connect.last import LastUsed
from moodwire_cli.connect.recordings import FolderOfRecordings
from moodwire_cli.connect.switch import Switch
from moodwire_cli.connect.wearers import StoredWearers
from moodwire_edge.wearers.store import Profiles
from moodwire_server.local_agent import LocalAgent


def local_agent(
    switch: Switch, data_dir: Path, stop: threading.Event, *, lsl_lan: bool = False
) -> LocalAgent:
    """Once `stop` is set, so is that of whichever agent runs."""
    last = LastUsed(data_dir)
    wearers = StoredWearers(Profiles.of(data_dir), last)
    headsets = SwitchedHeadsets(switch, last, wearers, SourceOptions(lsl_lan=lsl_lan))
    threading.Thread(target=headsets.follow, args=(stop,), name="headset", daemon=True).start()
    return LocalAgent(headsets, FolderOfRecordings(data_dir, switch), wearers)
