"""Output that cannot be written is the set-up's fault, in every command."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from moodwire_cli.errors import UsageError

_FREE_SPACE = "Free some space, or write to another disk, and run the command again."
_FIXES = {
    errno.ENOSPC: _FREE_SPACE,
    errno.EDQUOT: _FREE_SPACE,
    errno.EFBIG: "Write to a disk that takes larger files, or raise `ulimit -f`.",
    errno.EROFS: "Write to another disk.",
}


@contextmanager
def checked_output() -> Iterator[None]:
    """Flushes stdout while a failure can still be told. A reader that has left is no failure."""
    try:
        try:
            yield
        except SystemExit:  # As after --help.
            sys.stdout.flush()
            raise
        sys.stdout.flush()
    except BrokenPipeError:  # As in `moodwire predict FILE | head`.
        pass
    except OSError as error:
        if error.errno not in _FIXES:
            raise
        cause = f"cannot write {error.filename or 'all of the output'}: {error.strerror}."
        raise UsageError(cause, _FIXES[error.errno]) from None


def tell(text: str) -> None:
    with suppress(OSError):  # The exit status must get out, even if stderr is on that disk too.
        print(text, file=sys.stderr, flush=True)


def drop_unwritable(*streams: TextIO | None) -> None:
    """Or Python would try again as it exits, print a second error, and exit with 120."""
    for stream in filter(None, streams):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
