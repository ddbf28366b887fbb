"""One run of a pipeline as the feed's messages, which it numbers and dates."""

import math
import secrets
import time
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from moodwire_bridge.stream import Chunk, StreamInfo
from moodwire_edge.wearers.fitting import PersonalFit
from moodwire_feed.commands import Preview
from moodwire_feed.messages import (
    MOST_WARNINGS,
    ChannelSignal,
    Evidence,
    Measure,
    Reference,
    Signal,
    State,
    StateMarker,
    Status,
    Trust,
    format_time,
)
from moodwire_feed.text import one_line
from moodwire_feed.topics import check_device
from moodwire_models.bundles.card import AXES, EYES_CLOSED, Card, Montage, Output
from moodwire_models.bundles.trust import COMPUTED, verdict
from moodwire_models.scoring.estimator import Estimate
from moodwire_models.windowing.bands import BANDS, band_powers, regrouped
from moodwire_models.windowing.filtering import SFREQ
from moodwire_models.windowing.quality import Quality
from moodwire_models.windowing.windows import Window

MOST_TRACES = 64

DEFAULT_DEVICE = {"live": "headset", "replay": "replay", "simulated": "sim"}
_ALPHA = list(BANDS).index("alpha")


class Reading(NamedTuple):
    state: State
    window: Window


class Session:
    def __init__(
        self, info: StreamInfo, card: Card, montage: Montage, device: str | None, hop: float
    ) -> None:
        self.device = check_device(device or DEFAULT_DEVICE[info.origin])
        self.has_window = False
        self._last: State | None = None
        self._trusts: dict[int, dict[str, Trust]] = {}
        self._info = info
        self._montage = montage
        self._hop = hop
        self._name, self._summary = card.name, card.summary
        if not montage.outputs:
            self._name = "personal"
            self._summary = f"{card.name} cannot read these electrodes; only a personal model can."
        self._started, self._has_samples = round(time.time(), 3), False
        self.id = f"{round(self._started * 1000):012x}{secrets.token_hex(2)}"

    def note_start(self, chunk: Chunk, *, is_live: bool) -> None:
        """The first chunk that has samples tells when the signal started."""
        if chunk.n_times and not self._has_samples:
            seconds_ago = chunk.n_times / self._info.sfreq if is_live else 0
            self._started, self._has_samples = round(time.time() - seconds_ago, 3), True

    @property
    def last_seq(self) -> int | None:
        return self._last.seq if self._last else None

    def state(
        self, window: Window, estimate: Estimate, markers: list[StateMarker], is_calibrated: bool
    ) -> State:
        """The next one."""
        self.has_window = True
        values = {name: round(value, 4) for name, value in estimate.values.items()}
        return self._next(
            window.offset,
            status=estimate.status,
            emotion=estimate.emotion,
            confidence=_rounded(estimate.confidence),
            valence=values.pop("valence", None),
            arousal=values.pop("arousal", None),
            measures=values,
            artifacts=estimate.artifacts,
            markers=markers,
            probabilities=estimate.probabilities
            and {name: round(value, 4) for name, value in estimate.probabilities.items()},
            quality=round(fmean(window.quality.shares.tolist()), 3),
            calibrated=is_calibrated,
        )

    def closing_state(self, end: float, markers: list[StateMarker], is_calibrated: bool) -> State:
        """One with no window, for markers that no other will carry."""
        last = self._last
        return self._next(
            max(end, markers[-1].offset, last.offset if last else 0.0),
            status="skipped",
            markers=markers,
            quality=last.quality if last else 0.0,
            calibrated=is_calibrated,
        )

    def signal(self, reading: Reading, unused: Sequence[str], of_unused: Quality | None) -> Signal:
        state, window = reading
        quality = window.quality
        own = self._info.bands
        powers = (regrouped(window.signal, own) if own else band_powers(window.signal)).tolist()
        channels = self._montage.channels
        good = {name: powers[i] for i, name in enumerate(channels) if not quality.faults[i]}
        judged = _channels(channels, quality, in_use=True)
        if of_unused is not None:
            if quality.is_off_head and of_unused.contact is None:
                of_unused = of_unused.without_contact([True] * len(unused))
            judged |= _channels(unused, of_unused, in_use=False)
        bands = asymmetry = None
        if good:
            means = [round(fmean(each), 3) for each in zip(*good.values(), strict=True)]
            bands = dict(zip(BANDS, means, strict=True))
        if "F3" in good and "F4" in good:
            asymmetry = math.log(good["F4"][_ALPHA] / good["F3"][_ALPHA])
        return signal_of(state, judged, bands, _rounded(asymmetry))

    def preview(self, window: Window) -> Preview:
        newest = window.signal[:MOST_TRACES, -round(self._hop * SFREQ) :].astype(float).round(1)
        return Preview(
            device=self.device,
            session=self.id,
            offset=window.offset,
            sfreq=SFREQ,
            traces=dict(zip(self._montage.channels, map(tuple, newest.tolist()), strict=False)),
        )

    def status(
        self,
        personal: PersonalFit | None,
        bad_channels: tuple[str, ...],
        warnings: tuple[str, ...],
        smoothing: float,
        baseline: Reference,
    ) -> Status:
        outputs, n_bad = self._montage.outputs, len(bad_channels)
        if n_bad not in self._trusts:
            self._trusts[n_bad] = {
                each.name: _trust(each, self._montage, n_bad) for each in outputs
            }
        trust = dict(self._trusts[n_bad])
        names = [each.name for each in outputs if not (each.classes or each.name in AXES)]
        taught = personal.measures if personal else {}
        # The wearer's come first, so that their columns stay where they are with any model.
        measures = taught | {n: _measure(n, trust[n]) for n in names if n not in taught}
        return Status(
            device=self.device,
            session=self.id,
            started=format_time(self._started),
            link="streaming",
            detail=f"Carrying on without {' and '.join(bad_channels)}." if bad_channels else None,
            source=one_line(self._info.name),
            origin=self._info.origin,
            sfreq=self._info.sfreq,
            band_powers=self._info.bands.maker if self._info.bands else None,
            hop=self._hop,
            smoothing=smoothing,
            baseline=baseline,
            channels=self._montage.channels,
            montage=self._montage.name,
            bad_channels=bad_channels,
            model=self._name,
            model_summary=self._summary,
            trust=trust,
            measures=measures,
            wearer=personal.wearer if personal else None,
            verdicts=personal.verdicts if personal else {},
            warnings=tuple(map(one_line, warnings[:MOST_WARNINGS])),
            seq=self.last_seq,
        )

    def _next(self, offset: float, **fields: Any) -> State:
        self._last = State(
            device=self.device,
            session=self.id,
            seq=self._last.seq + 1 if self._last else 0,
            time=format_time(self._started + offset),
            offset=offset,
            model=self._name,
            origin=self._info.origin,
            **fields,
        )
        return self._last


def signal_of(
    state: State,
    channels: dict[str, ChannelSignal],
    bands: dict[str, float] | None = None,
    asymmetry: float | None = None,
) -> Signal:
    return Signal(
        device=state.device,
        session=state.session,
        seq=state.seq,
        time=state.time,
        offset=state.offset,
        origin=state.origin,
        channels=channels,
        bands=bands,
        alpha_asymmetry=asymmetry,
    )


def _channels(names: Sequence[str], quality: Quality, *, in_use: bool) -> dict[str, ChannelSignal]:
    contacts = [math.nan] * len(names) if quality.contact is None else quality.contact.tolist()
    return {
        name: ChannelSignal(
            quality=share,
            fault=fault,
            rms=None if fault == "missing" else round(rms, 1),
            contact=None if fault == "missing" or math.isnan(contact) else contact,
            in_use=in_use,
        )
        for name, share, fault, rms, contact in zip(
            names,
            quality.shares.tolist(),
            quality.faults,
            quality.rms.tolist(),
            contacts,
            strict=True,
        )
    }


def _measure(name: str, trust: Trust) -> Measure:
    words = name.replace("_", " ")
    return Measure(
        title=words[0].upper() + words[1:],
        high=words,
        low="eyes open" if name == EYES_CLOSED else f"not {words}",
        source="model",
        trust=trust.level,
        summary=trust.summary,
    )


def _trust(output: Output, montage: Montage, n_bad: int) -> Trust:
    level, summary, scores = verdict(output, montage.channels, n_bad)
    if montage.band_powers:
        summary += f" {COMPUTED}"
    evidence = tuple(
        Evidence(
            dataset=score.dataset,
            contrast=score.contrast,
            people=score.people,
            auc=score.auc,
            ci95=score.ci95,
            left_out=bool(score.left_out),
        )
        for score in scores
    )
    return Trust(level=level, summary=one_line(summary), evidence=evidence)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)
