"""From what the user typed to a source."""

import importlib
import logging
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from moodwire_bridge.errors import SourceError
from moodwire_bridge.headsets.driver import Driver, Found
from moodwire_bridge.link import Stream
from moodwire_bridge.live import LiveSource
from moodwire_bridge.playback import Playback, PlayOptions
from moodwire_bridge.stream import Source, SourceOptions

log = logging.getLogger(__name__)

# A SOURCE's first word, and its module in `headsets`.
DRIVERS = {
    "cyton": "openbci",
    "daisy": "openbci",
    "ganglion": "openbci",
    "muse": "muse",
    "osc": "osc",
    "brainflow": "brainflow_board",
    "lsl": "lsl",
    "emotiv": "cortex",
}


def is_headset(spec: str) -> bool:
    return first_word(spec) in DRIVERS


def open_stream(
    spec: str, options: SourceOptions, play: PlayOptions, stop: threading.Event
) -> Stream:
    """Any SOURCE, in real time. Raises Stopped if `stop` is set while a headset is opened."""
    if not is_headset(spec):
        return Playback(open_signal(spec, options), play)
    if play != PlayOptions():
        raise SourceError(
            f"{spec} is live, so it has no --speed, --start or --loop.", "Leave those out."
        )
    driver = _driver(DRIVERS[first_word(spec)])
    place = spec.partition("?")[0].partition(":")[2] or spec
    return LiveSource(lambda: driver.connect(spec, options), stop, place)


def open_signal(spec: str, options: SourceOptions) -> Source:
    """A recording or the simulator, at full speed."""
    if spec == "sim":
        from moodwire_bridge.sim import SimulatedHeadset

        return SimulatedHeadset(options)
    return open_file(spec, options)


def open_file(spec: str, options: SourceOptions) -> Source:
    if spec == "sim" or is_headset(spec):
        raise SourceError(
            f"{spec} never ends, and this command needs a recording.",
            f"Make one first: moodwire up {spec} --record recording.bdf",
        )
    from moodwire_bridge.files.formats import open_recording

    return open_recording(Path(spec), options)


def discover(options: SourceOptions) -> list[Found]:
    """What every driver finds. One that cannot look says why, and does not stop the others."""

    def look(driver: Driver) -> list[Found]:
        try:
            return driver.discover(options)
        except SourceError as error:
            log.warning("%s", str(error).replace("\n", " "))
            return []

    drivers = [_driver(module) for module in dict.fromkeys(DRIVERS.values())]
    with ThreadPoolExecutor() as pool:
        return [found for each in pool.map(look, drivers) for found in each]


def first_word(spec: str) -> str:
    return re.split("[:?]", spec, maxsplit=1)[0]


def _driver(module: str) -> Driver:
    return importlib.import_module(f"moodwire_bridge.headsets.{module}")
