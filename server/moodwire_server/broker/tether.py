"""A child process that cannot outlive this one, and that a terminal's Ctrl-C does not reach."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from moodwire_server.broker import launcher

METHOD: Literal["kernel", "guard"] = "kernel" if sys.platform == "linux" else "guard"

_GRACE_SECONDS = 3


class TetheredProcess:
    """On Linux it ends with the *thread* that made it, so make it in one that lasts."""

    def __init__(self, command: Sequence[str], *, cwd: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", launcher.__file__, METHOD, str(os.getpid()), *command],
            cwd=cwd,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def lines(self) -> Iterator[str]:
        """Its output, until it ends."""
        with self._process:
            yield from self._process.stdout or ()

    def hang_up(self) -> None:
        """SIGHUP. Windows has none, so there it is stopped."""
        if sys.platform == "win32":
            self.stop()
        else:
            self._process.send_signal(signal.SIGHUP)

    def cpu_seconds(self) -> float:
        """So far. Only Linux tells."""
        if sys.platform == "linux":
            with suppress(OSError):
                fields = Path(f"/proc/{self._process.pid}/stat").read_bytes().rpartition(b")")[2]
                return sum(map(int, fields.split()[11:13])) / os.sysconf("SC_CLK_TCK")
        return 0.0

    def kill(self) -> None:
        """For one that would not heed `stop`. A guard has to live, to do the killing."""
        if METHOD == "kernel":
            self._process.kill()
        self.stop()

    def stop(self) -> None:
        if METHOD == "kernel":
            self._process.terminate()
        if self._process.stdin:
            self._process.stdin.close()
        try:
            self._process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
