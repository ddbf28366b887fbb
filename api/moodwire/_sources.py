"""The pipeline over a whole source: a recording at full speed, or any source in real time."""

import os
import re
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from moodwire_bridge.errors import SourceError
from moodwire_bridge.headsets.lsl_markers import listening
from moodwire_bridge.mne_raw import MneRaw, RawSource
from moodwire_bridge.playback import Excerpt, PlayOptions
from moodwire_bridge.sources import open_file, open_stream
from moodwire_bridge.stream import MAX_SFREQ, MIN_SFREQ, Source, SourceOptions
from moodwire_edge.arrays import check_names
from moodwire_edge.folders import PathLike
from moodwire_edge.freshness import Freshness
from moodwire_edge.marking import Marking
from moodwire_edge.options import PipelineOptions, check_number
from moodwire_edge.pipeline import Pipeline
from moodwire_feed import State
from moodwire_models.errors import ModelError
from moodwire_models.scoring.baseline import BaselineKind

_KEYWORDS = {"--rate": "sfreq", "--channels": "ch_names", "--start": "start", "--speed": "speed"}


def predict(
    recording: PathLike | MneRaw,
    *,
    ch_names: Sequence[str] | None = None,
    sfreq: float | None = None,
    start: float = 0.0,
    model: PathLike | None = None,
    wearer: str | None = None,
    hop: float = 1.0,
    baseline: BaselineKind = "anchored",
    smoothing: float | None = None,
    data_dir: PathLike | None = None,
) -> list[State]:
    """The states that `moodwire predict` prints, for a path or for an MNE Raw.

    ch_names, sfreq: what the recording does not say, as ``--channels`` and ``--rate``.
    start: seconds to skip.
    The other keywords are those of `Pipeline`.
    """
    options = PipelineOptions(
        model=model,
        wearer=wearer,
        hop=hop,
        baseline=baseline,
        smoothing=smoothing,
        data_dir=data_dir,
    )
    reading = _source_options(ch_names, sfreq, start)
    with _in_keywords():
        source: Source
        if isinstance(recording, str | os.PathLike):
            source = open_file(_spec(recording), reading)
        elif isinstance(recording, MneRaw):
            source = RawSource(recording, reading)
        else:
            raise TypeError(
                f"predict takes a path or an MNE Raw, and not {type(recording).__name__}. For an "
                "array, use Pipeline(ch_names, sfreq).push(samples)."
            )
        source = Excerpt(source, start=start)
        batches = Pipeline.for_source(source.info, options).read_all(source.chunks())
        return [state for states in batches for state in states]


def stream(
    source: PathLike,
    *,
    ch_names: Sequence[str] | None = None,
    sfreq: float | None = None,
    start: float = 0.0,
    speed: float = 1.0,
    loop: bool = False,
    markers: str | None = None,
    lsl_lan: bool = False,
    keep_old: bool = False,
    model: PathLike | None = None,
    wearer: str | None = None,
    hop: float = 1.0,
    baseline: BaselineKind = "anchored",
    smoothing: float | None = None,
    data_dir: PathLike | None = None,
) -> Generator[State, None, None]:
    """Yield the states of any SOURCE of `moodwire run`, in real time and with no broker.

    The source opens at the first iteration and closes with the loop. A headset that falls silent
    is connected again, and meanwhile nothing is yielded.

    speed, loop: for a recording.
    markers: ``lsl`` or ``lsl:NAME``, as ``--markers``.
    lsl_lan: let LSL look beyond this machine.
    keep_old: also yield states whose signal is over 2 s old, as after a pause or in a slow loop.
    The other keywords are those of `predict`.
    """
    options = PipelineOptions(
        model=model,
        wearer=wearer,
        hop=hop,
        baseline=baseline,
        smoothing=smoothing,
        data_dir=data_dir,
        in_real_time=True,
    )
    check_number("speed", speed, 0.01, 10_000, "a factor")
    spec, reading = _spec(source), _source_options(ch_names, sfreq, start, lsl_lan=lsl_lan)
    if not (markers is None or re.fullmatch("lsl(:.+)?", str(markers))):
        raise ValueError(f"markers is {markers!r}. Give 'lsl' or 'lsl:NAME'.")
    reading = replace(reading, lsl_clock=markers is not None)
    play = PlayOptions(speed=speed, start=start, loop=loop)

    def states() -> Generator[State, None, None]:
        with (
            _in_keywords(),
            listening(markers, reading) as lsl,
            closing(open_stream(spec, reading, play, threading.Event())) as opened,
        ):
            pipeline = Pipeline.for_source(opened.info, options)
            marking = Marking(pipeline, opened, lsl)
            freshness = Freshness(opened, pipeline)
            for chunk in opened.chunks():
                freshness.push(chunk)
                pipeline.session.note_start(chunk, is_live=opened.is_live)
                marking.push(chunk)
                for state, _ in pipeline.read(chunk):
                    if keep_old or freshness.is_fresh(state):
                        freshness.report(state, "With keep_old=True, they are yielded too.")
                        yield state
                opened.n_wanted = pipeline.n_wanted
            marking.finish()
            yield from pipeline.finish()

    return states()


def _spec(source: PathLike) -> str:
    """A shell would have expanded the tilde."""
    spec = os.fspath(source)
    return str(Path(spec).expanduser()) if spec.startswith("~/") else spec


def _source_options(
    ch_names: Sequence[str] | None, sfreq: float | None, start: float, *, lsl_lan: bool = False
) -> SourceOptions:
    check_number("start", start, 0, 10**7, "seconds")
    if sfreq is not None:
        check_number("sfreq", sfreq, MIN_SFREQ, MAX_SFREQ, "the rate in Hz")
    names = None if ch_names is None else check_names(ch_names)
    return SourceOptions(sfreq=sfreq, ch_names=names, lsl_lan=lsl_lan)


@contextmanager
def _in_keywords() -> Iterator[None]:
    """An error's advice is written for the commands."""
    try:
        yield
    except (SourceError, ModelError) as error:
        text = str(error)
        for option, keyword in _KEYWORDS.items():
            text = text.replace(option, keyword)
        error.args = (text,)
        raise
