"""Files that came from a browser, as one recording."""

import itertools
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from moodwire_bridge.errors import SourceError
from moodwire_bridge.files.companions import known_as
from moodwire_bridge.files.formats import open_recording
from moodwire_bridge.files.page_words import TOGETHER, in_page_words
from moodwire_bridge.stream import Source, SourceOptions, StreamInfo

_STEM = "uploaded-recording"
# The only endings that a reader goes by, as a header and the files that belong to it.
_FAMILIES = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}
_ENDINGS = (*_FAMILIES, *itertools.chain(*_FAMILIES.values()))


class Uploads:
    """They get names of our own, by which a header finds the files that belong to it."""

    def __init__(self, uploads: Sequence[tuple[str, Path]]) -> None:
        """Each has the name that the browser gave it, and lies in the same private folder."""
        by_ending = {_ending(name): (name, path) for name, path in uploads}
        header = next((ending for ending in _FAMILIES if ending in by_ending), None)
        family = {header, *_FAMILIES[header]} if header else set()
        names = ", ".join(name for name, _ in uploads)
        if len(uploads) > 1 and len(family & by_ending.keys()) < len(uploads):
            raise SourceError(f"{names} are not the files of one recording.", TOGETHER)
        if header == ".vhdr" and not by_ending.keys() & {".eeg", ".dat"}:
            raise SourceError(f"{names} came without the samples.", TOGETHER)
        main = header or next(iter(by_ending))
        if main in (".eeg", ".vmrk", ".fdt"):
            raise SourceError(f"{names} came without its header.", TOGETHER)

        self._folder = uploads[0][1].parent
        self._names = {_STEM + ending: name for ending, (name, _) in by_ending.items()}
        for ending, (_, path) in by_ending.items():
            if path.exists():  # Else an earlier try has moved it.
                path.rename(self._folder / (_STEM + ending))
        self.main: Path = self._folder / (_STEM + main)
        self.name = by_ending[main][0]
        self.n_bytes = sum((self._folder / ours).stat().st_size for ours in self._names)

    def open(self, options: SourceOptions) -> tuple[Source, StreamInfo]:
        """The recording, and its description in the names and words that the user knows."""
        with known_as(self._names) as found:
            source = open_recording(self.main, options)
        warnings = [*map(self.for_the_page, source.info.warnings)] + [
            f"{theirs} is not read, since {self.name} does not name it."
            for ours, theirs in self._names.items()
            if ours not in (self.main.name, *found)
        ]
        return source, replace(source.info, name=self.name, warnings=tuple(warnings))

    def for_the_page(self, text: str) -> str:
        text = self.with_their_names(in_page_words(text))
        return text if text.startswith((*self._names.values(),)) else text[:1].upper() + text[1:]

    def with_their_names(self, text: str) -> str:
        text = text.replace(f"{self._folder}{os.sep}", "")
        for ours, theirs in self._names.items():
            text = text.replace(ours, theirs)
        return text


def _ending(name: str) -> str:
    return next((ending for ending in _ENDINGS if name.lower().endswith(ending)), "")
