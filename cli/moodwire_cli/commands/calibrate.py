import logging
import sys
import textwrap
from argparse import Namespace
from collections.abc import Mapping
from contextlib import closing

import msgspec

from moodwire_bridge.playback import PlayOptions
from moodwire_bridge.sources import open_stream
from moodwire_cli.errors import UsageError
from moodwire_cli.guided import guide
from moodwire_cli.source_options import source_options
from moodwire_cli.stopping import stop_on_signal
from moodwire_cli.terminal import printable
from moodwire_edge.options import PipelineOptions
from moodwire_edge.pipeline import Pipeline
from moodwire_edge.wearers import recordings, tasks
from moodwire_edge.wearers.names import check_name
from moodwire_edge.wearers.wearer import Wearer
from moodwire_feed.commands import Command
from moodwire_feed.messages import Verdict
from moodwire_models.bundles.bundle import load_bundle
from moodwire_models.bundles.card import AXES, Axis
from moodwire_models.training.datasets.catalogue import load_dataset
from moodwire_models.training.datasets.trials import DatasetOptions

log = logging.getLogger(__name__)

Outcome = tuple[Mapping[str, Verdict], list[str]]
"""The verdicts, and notices."""


def main(args: Namespace) -> None:
    if args.wearer is None or (args.source is None) == (args.dataset is None):
        raise UsageError(
            "calibration needs a wearer, and either a SOURCE or --dataset.",
            "For example: moodwire calibrate --wearer NAME --task effort lsl",
        )
    if args.target == "label":
        raise UsageError("a profile learns no classes.", "Teach one of them with --measure NAME.")
    wearer = check_name(args.wearer)
    options = PipelineOptions(
        model=load_bundle(args.model), wearer=wearer, data_dir=args.data_dir, is_teachable=True
    )
    # Before a headset is opened, or a recording read.
    task = tasks.choose(args.task, args.measure, args.against, options.profiles.find(wearer))
    verdicts, notices = (
        _from_recordings(task, options, args) if args.dataset else _guided(options, args)
    )
    for notice in notices:
        log.warning("%s", notice)
    if args.json:
        sys.stdout.buffer.write(
            msgspec.json.encode({"wearer": wearer, "verdicts": verdicts}) + b"\n"
        )
        return
    for name, verdict in verdicts.items():
        print(f"\n{name.capitalize() if name in AXES else name}: {verdict.level}")
        words = printable(
            f"{verdict.summary} Your personal model's weight is {verdict.weight:.0%}."
        )
        print(textwrap.fill(words, 88, initial_indent="  ", subsequent_indent="  "))
    print(f"\nSaved the profile of {wearer}. Give --wearer to `up`, `run` or `predict` to use it.")


def _from_recordings(task: tasks.Task, options: PipelineOptions, args: Namespace) -> Outcome:
    if args.rate or args.channels:
        raise UsageError(
            "--rate and --channels are for a SOURCE.", "Put them in the manifest's columns instead."
        )
    thresholds = {f"{axis}_threshold": getattr(args, f"{axis}_threshold") for axis in AXES}
    dataset = load_dataset(args.dataset, DatasetOptions(**thresholds))
    trials = recordings.trials_of(dataset, args.wearer.strip(), args.subject)
    if task.is_rated:
        wanted: dict[str, float | None] = {a: thresholds[f"{a}_threshold"] for a in _axes(args)}
        labeller = recordings.by_ratings(trials, wanted)
    else:
        labeller = recordings.by_labels(trials, task, against=args.against)
    personal, notices = recordings.calibrate(trials, labeller, options)
    return {n: v for n, v in personal.verdicts.items() if task.teaches(n)}, notices


def _guided(options: PipelineOptions, args: Namespace) -> Outcome:
    stop = stop_on_signal()
    play = PlayOptions(speed=args.speed)
    with closing(open_stream(args.source, source_options(args), play, stop)) as stream:
        if stream.info.origin == "simulated":
            log.warning("This signal is SIMULATED: it does not follow anyone's mood.")
        pipeline = Pipeline.for_source(stream.info, options)
        start = Command(
            device=pipeline.session.device,
            id="terminal",
            action="calibrate",
            task=args.task,
            measure=args.measure,
            against=args.against,
            own_media=args.own_media,
            block_seconds=args.block_seconds or msgspec.UNSET,
        )
        with closing(Wearer(pipeline)) as wearer:
            guide(stream, pipeline, wearer, start, _axes(args), stop)
    if (progress := wearer.progress) is None:
        raise UsageError("the calibration was discarded.", "The profile is as it was.")
    if progress.failure is not None:
        raise progress.failure
    return progress.verdicts, [progress.notice] if progress.notice else []


def _axes(args: Namespace) -> list[Axis]:
    return [axis for axis in AXES if args.target in (axis, "both")]
