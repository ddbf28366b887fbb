"""OpenBCI's boards: ``cyton:PORT``, ``daisy:PORT``, ``ganglion`` and ``ganglion:PORT``."""

import logging
from typing import NamedTuple

from serial.tools.list_ports import comports

from moodwire_bridge.errors import SourceError
from moodwire_bridge.headsets import brainflow_session
from moodwire_bridge.headsets.board import Board, BoardConnection
from moodwire_bridge.headsets.brainflow_board import board_ids, connect_board
from moodwire_bridge.headsets.cyton_serial import CytonReader
from moodwire_bridge.headsets.driver import Connection, Found
from moodwire_bridge.headsets.settings import split_settings
from moodwire_bridge.notices import warn
from moodwire_bridge.openbci import CYTON, CYTON_COUNTING, DAISY, DAISY_COUNTING
from moodwire_bridge.stream import SourceOptions

log = logging.getLogger(__name__)

# By USB vendor and product. Other devices use the Cyton dongle's FTDI chip too.
_DONGLES = {(0x0403, 0x6015): "cyton", (0x2458, 0x0001): "ganglion"}
_LIKELY = {
    "cyton": "likely an OpenBCI Cyton's dongle; with a Daisy, use daisy:",
    "ganglion": "likely an OpenBCI Ganglion's dongle (BLED112)",
}


class Port(NamedTuple):
    name: str
    product: str | None
    dongle_of: str | None
    """cyton or ganglion, if it looks like theirs."""


def connect(spec: str, options: SourceOptions) -> Connection:
    if spec.startswith("ganglion"):
        return _connect_ganglion(spec, options)
    name, settings = split_settings(spec, ["reader"])
    kind, _, port = name.partition(":")
    if not port:
        raise SourceError(
            f"{kind} needs the serial port of its dongle.",
            f"Find it with moodwire devices, and write {kind}:/dev/ttyUSB0 or {kind}:COM3",
        )
    daisy = kind == "daisy"
    match settings.get("reader") or ("brainflow" if brainflow_session.is_available() else "serial"):
        case "brainflow":
            board = "cyton_daisy" if daisy else "cyton"
            return connect_board(name, board, {"serial_port": port}, options)
        case "serial":
            return _connect_serial(name, port, options, daisy=daisy)
        case other:
            raise SourceError(
                f"There is no reader {other!r}.", "Write reader=brainflow or reader=serial."
            )


def ports() -> list[Port]:
    """Every serial port, dongles first. None is opened, since that resets some devices."""
    found = [
        Port(port.device, port.product, _DONGLES.get((port.vid, port.pid)))
        for port in sorted(comports())
    ]
    return sorted(found, key=lambda port: port.dongle_of is None)


def discover(options: SourceOptions) -> list[Found]:
    return [
        Found(f"{board}:{name}", _LIKELY[board])
        if board
        else Found(f"cyton:{name}", f"{product or 'a serial port'}; not a known OpenBCI dongle")
        for name, product, board in ports()
    ]


def _connect_ganglion(spec: str, options: SourceOptions) -> Connection:
    name, params = split_settings(spec, ["mac_address", "firmware"])
    port, firmware = name.partition(":")[2], params.pop("firmware", None)
    if firmware not in (None, "2", "3"):
        raise SourceError(
            f"A Ganglion has no firmware {firmware!r}.", "Write 2 or 3, or leave it to be detected."
        )
    if firmware:
        params["other_info"] = f"fw:{firmware}"
    if port and "ganglion" in board_ids():
        return connect_board(name, "ganglion", params | {"serial_port": port}, options)
    if port:
        warn(log, "This BrainFlow has no driver for the dongle, so Bluetooth is used in its place.")
    return connect_board(name, "ganglion_native", params, options)


def _connect_serial(name: str, port: str, options: SourceOptions, *, daisy: bool) -> Connection:
    montage, counting = (DAISY, DAISY_COUNTING) if daisy else (CYTON, CYTON_COUNTING)
    board = Board(
        name=name,
        format="daisy" if daisy else "cyton",
        sfreq=counting.sfreq,
        n_channels=len(montage),
        montage=montage,
        counting=counting,
    )
    return BoardConnection(board, options, lambda: CytonReader(port, daisy=daisy))
