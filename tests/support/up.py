"""`moodwire up` and its parts, with no serial port but one that the test makes."""

import itertools
import re
import sys
import threading
from contextlib import contextmanager

import httpx
from serial.tools.list_ports_common import ListPortInfo

from moodwire_bridge.headsets import openbci
from moodwire_bridge.stream import Chunk
from moodwire_cli.connect import search
from moodwire_cli.connect.choice import Choice
from moodwire_cli.connect.local_agent import local_agent
from moodwire_cli.connect.switch import Run, Switch
from tests.support.commands import Running
from tests.support.cyton import plugged_in
from tests.support.signals import simulate

# The system lists no pseudo-terminal, and has ports of its own that a test must leave alone.
_WITH_DONGLE = """
import os, sys
from serial.tools import list_ports, list_ports_common
dongle = list_ports_common.ListPortInfo(sys.argv.pop(1), True)
dongle.vid, dongle.pid = 0x0403, 0x6015
list_ports.comports = lambda: [dongle] if os.path.exists(dongle.device) else []
from moodwire_cli.main import main
sys.exit(main())
"""


@contextmanager
def up_with_dongle(port, *options):
    """It has a `url`, and an `api` that is a client of it."""
    program = [sys.executable, "-c", _WITH_DONGLE, str(port)]
    free = ["--no-browser", "--port", 0, "--mqtt-port", 0]
    with Running("up", *free, *options, program=program) as up:
        up.wait_for_output("Feed ")
        up.url = re.search(r"Dashboard +(\S+)", up.output)[1]
        with httpx.Client(base_url=f"{up.url}/api/v1", trust_env=False, timeout=60) as up.api:
            yield up


@contextmanager
def idle_local_agent(data_dir, monkeypatch):
    """The real one and its switch, which nobody obeys. Only a dongle on COM3 is in reach."""
    dongle = ListPortInfo("COM3", True)
    dongle.vid, dongle.pid = 0x0403, 0x6015
    monkeypatch.setattr(openbci, "comports", lambda: [dongle])
    for place in ("_bluetooth", "_emotiv", "_lsl"):
        monkeypatch.setattr(search, place, lambda _options: [])
    switch = Switch(Run(Choice(source="sim", kind="simulator", name="Simulator")))
    stop = threading.Event()
    try:
        yield local_agent(switch, data_dir, stop), switch
    finally:
        stop.set()


def worn_cyton(port, flat=()):
    """The inputs in `flat`, from 0, have lost their lead."""
    signal = simulate(20, sfreq=250)[:8]
    signal[list(flat)] = 0
    return plugged_in(port, itertools.repeat(Chunk(signal)))
