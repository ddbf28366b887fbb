"""Where a guided calibration stands, and how that is shown. Only `Wearer` changes it."""

import math
from dataclasses import dataclass, field
from typing import Literal

from moodwire_bridge.stream import Chunk
from moodwire_edge.errors import WearerError
from moodwire_edge.wearers.tasks import Exercise, Task
from moodwire_feed.messages import Calibration, Verdict
from moodwire_models.personal.blocks import Recorded

Step = Literal["fit", "ready", "block", "rating", "fitting", "done", "failed"]

MIN_GOOD_SHARE = 0.5

_FIT = "Seat every electrode until it shows good, sit still for a moment, and go on."
_RATE = "How did you really feel during that block? Rate what you felt, not what was asked."
_BY_THEMSELVES = "The blocks follow each other by themselves, with a sound at each change."


@dataclass
class Take:
    """The signal of one block. It is timed by its samples, lost ones included."""

    n_wanted: int
    n_times: int = 0
    chunks: list[Chunk] = field(default_factory=list)
    passed: list[bool] = field(default_factory=list)
    """The quality gate's word on each window."""

    def add(self, chunk: Chunk) -> Chunk | None:
        """Once the block is complete, what is left of the chunk."""
        n_left = max(0, self.n_wanted - self.n_times - chunk.n_lost)
        self.chunks.append(chunk.cut(0, n_left))
        self.n_times += chunk.n_lost + chunk.n_times
        return Chunk(chunk.samples[:, n_left:]) if chunk.n_times >= n_left else None

    @property
    def is_good(self) -> bool:
        share = sum(self.passed) / len(self.passed) if self.passed else 1.0
        return share * sum(each.n_times for each in self.chunks) >= MIN_GOOD_SHARE * self.n_wanted


@dataclass(kw_only=True)
class Progress:
    wearer: str
    previous: str | None
    """Whose profile is in use again if this calibration comes to nothing."""
    task: Task
    plan: list[Exercise]
    index: int
    """Into the plan, or just past its end."""
    sitting: str
    kept: list[Recorded]
    step: Step = "fit"
    take: Take = field(default_factory=lambda: Take(1))
    n_poor: int = 0
    notice: str | None = None
    failure: WearerError | None = None
    verdicts: dict[str, Verdict] = field(default_factory=dict)

    @property
    def exercise(self) -> Exercise:
        return self.plan[min(self.index, len(self.plan) - 1)]

    def view(self) -> Calibration:
        exercise, task = self.exercise, self.task
        elapsed = exercise.seconds * self.take.n_times / self.take.n_wanted
        briefing = exercise.briefing if task.is_rated else f"{task.overview} {_BY_THEMSELVES}"
        title, instruction = {
            "fit": ("Check the fit", _FIT),
            "ready": (exercise.title, briefing),
            "block": (exercise.title, exercise.prompt(elapsed)),
            "rating": (exercise.title, _RATE),
            "fitting": ("Learning", "This takes a few seconds."),
            "done": ("Calibration finished", "The profile is saved, and in use."),
            "failed": ("Calibration failed", self.failure.sentence if self.failure else ""),
        }[self.step]
        in_block = self.step in ("ready", "block", "rating")
        n_blocks = len(self.plan) - task.is_rated  # The resting baseline is block 0.
        remaining = math.ceil(round(exercise.seconds - elapsed, 6))
        return Calibration(
            wearer=self.wearer,
            task=task.name,
            measure=task.measure,
            step=self.step,
            block=min(self.index + 1 - task.is_rated, n_blocks),
            n_blocks=n_blocks,
            n_kept=len(self.kept),
            kind=exercise.kind if in_block else None,
            title=title,
            instruction=instruction,
            seconds=exercise.seconds if in_block else None,
            remaining=float(remaining) if self.step == "block" else None,
            notice=self.notice,
            verdicts=self.verdicts,
        )
