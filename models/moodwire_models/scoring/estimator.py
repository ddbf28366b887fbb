"""From windows to what a state says: probabilities, and a name."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Literal

from msgspec import Struct, field

from moodwire_models.bundles.card import AXES
from moodwire_models.bundles.model import columns, softmax
from moodwire_models.scoring.embedder import Batch
from moodwire_models.scoring.emotions import ClassNamer, EmotionNamer
from moodwire_models.scoring.scorer import Scored, Scorer
from moodwire_models.windowing.windows import Window


class Estimate(Struct, frozen=True):
    status: Literal["ok", "warming_up", "poor_signal", "skipped"]
    artifacts: list[str]
    emotion: str | None = None
    confidence: float | None = None
    values: dict[str, float] = field(default_factory=dict)
    """The probability of high, for each axis and measure that something reads."""
    probabilities: dict[str, float] | None = None


class Estimator:
    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._emotions = EmotionNamer()
        self._classes = ClassNamer()
        self.dropped: tuple[str, ...] = ()
        """The electrodes that the model is doing without."""

    def push(self, windows: Sequence[Window]) -> list[Estimate]:
        """One for each of the next windows."""
        if not windows:
            return []
        return self.estimates(self._scorer.push(Batch.of(windows)))

    def estimates(self, results: Sequence[Scored]) -> list[Estimate]:
        """For what its scorer has given."""
        self.dropped = tuple(compress(self._scorer.channels, results[-1].row.dropped.tolist()))
        return [self._estimate(scored) for scored in results]

    def _estimate(self, scored: Scored) -> Estimate:
        artifacts = scored.row.artifacts
        if scored.row.skipped:
            return Estimate("skipped", artifacts)
        if scored.scores is None or not self._scorer.outputs:
            return Estimate("warming_up" if scored.row.passed else "poor_signal", artifacts)
        values: dict[str, float] = {}
        by_class = None
        for output, place in columns(self._scorer.outputs):
            if output.classes:
                chances = softmax(output.slope * scored.scores[place]).tolist()
                by_class = dict(zip(output.classes, chances, strict=True))
            else:
                log_odds = output.slope * scored.scores.item(place.start)
                values[output.name] = (1 + math.tanh(log_odds / 2)) / 2
        if by_class:
            return Estimate("ok", artifacts, *self._classes.name(by_class), values, by_class)
        if values.keys().isdisjoint(AXES):
            return Estimate("ok", artifacts, values=values)
        return Estimate("ok", artifacts, *self._emotions.name(*map(values.get, AXES)), values)
