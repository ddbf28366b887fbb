"""The commands and their arguments. It imports nothing heavy, so that --help is quick."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from moodwire_cli.errors import UsageError
from moodwire_cli.options import add_options, fill_in, with_lists_attached


class Operand(NamedTuple):
    name: str
    help: str
    nargs: str | None = None
    default: str | None = None


class Command(NamedTuple):
    help: str
    options: tuple[str, ...]
    operands: tuple[Operand, ...] = ()
    only_typed: tuple[str, ...] = ()
    """Options with no default, whose variables are meant for other commands."""


_SOURCES = (
    "a recording, sim, muse, osc:PORT, cyton:PORT, daisy:PORT, ganglion, "
    "brainflow:BOARD?param=value, lsl, lsl:NAME or emotiv"
)
_READING = ("rate", "channels")
_PIPELINE = ("model", "hop", "baseline", "smoothing", "device", "wearer", "data-dir")
_STATES = (*_READING, "start", *_PIPELINE)
_BROKER = ("broker", "ca-file")
_DELIVERY = ("journal-hours", "home-assistant", "osc", "osc-prefix", "lsl-out")
_SAVING = ("overwrite", "bids", "subject", "task", "session", "run")
_AGENT = (*_STATES, "speed", "loop", "record", *_SAVING, "markers", "lsl-lan", *_DELIVERY)
_LISTENING = ("host", "port", "mqtt-port", "ws-port", "tls-cert", "tls-key")
_SERVER = (*_BROKER, *_LISTENING, "db", "share", "retention-days", "data-dir")
_DATASETS = (
    "a manifest's CSV; bids:DIR or 'bids:DIR?label=COLUMN&valence=COLUMN&arousal=COLUMN'; or "
    "CORPUS:PATH with sam40, sam40-raw, eegmat, eyes, gameemo, deap, seed, mahnob or dreamer"
)
_DATA = ("target", "montage", "valence-threshold", "arousal-threshold", "seed")
_STEPS = (
    "epochs",
    "select",
    "dmim",
    "augment",
    "classifier",
    "features",
    "bands",
    "networks",
    "words",
)
_METHOD = ("method", *_DATA, "folds", *_STEPS, "data-dir")

COMMANDS = {
    "up": Command(
        "start the broker, the server and one agent, and open the dashboard",
        tuple(dict.fromkeys((*_AGENT, *_SERVER, "no-browser"))),
        (Operand("source", f"{_SOURCES} (default: sim)", "?", "sim"),),
    ),
    "run": Command(
        "publish a source's emotion states",
        (*_AGENT, *_BROKER, "signal-on-request"),
        (Operand("source", _SOURCES),),
    ),
    "serve": Command(
        "store and show the feed, with an embedded broker unless --broker names one",
        # It never opens a browser, but takes the same flags as `up`.
        (*_SERVER, "store-only", "show-only", "no-browser"),
    ),
    "watch": Command("print the feed", (*_BROKER, "device", "json")),
    "credentials": Command(
        "add, list or remove logins",
        ("role", "data-dir", "json"),
        (Operand("action", "add, list or remove"), Operand("name", "the login's name", "?")),
    ),
    "erase": Command(
        "delete everything that is stored about a device",
        ("db", "data-dir", "yes"),
        (Operand("device", "its id"),),
    ),
    "backup": Command(
        "write a checked copy of the SQLite database, also while a server runs",
        ("db", "data-dir"),
        (Operand("file", "a new file"),),
    ),
    "repair": Command(
        "save all that can be read of a damaged SQLite database, and keep the damaged file",
        ("db", "data-dir"),
    ),
    "predict": Command(
        "print a recording's states at full speed, without a broker",
        (*_STATES, "format"),
        (Operand("file", "a recording"),),
    ),
    "inspect": Command(
        "show what a source holds, and which electrodes are bad",
        (*_READING, "seconds", "lsl-lan", "json"),
        (Operand("source", _SOURCES),),
    ),
    "convert": Command(
        "write a recording's EEG, unfiltered, in another format",
        (*_READING, "start", *_SAVING),
        (
            Operand("file", "a recording"),
            Operand("out", "a name ending in .csv, .edf or .bdf; with --bids, a folder"),
        ),
    ),
    "devices": Command(
        "list the Muses, serial ports, LSL streams and Emotiv headsets in reach",
        ("lsl-lan", "json"),
    ),
    "emulate": Command(
        "play a recording as a headset, and print the SOURCE that reads it",
        ("as", *_READING, "start", "loop", "lsl-lan"),
        (Operand("file", "a recording, or sim"),),
    ),
    "calibrate": Command(
        "teach a wearer's own axes or measure, guided or from recordings; say whether it worked",
        (
            *("wearer", "task", "measure", "against"),
            *("dataset", "subject", "target", "valence-threshold", "arousal-threshold"),
            *("own-media", "block-seconds", *_READING, "speed", "lsl-lan"),
            *("model", "data-dir", "json"),
        ),
        (Operand("source", _SOURCES, "?"),),
    ),
    "profiles": Command(
        "list, export or delete wearers' profiles, or have one forget a measure",
        ("wearer", "data-dir", "overwrite", "json"),
        (
            Operand("action", "list (default), export, forget or delete", "?", "list"),
            Operand("name", "the wearer", "?"),
            Operand(
                "file", "for export, the zip file to write; for forget, a measure or axis", "?"
            ),
        ),
    ),
    "study": Command(
        "compare the conditions of a study, and write its tables, figures and report",
        (
            *("out", "rest", "conditions", "until", "duration"),
            *("target", "valence-threshold", "arousal-threshold"),
            *("model", "profiles", "hop", "smoothing", "data-dir", "overwrite"),
        ),
        (Operand("dataset", _DATASETS),),
    ),
    "train": Command(
        "train a model bundle, and score it on people it did not train on",
        (*_METHOD, "out", "name"),
        (Operand("dataset", _DATASETS, "+"),),
    ),
    "evaluate": Command(
        "compare methods by cross-validation, or a finished --model, through the live signal path",
        (*_METHOD, "model", "split", "json", "report", "figure", "predictions"),
        (Operand("dataset", _DATASETS, "+"),),
        only_typed=("model",),
    ),
    "select-channels": Command(
        "rank a data set's electrodes, and pick the best",
        (*_DATA, "select", "json", "map"),
        (Operand("dataset", _DATASETS),),
    ),
    "export-networks": Command(
        "download the image networks of bodf and dfc, and write them to the data folder as ONNX",
        ("data-dir", "overwrite"),
        (
            Operand(
                "name",
                "resnet50, googlenet, inception-v4 or vgg16 (default: all four); "
                "resnet50-112px reads smaller pictures",
                "*",
            ),
        ),
    ),
}


class _Parser(ArgumentParser):
    def print_help(self, file: object = None) -> None:
        print(self.format_help(), end="")  # argparse's own would hide a full disk.

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}.", f"See `{self.prog} --help`.")


def parse(argv: Sequence[str] | None) -> Namespace:
    # An abbreviation that works today would break when a later option shares its start.
    parser = _Parser(
        prog="moodwire",
        description="A live emotion feed from a low-cost EEG headset.",
        epilog="Try `moodwire up` for a simulated headset.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=command.help,
            description=command.help,
            epilog="Each option also reads a variable, such as MOODWIRE_BROKER for --broker.",
            allow_abbrev=False,
        )
        for operand in command.operands:
            subparser.add_argument(
                operand.name,
                metavar=operand.name.upper(),
                nargs=operand.nargs,
                default=operand.default,
                help=operand.help,
            )
        add_options(subparser, command.options)

    args = parser.parse_args(with_lists_attached(argv))
    if args.version:
        from importlib.metadata import version

        print(f"moodwire {version('moodwire')}")
        parser.exit()
    if args.command is None:
        parser.print_help()
        parser.exit()
    command = COMMANDS[args.command]
    fill_in(args, [name for name in command.options if name not in command.only_typed])
    return args
