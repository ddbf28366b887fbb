"""Judges the embedded broker by what it does, since it can live on and do nothing."""

import asyncio
import errno
import threading
from collections.abc import Awaitable, Callable

TICK_SECONDS = 1.0
_TICKS_PER_PROBE = 2
_DOUBTFUL_TICKS = 4
_STUCK_TICKS = 9
_BUSY_SHARE = 0.1
_BUSY_WEIGHT = 0.15
"""A broker that is hard at work gets a minute."""


class Watchdog:
    """It counts its own ticks and reads no clock, so a sleep of this process counts as one tick."""

    def __init__(
        self,
        probe: Callable[[], Awaitable[None]],
        cpu_seconds: Callable[[], float],
        on_doubt: Callable[[bool], None],
    ) -> None:
        self._probe = probe
        self._cpu_seconds = cpu_seconds
        self._on_doubt = on_doubt

    def finds_stuck(self, over: threading.Event) -> bool:
        """Watches until the broker is stuck, or until `over` is set."""
        return asyncio.run(self._watch(over))

    async def _watch(self, over: threading.Event) -> bool:
        # A late answer counts too, so no probe is given up until one has succeeded.
        probes: set[asyncio.Task[bool]] = set()
        n_ticks, doubt, n_unanswered = 0, 0.0, 0
        while doubt < _STUCK_TICKS:
            if n_ticks % _TICKS_PER_PROBE == 0:
                probes.add(asyncio.create_task(self._passes()))
            n_ticks += 1
            before = self._cpu_seconds()
            if await asyncio.to_thread(over.wait, TICK_SECONDS):
                return False
            if any(probe.done() and probe.result() for probe in probes):
                for probe in probes:
                    probe.cancel()
                probes, doubt, n_unanswered = set(), 0.0, 0
                self._on_doubt(False)
            elif probes:
                is_busy = self._cpu_seconds() - before > _BUSY_SHARE * TICK_SECONDS
                doubt += _BUSY_WEIGHT if is_busy else 1
                n_unanswered += 1
                if n_unanswered == _DOUBTFUL_TICKS:
                    self._on_doubt(True)
        return True

    async def _passes(self) -> bool:
        try:
            await self._probe()
        except OSError as error:
            return error.errno in (errno.EMFILE, errno.ENFILE)  # Our own fault.
        except EOFError:
            return False
        return True
