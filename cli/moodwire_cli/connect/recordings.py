"""The recordings that the page starts, in the data folder."""

import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from moodwire_bridge.errors import SourceError
from moodwire_cli.connect.switch import Switch
from moodwire_cli.connect.wording import for_the_page
from moodwire_feed.messages import format_time
from moodwire_server.local_agent import Recording, Refused, Unknown

_SUFFIXES = (".bdf", ".csv")


class FolderOfRecordings:
    def __init__(self, data_dir: Path, switch: Switch) -> None:
        self._folder = data_dir / "recordings"
        self._switch = switch
        self._lock = threading.Lock()

    def all(self) -> list[Recording]:
        found = []
        for path in self._files():
            with suppress(FileNotFoundError):
                facts = path.stat()
                found.append(
                    Recording(
                        id=path.name,
                        n_bytes=facts.st_size,
                        modified=format_time(facts.st_mtime),
                        is_running=self._is_running(path),
                    )
                )
        return sorted(found, key=lambda each: (each.modified, each.id), reverse=True)

    def start(self) -> None:
        run = self._switch.wanted
        if not run.is_wanted or (agent := run.agent) is None:
            raise Refused("No headset is connected, so there is nothing to record.")
        with self._lock, _explained("The recording cannot be started"):
            if agent.recording.path is None:
                path = self._new_file(agent.status.device, agent.recording.suffix)
                try:
                    agent.recording.start(path)
                except SourceError as error:
                    path.unlink()
                    raise Refused(for_the_page(error)) from None

    def stop(self) -> None:
        if agent := self._switch.running.agent:
            agent.recording.stop()

    def path(self, id: str) -> Path:
        """An id is only ever compared with the names that are there."""
        if (path := next((each for each in self._files() if each.name == id), None)) is None:
            raise Unknown("That recording is no longer there.")
        if self._is_running(path):
            raise Refused("That recording is still running. Stop it first.")
        return path

    def delete(self, id: str) -> None:
        with _explained("The recording cannot be deleted"):
            self.path(id).unlink(missing_ok=True)

    def _files(self) -> list[Path]:
        return [
            path
            for path in self._folder.glob("*")
            if path.suffix in _SUFFIXES and path.is_file() and not path.is_symlink()
            if path.name.isprintable()
        ]

    def _is_running(self, path: Path) -> bool:
        """A CSV's markers are in a second file of the same stem."""
        agent = self._switch.running.agent
        running = agent.recording.path if agent else None
        return running is not None and path.name.startswith(f"{running.stem}.")

    def _new_file(self, device: str, suffix: str) -> Path:
        """Its name has no wearer in it, since files get passed on."""
        self._folder.mkdir(mode=0o700, exist_ok=True)
        stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{device}"
        names = (f"{stem}{f'_{n}' * (n > 1)}{suffix}" for n in itertools.count(1))
        path = next(self._folder / name for name in names if not (self._folder / name).exists())
        path.touch(mode=0o600, exist_ok=False)
        return path


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Refused(
            f"{what}: {error.strerror}. Check that the data folder has room and can be written to."
        ) from None
