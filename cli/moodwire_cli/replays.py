"""Joins the server, which takes uploads, to the edge, which plays them."""

import itertools
import threading
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace

from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.uploads import Uploads
from moodwire_bridge.playback import PlayOptions
from moodwire_bridge.stream import SourceOptions
from moodwire_edge.options import PipelineOptions
from moodwire_edge.uploads.messages import Ended, Job
from moodwire_edge.uploads.replay import Refusal, UploadReplay
from moodwire_server.player import OnEnd, Playing, Settings, Unplayable, Upload


class AgentPlayer:
    def __init__(self, options: PipelineOptions) -> None:
        self._options = options
        self._devices = {options.device}
        """Also those of replays that are still being opened, which the feed does not know."""
        self._lock = threading.Lock()

    def play(
        self,
        uploads: Sequence[Upload],
        settings: Settings,
        *,
        broker: str,
        taken: Collection[str],
        called_off: threading.Event,
        on_end: OnEnd,
    ) -> Playing:
        try:
            files = Uploads(uploads)
        except SourceError as error:
            raise Unplayable(str(error)) from None
        device = self._reserve(taken)

        def end(ended: Ended) -> None:
            self._devices.discard(device)
            on_end(ended.failure, ended.truncation)

        with ExitStack() as unless_playing:
            unless_playing.callback(self._devices.discard, device)
            reading = SourceOptions(sfreq=settings.rate, ch_names=settings.channels)
            options = replace(self._options, device=device)
            play = PlayOptions(speed=settings.speed)
            job = Job(files, reading, play, options, broker, settings.accept)
            try:
                replay = UploadReplay(job, called_off, end)
            except Refusal as error:
                raise Unplayable(str(error), error.wanted, error.assumed) from None
            unless_playing.pop_all()
        return replay

    def _reserve(self, taken: Collection[str]) -> str:
        ids = (f"replay-{number}" for number in itertools.count(1))
        with self._lock:
            device = next(id for id in ids if id not in taken and id not in self._devices)
            self._devices.add(device)
        return device
