"""Every option, once: each means the same in every command, and reads a MOODWIRE_* variable."""

import math
import os
import sys
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from moodwire_cli.errors import UsageError


class Option(NamedTuple):
    metavar: str | None
    """None for a switch."""
    help: str
    read: Callable[[str], object] = str
    default: object = None
    repeats: bool = False
    """Given several times, its values are joined by commas."""


def _within(kind: type[int] | type[float], low: float, high: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            noun = "whole number" if kind is int else "number"
            raise ArgumentTypeError(f"{text!r} is not a {noun} from {low:g} to {high:g}")
        return value

    return read


def _one_of(*choices: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text not in choices:
            raise ArgumentTypeError(f"{text!r} is not one of {', '.join(choices)}")
        return text

    return read


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.strip(", ").split(","))


def _name(text: str) -> str:
    from moodwire_feed.text import is_name  # Its package is too heavy for --help.

    if not is_name(text, 128):
        raise ArgumentTypeError(f"{text!r} is not 1 to 128 printable characters")
    return text


def _markers(text: str) -> str:
    if text != "lsl" and not (text.startswith("lsl:") and text[4:]):
        raise ArgumentTypeError(f"{text!r} is neither lsl nor lsl:NAME")
    return text


def _switch(text: str) -> bool:
    return _one_of("1", "true", "yes", "0", "false", "no")(text.lower()) in ("1", "true", "yes")


_RATING = _within(float, -1000, 1000)
_PORT = _within(int, 0, 65535)

OPTIONS = {
    "broker": Option(
        "URL",
        "mqtt://, mqtts://, ws:// or wss://; several for a cluster, between commas; or, for `run`, "
        "none (default: mqtt://127.0.0.1:1883; `up` and `serve` start their own)",
    ),
    "ca-file": Option("FILE", "also trust this certificate for mqtts:// and wss://"),
    "device": Option("ID", "the device's id in topics"),
    "model": Option(
        "BUNDLE",
        "a model bundle's folder, starter-1 or starter-2 (the default, except for `evaluate`)",
    ),
    "wearer": Option("NAME", "whose profile to use"),
    "dataset": Option("MANIFEST", "rated or labelled recordings, in place of a SOURCE"),
    "subject": Option("ID", "which of the data set's subjects the wearer is, such as 01"),
    "rest": Option("CONDITION", "the one that is the baseline (default: all together)", _name),
    "conditions": Option(
        "A,B,...", "the labels or markers to compare, in this order (default: all)", _names
    ),
    "until": Option("A,B,...", "markers that end a condition", _names),
    "duration": Option(
        "S", "the longest that a condition lasts after its start", _within(float, 2, 10**6)
    ),
    "profiles": Option(None, "use the profile that has each subject's name", _switch, False),
    "own-media": Option(None, "use your own music or clips instead of memories", _switch, False),
    "task": Option(
        "TASK",
        "with --bids, any name; for `calibrate`, effort or face, three minutes each, or full, "
        "eleven with ratings (default: full)",
    ),
    "measure": Option("NAME", "teach a measure that is high in the state of this name"),
    "against": Option("STATE", "that measure's low state (default: rest, or all other labels)"),
    "block-seconds": Option(
        "S", "the length of each block (default: the task's own)", _within(float, 10, 300)
    ),
    "hop": Option("S", "seconds from one state to the next", _within(float, 0.125, 2), 1.0),
    "smoothing": Option(
        "S", "the time constant; 0 is none (default: the model's own)", _within(float, 0, 600)
    ),
    "baseline": Option(
        "KIND",
        "anchored to the first minute, a running mean, or fixed with no regard for drift",
        _one_of("anchored", "running", "fixed"),
        "anchored",
    ),
    "channels": Option(
        "A,B,...",
        "names for the source's EEG columns, or for all its columns, in order; - skips one",
        _names,
    ),
    "rate": Option("HZ", "the rate of a source that does not say", _within(float, 100, 16_000)),
    "speed": Option("X", "play a recording X times as fast", _within(float, 0.01, 10_000), 1.0),
    "start": Option("S", "begin S seconds into a recording", _within(float, 0, 10**7), 0.0),
    "loop": Option(None, "play a recording again and again", _switch, False),
    "record": Option("FILE", "save the raw signal as .bdf, .edf or .csv; with --bids, in a folder"),
    "bids": Option(None, "add it to a BIDS folder, under --subject and --task", _switch, False),
    "session": Option("ID", "with --bids: which sitting of that subject it is"),
    "run": Option("N", "with --bids: which repetition of that task", _within(int, 0, 9999)),
    "markers": Option(
        "lsl[:NAME]", "take markers from every LSL marker stream, or from that one", _markers
    ),
    "overwrite": Option(None, "replace a file that exists", _switch, False),
    "journal-hours": Option(
        "H", "how much to keep for a server that is away", _within(float, 0.001, 8760), 24.0
    ),
    "home-assistant": Option(None, "announce the device to Home Assistant", _switch, False),
    "osc": Option("HOST:PORT", "also send the states as OSC over UDP"),
    "osc-prefix": Option("PATH", "how OSC addresses start (default: /moodwire/ID)"),
    "lsl-out": Option(None, "also publish the states as an LSL stream", _switch, False),
    "lsl-lan": Option(None, "let LSL reach other machines", _switch, False),
    "seconds": Option("S", "how long to listen to a live source", _within(int, 3, 3600)),
    "as": Option("KIND", "cyton, daisy or lsl", _one_of("cyton", "daisy", "lsl")),
    "host": Option("ADDRESS", "where the server listens", default="127.0.0.1"),
    "port": Option("PORT", "the server's port", _PORT, 8000),
    "mqtt-port": Option("PORT", "the embedded broker's port", _PORT, 1883),
    "ws-port": Option("PORT", "open the embedded broker to WebSockets (default: off)", _PORT),
    "tls-cert": Option("FILE", "serve HTTP and MQTT over TLS, with this certificate"),
    "tls-key": Option("FILE", "that certificate's private key"),
    "share": Option("GROUP", "share the storing with the other servers of this group"),
    "store-only": Option(None, "only store this server's share of the feed", _switch, False),
    "show-only": Option(None, "store nothing, and read only the watched devices", _switch, False),
    "signal-on-request": Option(None, "send `signal` only while someone watches", _switch, False),
    "retention-days": Option(
        "N",
        "delete sessions N days after their end (default: never)",
        _within(float, 0.001, 36_500),
    ),
    "role": Option(
        "ROLE",
        "device, app, server, viewer or operator",
        _one_of("device", "app", "server", "viewer", "operator"),
    ),
    "yes": Option(None, "do not ask for confirmation", _switch, False),
    "db": Option("URL", "the database (default: SQLite in the data folder)"),
    "data-dir": Option("FOLDER", "where data is stored (default: the user data folder)"),
    "no-browser": Option(None, "do not open the dashboard, which only `up` does", _switch, False),
    "format": Option("FORMAT", "jsonl or csv", _one_of("jsonl", "csv"), "jsonl"),
    "json": Option(None, "print JSON", _switch, False),
    "method": Option(
        "METHOD",
        "covnet, scalpnet, bandnet, cnn1d, covariance, bandpower, dwt-rfe, emd-apen, bodf, dfc, "
        "or MODULE:NAME for your own; `evaluate` compares several, between commas",
        default="covnet",
        repeats=True,
    ),
    "target": Option(
        "TARGET",
        "valence, arousal, both, eyes_closed, all of those that have labels, or label",
        _one_of("valence", "arousal", "both", "eyes_closed", "all", "label"),
        "both",
    ),
    "montage": Option(
        "SET",
        "ten, cyton, daisy, epoc, insight, muse, crown, unicorn, all, or A,B,... "
        "(default: ten, or else all)",
    ),
    "valence-threshold": Option(
        "X", "a rating above it is high (default: the scale's middle)", _RATING
    ),
    "arousal-threshold": Option("X", "the same for arousal", _RATING),
    "split": Option(
        "UNIT",
        "subject; dataset, to leave out each study whole; trial; or window, to show the leak",
        _one_of("subject", "dataset", "trial", "window"),
        "subject",
    ),
    "folds": Option("N", "of the cross-validation", _within(int, 2, 1000), 5),
    "select": Option(
        "N", "cnn1d, bodf, dfc: keep the N best of the montage's electrodes", _within(int, 1, 512)
    ),
    "dmim": Option(None, "cnn1d: train on each trial's best segments only", _switch, False),
    "augment": Option(None, "cnn1d: double the training data by graph-EMD", _switch, False),
    "classifier": Option("NAME", "dwt-rfe, emd-apen, bodf, dfc: which of the paper's"),
    "features": Option("KIND", "emd-apen: the paper's own features, or one of its comparisons"),
    "bands": Option("A,B,...", "dwt-rfe, emd-apen: keep to these bands; bandnet: emotiv or muse"),
    "networks": Option("A,B,...", "bodf, dfc: image networks that `export-networks` has written"),
    "words": Option("N", "bodf, dfc: the size of each class's vocabulary", _within(int, 1, 4096)),
    "report": Option("FILE", "also write an HTML page with plots"),
    "figure": Option("FILE", "also draw the methods' scores, as .svg, .png or .pdf"),
    "predictions": Option("FILE", "also write every scored window's prediction, as .csv"),
    "map": Option("FILE", "also draw a scalp map, as .png or .svg"),
    "out": Option("FOLDER", "the folder to write"),
    "name": Option("NAME", "the model's name in states (default: its folder's)", _name),
    "epochs": Option("N", "passes over the data (default: the method's own)", _within(int, 1, 999)),
    "seed": Option("N", "for every random choice", _within(int, 0, 999_999), 0),
}


class _Joined(Action):
    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        before = getattr(namespace, self.dest)
        setattr(namespace, self.dest, values if before is None else f"{before},{values}")


def add_options(parser: ArgumentParser, names: Iterable[str]) -> None:
    for name in names:
        option = OPTIONS[name]
        if option.metavar is None:
            parser.add_argument(f"--{name}", action="store_true", default=None, help=option.help)
        else:
            default = "" if option.default is None else f" (default: {option.default})"
            parser.add_argument(
                f"--{name}",
                action=_Joined if option.repeats else "store",
                metavar=option.metavar,
                type=option.read,
                help=option.help + default,
            )


def with_lists_attached(argv: Sequence[str] | None) -> list[str]:
    """argparse would take the list in ``--channels -,F3`` for another option."""
    words: list[str] = []
    for word in sys.argv[1:] if argv is None else argv:
        if words[-1:] == ["--channels"] and word.startswith("-,"):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def fill_in(args: Namespace, names: Iterable[str]) -> None:
    """Take what the command line leaves out from the environment, or else from the default."""
    for name in names:
        field = name.replace("-", "_")
        variable = f"MOODWIRE_{field.upper()}"
        if getattr(args, field) is None:
            text = os.environ.get(variable)
            try:
                setattr(args, field, OPTIONS[name].read(text) if text else OPTIONS[name].default)
            except ArgumentTypeError as error:
                raise UsageError(f"{variable}: {error}.", "Correct it, or unset it.") from None
