"""Each person's trials as one recording, passed through the live signal path."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from moodwire_bridge.stream import Chunk, Samples
from moodwire_models.bundles.card import Output
from moodwire_models.errors import ModelError
from moodwire_models.scoring.channel_watch import Mask
from moodwire_models.training.datasets.trials import Dataset, Trial
from moodwire_models.windowing.contact import ContactJudge
from moodwire_models.windowing.filtering import N_TIMES, Floats
from moodwire_models.windowing.spans import SPAN_SECONDS, WINDOW_SECONDS
from moodwire_models.windowing.windows import Window, Windower

HOP = 1.0
BETWEEN_TRIALS = -1


@dataclass(frozen=True, kw_only=True)
class Person:
    """Every array has a row for each window, in the order of time."""

    dataset: str
    subject: str
    shared_study: str = ""
    channels: tuple[str, ...]
    offsets: Samples
    signals: Floats
    """(n_windows, n_channels, 256) filtered microvolts."""
    faulty: Mask
    """(n_windows, n_channels), by the quality gate."""
    trials: NDArray[np.int64]
    """Which of the person's trials the window lies in, or BETWEEN_TRIALS."""
    labels: Samples
    """(n_windows, n_columns) like the head's scores: 1 for high or for the class, 0, or NaN."""
    trial_starts: dict[int, tuple[str, float]] = field(default_factory=dict)
    """By trial and not by window: its name, and the offset at which it begins."""

    @property
    def study(self) -> str:
        return self.shared_study or self.dataset

    @property
    def usable(self) -> Mask:
        return np.asarray(~self.faulty.any(axis=1) & (self.offsets >= SPAN_SECONDS))

    @property
    def labelled(self) -> Mask:
        return np.asarray(np.isfinite(self.labels).any(axis=1))

    def only(self, windows: Mask) -> "Person":
        if windows.all():
            return self
        return replace(
            self,
            offsets=self.offsets[windows],
            signals=self.signals[windows],
            faulty=self.faulty[windows],
            trials=self.trials[windows],
            labels=self.labels[windows],
        )

    def pick(self, channels: Sequence[str]) -> "Person":
        """As if cut again, but that contact stays as it was judged on all the channels.

        An electrode that was not recorded is dead.
        """
        if tuple(channels) == self.channels:
            return self
        is_there = np.isin(channels, self.channels)
        rows = [self.channels.index(name) if name in self.channels else 0 for name in channels]
        return replace(
            self,
            channels=tuple(channels),
            signals=self.signals[:, rows] * is_there[:, None],
            faulty=self.faulty[:, rows] | ~is_there,
        )

    def wearing(self, channels: Sequence[str]) -> "Person":
        """Just as if cut again, from one whose contact was not judged."""
        person, judge = self.pick(channels), ContactJudge()
        sizes = np.sqrt(np.vecdot(person.signals, person.signals) / N_TIMES)
        rows = zip(self.offsets.tolist(), person.signals, sizes, ~person.faulty, strict=True)
        is_worn = np.array([judge.push(*row) for row in rows])
        return replace(person, faulty=person.faulty | ~is_worn[:, None])


def join_trials(
    dataset: Dataset,
    channels: Sequence[str],
    outputs: Sequence[Output],
    rng: np.random.Generator,
    *,
    judges_head: bool = True,
) -> Iterator[Person]:
    """In a shuffled order, so that the baseline and the smoothing cannot learn the protocol."""
    by_subject: dict[str, dict[str, list[Trial]]] = defaultdict(lambda: defaultdict(list))
    for trial in dataset.trials:
        by_subject[trial.subject][trial.name].append(trial)
    for subject, by_name in by_subject.items():
        trials = list(by_name.values())
        pieces = [(int(i), piece) for i in rng.permutation(len(trials)) for piece in trials[i]]
        starts: dict[int, tuple[str, float]] = {}
        cut = list(_cut(pieces, channels, judges_head, starts))
        windows = [window for window, _, _ in cut]
        n_columns = sum(output.n_columns for output in outputs)
        yield Person(
            dataset=dataset.name,
            subject=subject,
            shared_study=dataset.study,
            channels=tuple(channels),
            offsets=np.array([window.offset for window in windows]),
            signals=np.array([w.signal for w in windows], np.float32).reshape(
                -1, len(channels), N_TIMES
            ),
            faulty=np.array([w.quality.faults for w in windows], np.bool_).reshape(
                -1, len(channels)
            ),
            trials=np.array([index for _, index, _ in cut], np.int64),
            labels=np.array([_labels(trial, outputs) for _, _, trial in cut]).reshape(
                -1, n_columns
            ),
            trial_starts=starts,
        )


def shuffled_trials(trials: NDArray[np.int64], rng: np.random.Generator) -> NDArray[np.int64]:
    """The windows' indices, with whole trials moved about."""
    starts = np.flatnonzero((np.diff(trials) != 0) & (trials[1:] != BETWEEN_TRIALS)) + 1
    blocks = np.split(np.arange(len(trials)), starts)
    return np.concatenate([blocks[i] for i in rng.permutation(len(blocks))])


def _cut(
    pieces: Sequence[tuple[int, Trial]],
    channels: Sequence[str],
    judges_head: bool,
    starts: dict[int, tuple[str, float]],
) -> Iterator[tuple[Window, int, Trial | None]]:
    """Each window, with the trial that it lies wholly inside, unless it reaches into a pause.

    It fills in the trials' `starts`.
    """
    windower, sfreq = None, 0.0
    start = origin = 0.0
    last = np.full((len(channels), 1), np.nan)
    for index, trial in pieces:
        info, samples = trial.read()
        if lacking := [name for name in channels if name not in info.ch_names]:
            raise ModelError(
                f"{info.name} lacks {', '.join(lacking)}.",
                "Name electrodes that every recording has with --montage.",
            )
        samples = samples[[info.ch_names.index(name) for name in channels]]
        if not samples.size:
            continue
        starts.setdefault(index, (trial.name, start))
        if windower is None or info.sfreq != sfreq:
            picked = replace(info, ch_names=tuple(channels))
            windower = Windower(picked, channels, HOP, judges_head=judges_head)
            sfreq, origin = info.sfreq, start
        # Trials can sit on different DC levels, and that step is none of the wearer's.
        samples = samples + np.nan_to_num(last - samples[:, :1], posinf=0, neginf=0)
        last = samples[:, -1:]
        pauses = start + _pauses(samples, sfreq)
        for window in windower.push(Chunk(samples)):
            window = structs.replace(window, offset=origin + window.offset)
            if window.offset - WINDOW_SECONDS < start - 1e-6:
                yield window, BETWEEN_TRIALS, None
            else:
                reaches = (pauses[0] < window.offset) & (window.offset - SPAN_SECONDS < pauses[1])
                yield window, index, None if reaches.any() else trial
        start += samples.shape[1] / sfreq


def _pauses(samples: Samples, sfreq: float) -> Samples:
    """(2, n_pauses) seconds at which each starts and ends. A shorter loss is poor signal."""
    is_lost = np.isnan(samples).all(axis=0)
    edges = np.flatnonzero(np.diff(is_lost, prepend=False, append=False)).reshape(-1, 2).T / sfreq
    return edges[:, edges[1] - edges[0] >= WINDOW_SECONDS]


def _labels(trial: Trial | None, outputs: Sequence[Output]) -> list[float]:
    row: list[float] = []
    for output in outputs:
        label = trial.labels.get(output.name) if trial else None
        if label is None:
            row += [np.nan] * output.n_columns
        else:
            row += [float(label == name) for name in output.classes or [True]]
    return row
