"""From samples to states. Every command, and the Python API, goes through here."""

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import Self

from numpy.typing import ArrayLike

from moodwire_bridge.errors import SourceError
from moodwire_bridge.scale_check import ScaleCheck
from moodwire_bridge.stream import Chunk, Marker, Origin, StreamInfo
from moodwire_edge.arrays import ArrayLayout, warn_of_scale
from moodwire_edge.baselines import Baselines
from moodwire_edge.errors import WearerError
from moodwire_edge.folders import PathLike
from moodwire_edge.markers import MarkerQueue
from moodwire_edge.options import PipelineOptions
from moodwire_edge.session import Reading, Session
from moodwire_edge.wearers.amplitude import AmplitudeWatch
from moodwire_edge.wearers.fitting import Fitter, PersonalFit
from moodwire_feed.messages import State, StateMarker, Status
from moodwire_models.bundles.bundle import Bundle, load_bundle
from moodwire_models.bundles.model import Network
from moodwire_models.errors import FarMontage
from moodwire_models.personal.blank import BlankModel
from moodwire_models.personal.blend import Blend
from moodwire_models.scoring.baseline import BaselineKind, Level
from moodwire_models.scoring.estimator import Estimator
from moodwire_models.scoring.pace import Pace
from moodwire_models.scoring.scorer import Scorer
from moodwire_models.windowing.band_windows import windower_for

log = logging.getLogger(__name__)

_NO_FIT = "This headset needs calibration before it gives any emotion."
_USELESS_FIT = f"{_NO_FIT} The calibrations so far have not been shown to work."


class Pipeline:
    """Turns one wearer's EEG into states, with no broker and no thread.

    The constructor, `push`, `mark`, `rebase`, `finish` and `status` are public. The other members
    serve Moodwire's own commands, and may change.
    """

    _personal: PersonalFit | None = None
    _warnings: tuple[str, ...] = ()

    def __init__(
        self,
        ch_names: Sequence[str],
        sfreq: float,
        *,
        model: PathLike | None = None,
        wearer: str | None = None,
        hop: float = 1.0,
        baseline: BaselineKind = "anchored",
        smoothing: float | None = None,
        data_dir: PathLike | None = None,
        origin: Origin = "replay",
    ) -> None:
        """
        ch_names: the electrode of each row, such as ``F3``.
        sfreq: the rate in Hz.
        model: a bundle's folder, or ``starter-1``; the newest starter by default.
        wearer: whose profile to use. It is only read.
        hop: seconds from one state to the next.
        baseline: `anchored` to the first minute, a `running` mean, or `fixed`.
        smoothing: a time constant in seconds; 0 is none, and the default is the model's own.
        data_dir: where the profiles are; by default, where the commands keep them.
        origin: what the states say that the signal is: `live`, `replay` or `simulated`.
        """
        self._layout = ArrayLayout(ch_names, sfreq, origin)
        options = PipelineOptions(
            model=model,
            wearer=wearer,
            hop=hop,
            baseline=baseline,
            smoothing=smoothing,
            data_dir=data_dir,
        )
        self._set_up(self._layout.info, options, ScaleCheck(self._layout.info, warn_of_scale))

    def push(self, samples: ArrayLike) -> list[State]:
        """The states that the next (n_channels, n_times) microvolts complete.

        Any n_times will do, and gives the same states. NaN stands for a sample that was lost.
        """
        chunk = self._layout.chunk(samples)
        self.session.note_start(chunk, is_live=self.info.origin == "live")
        return [reading.state for reading in self.read(chunk)]

    def mark(self, label: str | float) -> None:
        """Note that something happened at the newest sample. The next state carries it.

        label: one line of text, of which 2,000 characters are kept; or a trigger's number.
        """
        self.mark_at(self.position, _as_label(label))

    def rebase(self) -> None:
        """Make the next minute of usable signal the baseline. The next state has a marker."""
        self._baselines.restart(self._offset)
        self._restart_scoring()
        self._markers.add_own(self.position, StateMarker(offset=self._offset, label="rebase"))

    def finish(self) -> list[State]:
        """At the end of the signal: the markers since the last state, in a `skipped` state.

        With no such marker, there is no such state.
        """
        states, end = [], self._markers.offset_of(self.position)
        while self._markers:
            taken = self._markers.take()
            states.append(self.session.closing_state(end, taken, self._is_calibrated))
        if self._markers.n_dropped:
            log.warning("At least %d markers were left out.", self._markers.n_dropped)
        return states

    @property
    def status(self) -> Status:
        """The model and how far to trust it, the measures, bad channels and warnings."""
        return self.session.status(
            self._personal,
            self._estimator.dropped,
            self._warnings,
            self._smoothing,
            self._baselines.describe(),
        )

    # From here on, nothing is public.

    @classmethod
    def for_source(cls, info: StreamInfo, options: PipelineOptions) -> Self:
        """One that takes a source's chunks, with their losses, through `read`."""
        pipeline = cls.__new__(cls)
        pipeline._set_up(info, options, ScaleCheck(info))
        return pipeline

    def read(self, chunk: Chunk) -> list[Reading]:
        self._scale_check.push(chunk)
        start = self.position + chunk.n_lost
        coming = deque(sorted(chunk.markers, key=lambda marker: marker.sample))
        windows = self._windower.push(chunk)
        estimates = self._estimator.push(windows)
        for window in windows if self._personal else ():
            self._amplitude.push(window)
            self._update_warnings()
        if self._scale_check.finding not in (None, *self._warnings):
            self._update_warnings()
        readings = []
        for window, estimate in zip(windows, estimates, strict=True):
            end = round(window.offset * self.info.sfreq)
            self._admit(coming, start, before=end)
            state = self.session.state(
                window, estimate, self._markers.take(end), self._is_calibrated
            )
            readings.append(Reading(state, window))
        self._admit(coming, start, before=math.inf)
        return readings

    def read_all(self, chunks: Iterable[Chunk]) -> Iterator[list[State]]:
        """A whole recording's states, some at a time."""
        for chunk in chunks:
            if readings := self.read(chunk):
                yield [reading.state for reading in readings]
        if self.session.last_seq is None:
            raise SourceError(
                f"{self.info.name} is shorter than one window of 2 s.",
                "Use a recording of at least 10 s, or check --rate.",
            )
        if closing := self.finish():
            yield closing

    def mark_at(self, position: int, label: str) -> bool:
        """It may lie before the last state, or ahead of the signal. False in a flood."""
        if not (is_taken := self._markers.add(position, label)) and self._markers.n_dropped == 1:
            self._update_warnings()
        return is_taken

    @property
    def position(self) -> int:
        """Samples since the start, lost ones included."""
        return round(self._windower.cutter.seconds * self.info.sfreq)

    @property
    def n_wanted(self) -> int:
        """How many more samples it takes for the next state."""
        return self._windower.cutter.n_wanted

    @property
    def model_seconds(self) -> float:
        """What the model usually takes for a window, in real time."""
        return self._pace.usual_seconds if self._pace else 0.0

    @property
    def condition(self) -> object:
        """It changes when `status` does, and costs far less."""
        baseline = self._baselines.general, self._baselines.remaining
        return self._personal, self._estimator.dropped, self._warnings, baseline

    def wear(self, personal: PersonalFit | None) -> None:
        """From the next window on. A new fit for the same wearer keeps the baseline."""
        before, self._personal = self._personal, personal
        if not (before and personal):
            self._amplitude = AmplitudeWatch()
            kind = self.options.baseline
            self._baselines = Baselines(self.general, self._hop, kind, personal, self._offset)
        if not (before and personal and before.fit == personal.fit):
            if personal:
                self._baselines.refit(personal, self.session.id)
            self._restart_scoring()
        self._update_warnings()

    def learned(self) -> tuple[Level, float | None] | None:
        """The wearer's baseline and amplitude, if this run has added enough to be worth saving."""
        level = self._baselines.to_save() if self._personal else None
        return (level, self._amplitude.rms) if level else None

    @property
    def _offset(self) -> float:
        return round(self._windower.cutter.seconds, 3)

    def _admit(self, coming: deque[Marker], start: int, *, before: float) -> None:
        """A window at a time, so that what a flood costs does not depend on the chunks' size."""
        while coming and start + coming[0].sample < before:
            sample, label = coming.popleft()
            self.mark_at(start + sample, label)

    def _set_up(self, info: StreamInfo, options: PipelineOptions, scale_check: ScaleCheck) -> None:
        bundle = options.model if isinstance(options.model, Bundle) else load_bundle(options.model)
        bundle = bundle.variant_for(info)
        self.info, self.options, self._hop = info, options, float(options.hop)
        self.general = _general_model(bundle, info, has_wearer=options.wearer is not None)
        self.session = Session(info, bundle.card, self.general.montage, options.device, self._hop)
        given, own = options.smoothing, self.general.montage.smoothing_seconds
        self._smoothing = float(own if given is None else given)
        self._scale_check = scale_check
        self._markers = MarkerQueue(info.sfreq)
        self._windower = windower_for(info, self.general.montage.channels, self._hop)
        self._pace = Pace(self._hop) if options.in_real_time else None
        if options.wearer is None or options.is_teachable:
            self.wear(None)
        else:
            self._wear_stored(options.wearer)

    def _wear_stored(self, wearer: str) -> None:
        personal = Fitter(self.options.profiles, self.general, self.info).read(wearer)
        if not (self.general.montage.outputs or personal.fit.taught):
            raise WearerError(
                " ".join(
                    [
                        f"neither the model nor the profile of {personal.wearer} can read the "
                        f"electrodes of {self.info.name}.",
                        *personal.warnings,
                    ]
                ),
                "Calibrate with that headset first: moodwire calibrate --wearer NAME SOURCE",
            )
        self.wear(personal)

    def _restart_scoring(self) -> None:
        blend, outputs = None, self.general.montage.outputs
        if self._personal and self._personal.fit.in_use:
            fit, baseline = self._personal.fit, self._baselines.own
            blend = Blend(outputs, fit, baseline, self._hop, self._smoothing)
        scorer = Scorer(
            self.general,
            self._hop,
            self._baselines.general,
            personal=blend,
            smoothing=self._smoothing,
            pace=self._pace,
        )
        self._estimator, self._is_calibrated = Estimator(scorer), blend is not None

    def _update_warnings(self) -> None:
        """The source's own have been logged where they arose."""
        found: list[str | None] = []
        if personal := self._personal:
            found += [*personal.warnings, self._amplitude.warning(personal.rms)]
        if not (self.general.montage.outputs or self._is_calibrated):
            found.append(_USELESS_FIT if personal and personal.fit.taught else _NO_FIT)
        for warning in found:
            if personal and warning and warning not in self._warnings:
                log.warning("%s", warning)
        found += [self._scale_check.finding, self._markers.warning, *self.info.warnings]
        self._warnings = tuple(filter(None, found))


def _as_label(label: object) -> str:
    if isinstance(label, str):
        return label
    if isinstance(label, Real):
        return f"{float(label):.15g}"
    raise TypeError(f"label is {label!r:.60}. Give text, such as 'stimulus', or a number.")


def _general_model(bundle: Bundle, info: StreamInfo, *, has_wearer: bool) -> Network:
    """A wearer can teach a headset that the bundle cannot read."""
    try:
        return bundle.model_for(info)
    except FarMontage:
        if not has_wearer:
            raise
        return BlankModel(info.ch_names)
