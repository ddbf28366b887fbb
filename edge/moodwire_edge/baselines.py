"""What a pipeline's values are measured against, and how to say that."""

import math

from msgspec import structs

from moodwire_edge.wearers.fitting import PersonalFit
from moodwire_feed.messages import Reference
from moodwire_models.bundles.model import Network
from moodwire_models.scoring.baseline import LEARNING_SECONDS, Baseline, BaselineKind, Level

MIN_SAVED_SECONDS = 10.0
STEP_SECONDS = 5


class Baselines:
    """One wearer's two: the general model's, and that of their own fit, which has its artifacts."""

    def __init__(
        self,
        model: Network,
        hop: float,
        kind: BaselineKind,
        personal: PersonalFit | None,
        since: float,
    ) -> None:
        self._prior, self._likeness = model.montage.baseline, model.likeness
        self._hop, self._kind, self._since = hop, kind, since
        self._first_level = self._stored = personal.usual if personal else None
        self._minute = "the first minute" + (" since the wearer changed" if since else "")
        self._rest: tuple[float, ...] | None = None
        self._is_calibrations = self._is_own_in_use = False
        self.general, self.own = self._new(), self._new()

    def refit(self, personal: PersonalFit, session: str) -> None:
        fit = personal.fit
        if self._kind == "fixed" and fit.resting and fit.resting != self._rest:
            self._rest, self._minute = fit.resting, "the rest of the wearer's last calibration"
            self.general.start_at(fit.resting)
            self.own.start_at(fit.resting)
        elif fit.in_use and fit.usual and fit.sitting == session and not self._rest:
            self.own, self._is_calibrations = self._new(), True
            self.own.start_at(fit.usual.mean)
        elif fit.in_use and not self.own.seconds:
            self._stored = personal.usual
            self.own = self._new()
        self._is_own_in_use = bool(fit.in_use)

    def restart(self, offset: float) -> None:
        """From the signal after `offset` alone."""
        spread = self._stored.spread if self._stored else self._prior.spread
        # A mean that is worth no time still fills in for an electrode that was never good.
        self._prior = structs.replace(self._prior, spread=spread, mean_seconds=0)
        self._stored, self._is_calibrations = None, False
        self._since, self._minute = offset, "the minute after a new baseline was asked for"
        self.general, self.own = self._new(), self._new()

    def to_save(self) -> Level | None:
        """The wearer's level, if this run has added enough to it."""
        level = self.general.level
        if self._kind == "fixed" or level.seconds < MIN_SAVED_SECONDS:
            return None
        first = self._first_level
        return first.then(level, self._prior.horizon_seconds) if first else level

    @property
    def remaining(self) -> float:
        seconds = min(self.general.seconds, self.own.seconds if self._is_own_in_use else math.inf)
        return float(max(0, math.ceil((LEARNING_SECONDS - seconds) / STEP_SECONDS) * STEP_SECONDS))

    def describe(self) -> Reference:
        minute = self._minute[0].upper() + self._minute[1:]
        summary = {
            "anchored": f"{minute}, which should be rest. It follows slow drift while readings "
            "stay near the middle.",
            "running": "A running mean of about the last 20 minutes, so a lasting state fades.",
            "fixed": f"{minute}, held as it is.",
        }[self._kind]
        if self._is_calibrations:
            summary += " The personal model starts from the middle of this session's calibration."
        return Reference(
            kind=self._kind,
            summary=summary,
            learning=self.remaining > 0,
            remaining=self.remaining or None,
            since=self._since,
        )

    def _new(self) -> Baseline:
        return Baseline(
            self._prior,
            hop=self._hop,
            kind=self._kind,
            stored=self._stored,
            likeness=self._likeness,
        )
