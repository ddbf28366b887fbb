"""The entry point. Exit status: 0 done, 2 the user's input or set-up is at fault, 1 ours."""

import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from moodwire_cli.errors import format_error, is_request_to_stop, is_users_fault
from moodwire_cli.parser import parse
from moodwire_cli.terminal import printable
from moodwire_cli.writing import checked_output, drop_unwritable, tell


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        return prefix + printable(super().format(record))


class _WorthShowing(logging.Filter):
    """Not other libraries' chatter, nor a source's notices again at each loop or reconnection."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.startswith(("moodwire_bridge.files", "moodwire_bridge.headsets")):
            is_new = record.getMessage() not in self._shown
            if len(self._shown) < 100:
                self._shown.add(record.getMessage())
            return is_new
        return record.levelno > logging.INFO or record.name.startswith("moodwire_")


def main(argv: Sequence[str] | None = None) -> int:
    _set_up_output()
    try:
        with checked_output():
            args = parse(argv)
            # One window is too little work to share out, and idle BLAS threads spin.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
            if getattr(args, "ca_file", None):  # Where every connection to a broker looks for it.
                os.environ["MOODWIRE_CA_FILE"] = args.ca_file
            module = args.command.replace("-", "_")
            importlib.import_module(f"moodwire_cli.commands.{module}").main(args)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if is_request_to_stop(error):
            return 0
        if not is_users_fault(error):
            raise
        tell(format_error(error))
        return 2
    finally:
        drop_unwritable(sys.stdout, sys.stderr)
    return 0


def _set_up_output() -> None:
    if sys.stdout is None:  # It was closed, as by `>&-`.
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    handler.addFilter(_WorthShowing())
    logging.basicConfig(level=logging.INFO, handlers=[handler])
