"""A guided calibration in the terminal. It talks on stderr, so that stdout holds the verdict."""

import os
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from queue import SimpleQueue

from msgspec import structs

from moodwire_bridge.link import Stream
from moodwire_bridge.setbacks import Setbacks
from moodwire_cli.terminal import printable
from moodwire_edge.errors import WearerError
from moodwire_edge.freshness import Freshness
from moodwire_edge.inspection import ADVICE
from moodwire_edge.pipeline import Pipeline
from moodwire_edge.wearers.wearer import Answer, Wearer
from moodwire_feed.commands import Command
from moodwire_feed.messages import Calibration
from moodwire_models.bundles.card import Axis
from moodwire_models.windowing.windows import Window

_KEYS = {"": "next", "s": "skip", "f": "finish", "q": "quit", "discard": "cancel"}
_SCALES = {
    "valence": "valence (1 unpleasant, 5 neither, 9 pleasant)",
    "arousal": "arousal (1 calm, 5 neither, 9 activated)",
}


def guide(
    stream: Stream,
    pipeline: Pipeline,
    wearer: Wearer,
    start: Command,
    axes: Sequence[Axis],
    stop: threading.Event,
) -> None:
    """Until it is done or discarded, the signal or the input ends, or the wearer quits."""
    wearer.obey(start).result()
    screen, lines = _Screen(axes), _read_lines()
    freshness = Freshness(stream, pipeline)
    for chunk in stream.chunks():
        freshness.push(chunk)
        fresh = freshness.fresh_part(chunk)
        readings = freshness.fresh_among(pipeline.read(chunk))
        wearer.push(fresh, readings)
        view = wearer.calibration
        if stop.is_set() or view is None or view.step == "done":
            return
        screen.show(view, stream.link.detail if stream.link.state != "streaming" else None)
        if readings and view.step in ("fit", "ready"):
            screen.show_fit(pipeline.general.montage.channels, readings[-1].window)
        # Answers from a script wait for their question.
        is_asking = view.step != "block" and pipeline.session.last_seq is not None
        if (is_asking or sys.stdin.isatty()) and view.step != "fitting" and not lines.empty():
            line = lines.get()
            if line is None or _KEYS.get(line) == "quit":
                return
            try:
                wearer.obey(_command(line, view, start, axes)).add_done_callback(_tell)
            except WearerError as error:
                _say(error.sentence)
    _say("The recording has ended.")


def _tell(answer: Future[Answer]) -> None:
    try:
        words = answer.result()
    except WearerError as error:
        words = error.sentence
    if words:
        _say(words)


def _command(line: str, view: Calibration, start: Command, axes: Sequence[Axis]) -> Command:
    if line in _KEYS and (line or view.step != "rating"):
        return structs.replace(start, action=_KEYS[line])
    words = line.replace(",", " ").split()
    if view.step == "rating" and len(words) == len(axes) and set(words) <= set("123456789"):
        return structs.replace(
            start, action="rate", **dict(zip(axes, map(float, words), strict=True))
        )
    raise WearerError(f"{line!r} is no answer here.", _question(view, axes))


def _question(view: Calibration, axes: Sequence[Axis]) -> str:
    if view.step == "rating":
        scales = " and ".join(_SCALES[axis] for axis in axes)
        return f"Type {scales}, such as {' '.join('73'[: len(axes)])}; or s to skip."
    if view.step == "block":
        return "Type s to skip this block."
    choices = ["Press Enter to go on", "s skips this block" * (view.step == "ready")]
    if view.n_kept and view.step == "failed":
        choices = [
            "Type f to try again",
            "Enter records more blocks",
            "q saves them if it can, and quits",
        ]
    elif view.n_kept:
        choices += ["f learns from those so far", "q quits and keeps them", "discard deletes them"]
    else:
        choices += ["q quits"]
    return f"{'; '.join(filter(None, choices))}."


class _Screen:
    """Prints only what has changed."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._view: Calibration | None = None
        self._trouble: str | None = None
        self._fit: str | None = None

    def show(self, view: Calibration, trouble: str | None) -> None:
        before, self._view = self._view, view
        if trouble and trouble != self._trouble:
            _say(trouble)
        self._trouble = trouble
        if before and (before.step, before.block) == (view.step, view.block):
            if view.instruction != before.instruction:
                _say(f"  {view.instruction}")
            return
        if before and before.step == "block" and sys.stderr.isatty():
            sys.stderr.write("\a")
        if view.notice:
            _say(view.notice)
        is_announced = before and before.block == view.block and before.step == "ready"
        if view.step == "ready" or (view.step == "block" and not is_announced):
            place = f"Block {view.block} of {view.n_blocks}" if view.block else "Baseline"
            _say(f"\n{place}: {view.title}, {view.seconds:g} s")
        elif view.step not in ("block", "rating"):
            _say(f"\n{view.title}")
        if view.step == "block":
            is_prompted = before and before.instruction != view.instruction
            _say(f"  {view.instruction}" if is_prompted else "  Go on until the bell.")
            return
        _say(view.instruction)
        if view.step != "fitting":
            _say(_question(view, self._axes))

    def show_fit(self, channels: Sequence[str], window: Window) -> None:
        faults = dict(zip(channels, window.quality.faults, strict=True))
        lines = [
            f"  {' '.join(names)}: {advice}."
            for fault, advice in ADVICE.items()
            if (names := [name for name in channels if faults[name] == fault])
        ]
        fit = "\n".join(lines) or f"  All {len(channels)} electrodes are good."
        if fit != self._fit:
            self._fit = fit
            _say(fit)


def _read_lines() -> SimpleQueue[str | None]:
    """Each line as it is typed, and None at the end."""
    lines: SimpleQueue[str | None] = SimpleQueue()

    def read() -> None:
        # Unbuffered, since Python cannot exit while a thread holds the lock of sys.stdin.
        with (
            Setbacks("Reading the keyboard").logged(),
            os.fdopen(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as typed,
        ):
            for line in typed:
                lines.put(line.decode(errors="replace").strip().lower())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    return lines


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
