"""Namespaces of the soak's own: small real disks, only loopback, and no process left behind."""

import errno
import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
from contextlib import contextmanager

LEFT_OUT = (
    "This system lets no `unshare` make namespaces, so the full disks are left out, and the two "
    "LSL outlets listen on every interface, as LSL's always do."
)
DISK_MB = 256
_INSIDE = "SOAK_IS_ISOLATED"
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1


def is_inside():
    return os.environ.get(_INSIDE) == "1" and os.getppid() == 1


def enter():
    """Starts this program again inside, where it returns True. False if there is no way in."""
    if is_inside():
        with socket.socket() as any_socket:
            fcntl.ioctl(any_socket, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
        return True
    # Not as a mapped root, as whom PostgreSQL would refuse to run.
    as_user = ["--map-current-user", "--keep-caps"] if os.geteuid() else []
    unshare = ["unshare", *as_user, "--mount", "--net", "--pid", "--kill-child", "--mount-proc"]
    trial = [*unshare, "mount", "-t", "tmpfs", "soak", "/tmp"]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        return False
    # The shell is the first process there, and so reaps what a killed server leaves.
    shell = ["sh", "-c", 'trap : INT; "$@"; exit $?', "sh"]
    return os.execvpe("unshare", [*unshare, *shell, *sys.orig_argv], os.environ | {_INSIDE: "1"})


@contextmanager
def small_disk(folder):
    """Outside the namespaces, it is a plain folder."""
    folder.mkdir(parents=True)
    if not is_inside():
        yield folder
        return
    options = f"size={DISK_MB}m,mode=755"
    subprocess.run(["mount", "-t", "tmpfs", "-o", options, "soak", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(disk):
    """Gives a function that takes whatever room has come free since."""
    assert is_inside(), "only a disk of the soak's own may be filled"
    path = disk / "filler"

    def fill():
        with path.open("ab", buffering=0) as filler:
            try:
                while True:
                    filler.write(bytes(1 << 20))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise

    try:
        fill()
        yield fill
    finally:
        path.unlink()
