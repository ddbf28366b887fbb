"""Open a serial port, or say in plain words why it does not open."""

import errno
import sys

from moodwire_bridge.errors import SourceError

if sys.platform == "linux":
    from moodwire_bridge.headsets.polled_serial import PolledSerial as Serial
else:
    from serial import Serial

_BAUD_RATE = 115_200


def open_port(name: str) -> Serial:
    try:
        return Serial(name, _BAUD_RATE, write_timeout=1, exclusive=True)
    except (OSError, ValueError) as error:
        raise _explained(name, error) from error


def _explained(name: str, error: Exception) -> SourceError:
    code = getattr(error, "errno", None)
    if sys.platform == "win32":
        # There pyserial keeps only the text of the cause, and access is denied to a port in use.
        code = errno.EBUSY if "PermissionError" in str(error) else errno.ENOENT
    match code:
        case errno.ENOENT | errno.ENODEV | errno.ENXIO:
            return SourceError(
                f"There is no serial port {name}.",
                "Plug the dongle in, and find its port with: moodwire devices",
            )
        case errno.EACCES | errno.EPERM:
            return SourceError(
                f"You have no permission to use {name}.",
                "Join the port's group, then log in again: sudo usermod -aG dialout $USER",
            )
        case errno.EBUSY | errno.EAGAIN:
            return SourceError(
                f"{name} is in use by another program.",
                "Close the OpenBCI GUI, or the other moodwire that reads it.",
            )
    return SourceError(
        f"{name} does not work as a serial port: {error}",
        "Find the dongle's port with: moodwire devices",
    )
