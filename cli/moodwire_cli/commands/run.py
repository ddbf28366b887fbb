import logging
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

from moodwire_bridge.headsets.lsl_markers import listening
from moodwire_bridge.playback import PlayOptions
from moodwire_bridge.sources import open_stream
from moodwire_cli.edge_options import journal_options, pipeline_options
from moodwire_cli.errors import UsageError
from moodwire_cli.output_options import outputs
from moodwire_cli.source_options import source_options
from moodwire_cli.stopping import stop_on_signal
from moodwire_cli.target_options import target_of
from moodwire_edge.agent import Agent
from moodwire_edge.delivery.journal_file import check_unlocked, journal_path
from moodwire_edge.folders import data_folder
from moodwire_edge.outputs.output import Output
from moodwire_edge.session import DEFAULT_DEVICE
from moodwire_edge.wearers.verdicts import in_brief
from moodwire_feed.address import DEFAULT_BROKER, NO_BROKER, BrokerAddress
from moodwire_models.bundles.bundle import load_bundle

log = logging.getLogger(__name__)

_BOARDS = ("cyton", "daisy", "ganglion")
_ORIGINS = {"live": "live", "replay": "replay", "simulated": "SIMULATED, nobody's real EEG"}


def main(args: Namespace) -> None:
    stop = stop_on_signal()
    broker = None if args.broker == NO_BROKER else args.broker or DEFAULT_BROKER
    asked = outputs(args)
    if broker is None:
        _require_other_output(asked, args)
    with open_agent(args, asked, stop, signal_on_request=args.signal_on_request) as agent:
        run_agent(agent, broker, stop)


def _require_other_output(asked: Sequence[Output], args: Namespace) -> None:
    if any(output.needs_broker for output in asked):
        raise UsageError(
            "Home Assistant is reached through a broker, and --broker is none.",
            "Name the broker that Home Assistant uses, or leave --home-assistant out.",
        )
    if not (asked or args.record):
        raise UsageError(
            "with --broker none, the states would go nowhere.",
            "Add --osc HOST:PORT or --lsl-out. To print them, use `moodwire predict`.",
        )


@contextmanager
def open_agent(
    args: Namespace,
    asked: Sequence[Output],
    stop: threading.Event,
    *,
    emotiv_app: tuple[str, str] | None = None,
    reword: Callable[[str], str] = str,
    signal_on_request: bool = False,
) -> Iterator[Agent]:
    options = replace(pipeline_options(args), model=load_bundle(args.model), is_teachable=True)
    record = None
    if args.record is not None:
        record = target_of(args.record, args.source, args, args.wearer)
    elif args.bids:
        raise UsageError("--bids has no folder to write to.", "Add --record FOLDER.")
    play = PlayOptions(speed=args.speed, start=args.start, loop=args.loop)
    if args.source.partition(":")[0] in _BOARDS:  # Opening one resets it, whoever is reading.
        check_unlocked(
            journal_path(data_folder(args.data_dir), args.device or DEFAULT_DEVICE["live"])
        )
    reading = replace(
        source_options(args), lsl_clock=args.markers is not None, emotiv_app=emotiv_app
    )
    with (
        listening(args.markers, reading) as markers,
        closing(open_stream(args.source, reading, play, stop)) as stream,
    ):
        yield Agent(
            stream,
            options,
            record=record,
            outputs=asked,
            journal=journal_options(args),
            markers=markers,
            reword=reword,
            signal_on_request=signal_on_request,
        )


def run_agent(agent: Agent, broker: str | None, stop: threading.Event) -> None:
    address = broker and BrokerAddress.parse(broker)
    status = agent.pipeline.status
    trust = ", ".join(f"{axis} {trust.level}" for axis, trust in status.trust.items())
    rate = f"{'band powers at ' * bool(status.band_powers)}{status.sfreq:g} Hz"
    log.info("Source     %s, %s (%s)", status.source, rate, _ORIGINS[status.origin])
    log.info(
        "Model      %s (%s)", status.model, trust or "it cannot read this headset until calibrated"
    )
    if status.wearer is not None:
        log.info("Wearer     %s (%s)", status.wearer, in_brief(status.verdicts))
    log.info(
        "Feed       %s", f"moodwire/{status.device}/emotion on {address}" if address else "none"
    )
    agent.run(broker, stop)
    last_seq = agent.session.last_seq
    n_states = 0 if last_seq is None else last_seq + 1
    log.info("%s after %d states.", "Stopped" if stop.is_set() else "Ended", n_states)
