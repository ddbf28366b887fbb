"""Profiles on disk: a folder for each wearer, with ``profile.json`` and a file for each block.

Blocks are written first and never changed, and then ``profile.json`` is replaced in one step. So a
crash or a full disk leaves the old profile whole.
"""

import hashlib
import io
import os
import re
import shutil
import time
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import msgspec
import numpy as np

from moodwire_edge.errors import WearerError
from moodwire_edge.wearers.names import check_name
from moodwire_edge.wearers.profile import PROFILE_FORMAT, Profile, upgraded
from moodwire_feed.messages import format_time
from moodwire_feed.text import name_key
from moodwire_models.personal.blocks import Block, Recorded, block_id

PROFILE = "profile.json"
LOCK_SECONDS = 10


class _Version(msgspec.Struct):
    format: int


class Profiles:
    """Names are the same in any letter case, and with any kind of space."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def of(cls, data_dir: Path) -> "Profiles":
        return cls(data_dir / "profiles")

    @property
    def unfinished(self) -> "Profiles":
        """The same for the blocks of calibrations that have not been fitted."""
        return Profiles(self.folder.with_name("unfinished"))

    def find(self, wearer: str) -> Profile | None:
        return _read(self._folder_of(wearer))

    def get(self, wearer: str) -> Profile:
        if (profile := self.find(wearer)) is None:
            raise self._missing(wearer)
        return profile

    def all(self) -> Iterator[Profile | WearerError]:
        return iter(self.by_id().values())

    def by_id(self) -> dict[str, Profile | WearerError]:
        """An id is the name of a profile's folder, which a damaged one has too."""
        found: dict[str, Profile | WearerError] = {}
        for path in sorted(self.folder.glob(f"*/{PROFILE}")):
            try:
                if profile := _read(path.parent):
                    found[path.parent.name] = profile
            except WearerError as error:
                found[path.parent.name] = error
        return found

    def id_of(self, wearer: str) -> str:
        return self._folder_of(wearer).name

    def require_writable(self) -> None:
        folder = next(each for each in (self.folder, *self.folder.parents) if each.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise WearerError(
                "the data folder cannot be written to, so nothing could be saved.",
                "Correct its permissions, or name another --data-dir.",
                folder,
                on_page="Correct its permissions.",
            )

    def stamp(self, wearer: str) -> tuple[int, int] | None:
        """It changes whenever the profile does."""
        try:
            status = (self._folder_of(wearer) / PROFILE).stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def read_block(self, wearer: str, block: Block) -> Recorded:
        path = _block_path(self._folder_of(wearer), block)
        try:
            samples = np.load(path, allow_pickle=False)
            if block_id(samples) != block.id or samples.shape[:-1] != (len(block.channels),):
                raise ValueError(f"{path.name} does not match its checksum")
        except (OSError, ValueError, EOFError) as error:
            raise _broken(path.parent, error) from None
        return Recorded(block, samples)

    def update(
        self,
        wearer: str,
        change: Callable[[Profile], Profile],
        new: Sequence[Recorded] = (),
        *,
        create: bool,
    ) -> None:
        """Change the profile as it is now, since another process may have added to it."""
        folder = self._folder_of(wearer)
        with self._locked():
            old = _read(folder)
            if old is None and not create:
                return
            profile = (old or Profile(wearer=wearer)).with_blocks([each.block for each in new])
            profile = msgspec.structs.replace(change(profile), updated=format_time(time.time()))
            folder.mkdir(mode=0o700, exist_ok=True)
            for block, samples in new:
                np.save(data := io.BytesIO(), samples)
                _write(_block_path(folder, block), data.getvalue())
            _write(folder / PROFILE, msgspec.json.encode(profile))
            for path in set(folder.glob("*.npy")) - {
                _block_path(folder, b) for b in profile.blocks
            }:
                path.unlink()

    def add(self, wearer: str, blocks: Sequence[Recorded]) -> None:
        """Those of them that it does not have yet."""
        known = {block.id for block in (self.find(wearer) or Profile(wearer=wearer)).blocks}
        new = [each for each in blocks if each.block.id not in known]
        self.update(wearer, lambda profile: profile, new, create=True)

    def remove(self, wearer: str, ids: Collection[str]) -> None:
        """These blocks, and with the last of all the folder too."""

        def change(profile: Profile) -> Profile:
            left = tuple(block for block in profile.blocks if block.id not in ids)
            return msgspec.structs.replace(profile, blocks=left)

        if (profile := self.find(wearer)) is None:
            return
        if change(profile).blocks:
            self.update(wearer, change, create=False)
        else:
            self._remove_folder(self._folder_of(wearer))

    def forget(self, wearer: str, name: str) -> str:
        """An axis or a measure. Returns its own spelling."""
        taught = {name_key(each): each for each in sorted(self.get(wearer).taught)}
        if (found := taught.get(name_key(name))) is None:
            raise WearerError(
                f"the profile of {wearer} was never taught {name!r}.",
                f"It has {', '.join(taught.values()) or 'nothing to forget'}.",
            )
        self.update(wearer, lambda profile: profile.without(found), create=False)
        return found

    def archive(self, wearer: str) -> bytes:
        """A zip file of the wearer's folder."""
        folder = self._folder_of(wearer)
        with self._locked():
            blocks = [_block_path(folder, block) for block in self.get(wearer).blocks]
            with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
                for path in (folder / PROFILE, *blocks):
                    archive.write(path, f"{folder.name}/{path.name}")
        return data.getvalue()

    def export(self, wearer: str, out: Path) -> None:
        data = self.archive(wearer)
        try:
            _write(out, data)
        except OSError as error:
            raise WearerError(f"cannot write {out}: {error.strerror}.", "Name another.") from None

    def delete(self, wearer: str) -> None:
        """With its recordings, those of unfinished calibrations too, and also if it is damaged."""
        if not self.delete_by_id(self.id_of(wearer)):
            raise self._missing(wearer)

    def delete_by_id(self, id: str) -> bool:
        """Whether there was any."""
        found = [
            (store, folder)
            for store in (self, self.unfinished)
            for folder in store.folder.glob("*/")
            if folder.name == id
        ]
        for store, folder in found:
            store._remove_folder(folder)
        return bool(found)

    def _remove_folder(self, folder: Path) -> None:
        with self._locked():
            (folder / PROFILE).unlink(missing_ok=True)
            if folder.exists():  # Another process may have removed it while we waited.
                shutil.rmtree(folder)

    def _folder_of(self, wearer: str) -> Path:
        """A name is never a path. Its letters only help a person to find the folder."""
        name = name_key(check_name(wearer))
        letters = "-".join(re.findall("[a-z0-9]+", name))[:24] or "wearer"
        return self.folder / f"{letters}-{hashlib.sha256(name.encode()).hexdigest()[:10]}"

    def _missing(self, wearer: str) -> WearerError:
        return WearerError(
            f"there is no profile for {wearer!r}.",
            "`moodwire profiles list` shows the stored ones, and `moodwire calibrate` makes one.",
            self.folder,
            on_page="Choose another wearer, or add this one on the Headset page.",
        )

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock  # It brings asyncio, which an agent has no other use for.

        try:
            self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.mkdir(mode=0o700, exist_ok=True)
            with FileLock(self.folder / ".lock", timeout=LOCK_SECONDS):
                yield
        except OSError as error:
            raise WearerError(
                f"cannot save to the data folder ({error.strerror or 'it is locked'}).",
                "Free some space there, or correct its permissions, and try again.",
                self.folder,
            ) from None


def _read(folder: Path) -> Profile | None:
    try:
        data = (folder / PROFILE).read_bytes()
        if msgspec.json.decode(data, type=_Version).format <= PROFILE_FORMAT:
            return upgraded(msgspec.json.decode(data, type=Profile))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, UnicodeError, msgspec.DecodeError) as error:
        raise _broken(folder, error) from None
    raise WearerError(
        "the profile was made by a newer release of Moodwire.", "Upgrade Moodwire.", folder
    )


def _block_path(folder: Path, block: Block) -> Path:
    return folder / f"{block.id}.npy"


def _write(path: Path, data: bytes) -> None:
    partial = path.with_name(f"{path.name}.partial")
    try:
        with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _broken(folder: Path, error: Exception) -> WearerError:
    cause = error.strerror if isinstance(error, OSError) else error  # Its text has the path.
    return WearerError(
        f"the profile is damaged ({cause}).",
        "Unpack an export over its folder, or remove it with `moodwire profiles delete`.",
        folder,
        on_page="Delete it on the Headset page, or restore it from an export.",
    )
