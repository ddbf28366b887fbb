"""Who wears the headset, and where their calibration stands: one state machine.

    idle -> fit -> ready <-> block -> (rating) -> fitting -> done
                     ^                              ^ v
                     '--------------------------- failed

It changes only in `obey` and `push`, on the signal loop's thread. What is slow is a job.
"""

import logging
import random
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NoReturn

from msgspec import structs

from moodwire_bridge.stream import Chunk
from moodwire_edge.errors import WearerError
from moodwire_edge.pipeline import Pipeline
from moodwire_edge.session import Reading
from moodwire_edge.wearers import tasks, unfinished
from moodwire_edge.wearers.fitting import Fitter, PersonalFit
from moodwire_edge.wearers.jobs import Jobs
from moodwire_edge.wearers.names import check_name
from moodwire_edge.wearers.profile import sides_of
from moodwire_edge.wearers.progress import Progress, Step, Take
from moodwire_edge.wearers.recent import RecentSignal
from moodwire_feed.commands import Command
from moodwire_feed.messages import Calibration, Status, format_time
from moodwire_feed.text import name_key
from moodwire_models.bundles.card import AXES
from moodwire_models.personal.blocks import FEEL, Recorded, joined

log = logging.getLogger(__name__)

Answer = str | None
"""What was done, in words."""

FEEL_SECONDS = 20.0
LOOK_SECONDS = 0.5
SAVE_SECONDS = 300.0

_AT_REST = ("idle", "done", "failed")
_IN_BLOCKS = ("ready", "block", "rating")
STEPS_FOR = {
    "calibrate": _AT_REST,
    "wear": _AT_REST,
    "feel": _AT_REST,
    "rebase": _AT_REST,
    "next": ("fit", "ready", "failed"),
    "skip": _IN_BLOCKS,
    "rate": ("rating",),
    "finish": ("fit", *_IN_BLOCKS, "failed"),
    "cancel": (*_AT_REST, "fit", *_IN_BLOCKS),
}
"""By action, the steps at which it is obeyed."""


class Wearer:
    def __init__(self, pipeline: Pipeline) -> None:
        """The pipeline's wearer gets a profile if they have none, to keep their baseline in."""
        self.name = pipeline.options.wearer and check_name(pipeline.options.wearer)
        self.progress: Progress | None = None
        self._pipeline = pipeline
        self._profiles = pipeline.options.profiles
        self._fitter = Fitter(self._profiles, pipeline.general, pipeline.info)
        self._jobs = Jobs()
        self._recent = RecentSignal(round(FEEL_SECONDS * pipeline.info.sfreq))
        self._kept: dict[tuple[object, ...], tuple[str, list[Recorded]]] = {}
        """The unfitted blocks of this run's calibrations, whatever the disk did with them."""
        self._trouble: str | None = None
        self._reminder: str | None = None
        self._stamp = self._profiles.stamp(self.name) if self.name else None
        self._newcomer = None if self._stamp else self.name
        self._look_due, self._save_due = 0.0, time.monotonic() + SAVE_SECONDS
        if self.name is not None:
            self._put_on(self._fitter.load(self.name))
            self._remind()

    @property
    def step(self) -> Step | Literal["idle"]:
        return self.progress.step if self.progress else "idle"

    @property
    def calibration(self) -> Calibration | None:
        return self.progress.view() if self.progress else None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(filter(None, (self._trouble, None if self.progress else self._reminder)))

    def describe(self, status: Status) -> Status:
        return structs.replace(
            status,
            warnings=status.warnings + self.warnings,
            calibration=self.calibration,
            tasks=() if status.band_powers else (*tasks.TASKS, tasks.MEASURE),
        )

    def push(self, chunk: Chunk, readings: Sequence[Reading]) -> None:
        """Every chunk, the empty ones too, with what the pipeline made of it.

        Only the fresh part of each: old signal would race through prompts that nobody has seen.
        """
        passed = [each.state.status != "poor_signal" for each in readings]
        self._recent.push(chunk, passed)
        rest: Chunk | None = chunk
        while self.progress and self.progress.step == "block" and rest and rest.n_times:
            self.progress.take.passed += passed
            passed = []
            if rest := self.progress.take.add(rest):
                self._end_block(self.progress)
        self._jobs.conclude()
        self._follow_profile()

    def obey(self, command: Command) -> Future[Answer]:
        """It is done once what the command stores is stored, and holds a refusal's WearerError."""
        answer: Future[Answer] = Future()
        try:
            self._require_step_for(command.action)
            result = getattr(self, f"_{command.action}")(command)
        except WearerError as error:
            answer.set_exception(_logged(error))
            return answer
        if isinstance(result, Future):
            return result
        answer.set_result(result)
        return answer

    def save_baseline(self) -> None:
        if self.name and (learned := self._pipeline.learned()):
            create = self._is(self._newcomer)
            self._in_background(
                partial(self._fitter.keep_baseline, self.name, *learned, create=create)
            )

    def close(self) -> None:
        """Waits for what is under way, after a last try at the blocks that a disk has refused."""
        self._jobs.conclude(wait=True)
        for name, kept in self._kept.values():
            if kept:
                self._save_blocks(name, kept)
        self._jobs.close()
        if self.progress and self.progress.step not in _AT_REST:
            n_kept = len(self.progress.kept)
            fix = "Calibrate again. To learn from the blocks so far, finish early."
            if n_kept and not self._trouble:
                fix = f"Its blocks are kept ({n_kept}): start it again to go on, or to finish."
            cause = "the calibration was cut short, and the profile is as it was."
            self._fail(self.progress, WearerError(cause, fix))

    # The actions.

    def _calibrate(self, command: Command) -> Answer:
        self._fitter.require_teachable()
        name = check_name(command.wearer or self.name or "")
        profile = self._profiles.find(name)  # A damaged one is refused now, not in ten minutes.
        self._profiles.require_writable()
        task = tasks.choose(command.task, command.measure, command.against, profile)
        if task.is_rated:
            task = tasks.full(own_media=command.own_media)
        task = replace(task, seconds=command.block_seconds or task.seconds)
        key = (name_key(name), task.name, *task.against.items())
        if key not in self._kept:
            info = self._pipeline.info
            self._kept[key] = name, unfinished.stored_blocks(self._profiles, name, task, info)
        _, kept = self._kept[key]
        plan, n_done = unfinished.resumed(task.plan(random.Random()), kept)
        self.progress = Progress(
            wearer=name,
            previous=self.progress.previous
            if self.progress and self.step == "failed"
            else self.name,
            task=task,
            plan=plan,
            index=n_done,
            sitting=unfinished.sitting_of(kept) or self._pipeline.session.id,
            kept=kept,
        )
        if kept:
            self.progress.notice = (
                f"This goes on from an unfinished calibration, with its blocks ({len(kept)})."
            )
        self._change_to(name)
        return None

    def _next(self, _: Command) -> Answer:
        progress = self._running()
        if progress.step != "ready" and not self._recent.is_good:
            raise WearerError(
                "no signal is arriving." if self._recent.is_stalled else "the signal is poor.",
                "Check the headset, seat the electrodes that show a fault, keep still, and try "
                "again.",
            )
        if progress.step == "ready":
            self._start_block(progress)
            return None
        if progress.index == len(progress.plan):
            if progress.step == "fit":
                return self._fit(progress)
            progress.plan += progress.task.one_more_round(random.Random())
        progress.step, progress.notice, progress.failure = "ready", None, None
        return None

    def _skip(self, _: Command) -> Answer:
        self._advance(self._running())
        return None

    def _rate(self, command: Command) -> Future[Answer]:
        progress = self._running()
        stored = self._keep_block(progress, _ratings(command, required=True))
        self._advance(progress)
        return stored

    def _finish(self, command: Command) -> Answer:
        progress = self._running()
        if progress.step == "fit" and not progress.kept:
            raise WearerError("there is no block to learn from yet.", "Go on, or cancel.")
        if progress.step == "rating" and (ratings := _ratings(command, required=False)):
            self._keep_block(progress, ratings)
            progress.index += 1
        return self._fit(progress)

    def _cancel(self, _: Command) -> Answer:
        progress, self.progress = self.progress, None
        if progress is None or progress.step == "done":
            return None
        answer = "Start it again to go on with its blocks." if progress.kept else None
        if progress.step != "failed":
            self._discard(progress)
            answer = "Cancelled. The profile is as it was."
        self._change_to(progress.previous)
        self._remind()
        return answer

    def _wear(self, command: Command) -> Answer:
        name = command.wearer and self._profiles.get(command.wearer).wearer
        self.progress = None
        self._change_to(name)
        self._remind()
        return f"Using the profile of {name}." if name else "Using no profile."

    def _rebase(self, _: Command) -> Answer:
        return rebase(self._pipeline)

    def _feel(self, command: Command) -> Future[Answer]:
        ratings = _ratings(command, required=True)
        self._fitter.require_teachable()
        if self.name is None:
            raise WearerError(
                "a rating needs a profile to go into.", "Choose a wearer, or calibrate first."
            )
        if command.wearer is not None and not self._is(command.wearer):
            raise WearerError(
                f"the wearer is now {self.name}, so the rating of {command.wearer} was not saved.",
                "Switch the wearer back, and rate again.",
            )
        if self._recent.is_stalled:
            raise WearerError(
                "no signal is arriving, so the rating was not saved.",
                "Check the headset, and rate again when it has streamed for a while.",
            )
        if (chunks := self._recent.chunks()) is None:
            raise WearerError(
                f"a rating needs {FEEL_SECONDS:g} s of new signal.",
                "Wait a little, and rate again.",
            )
        self._recent.forget()
        sitting = self._pipeline.session.id
        felt = self._record(chunks, sitting, kind=FEEL, high=sides_of(ratings), ratings=ratings)

        def succeed(result: tuple[PersonalFit, str]) -> Answer:
            self._put_on(result[0])
            return result[1]

        return self._jobs.start(partial(self._fitter.add_feeling, self.name, felt), succeed, _raise)

    # The way through a calibration.

    def _start_block(self, progress: Progress) -> None:
        progress.step, progress.notice = "block", None
        progress.take = Take(round(progress.exercise.seconds * self._pipeline.info.sfreq))

    def _end_block(self, progress: Progress) -> None:
        self._recent.forget()  # The same signal never counts twice.
        if not progress.take.is_good:
            progress.n_poor += 1
            progress.step = "ready"
            progress.notice = (
                "That block had poor signal. Check the fit, then repeat it or skip it."
            )
        elif progress.exercise.is_rated:
            progress.step = "rating"
        else:
            self._keep_block(progress, {})
            self._advance(progress)

    def _advance(self, progress: Progress) -> None:
        progress.index += 1
        if progress.index == len(progress.plan):
            self._fit(progress)
        elif progress.step == "block" and not progress.task.is_rated:
            self._start_block(progress)
        else:
            progress.step, progress.notice = "ready", None

    def _keep_block(self, progress: Progress, ratings: dict[str, float]) -> Future[Answer]:
        exercise, task = progress.exercise, progress.task
        recorded = self._record(
            progress.take.chunks,
            progress.sitting,
            kind=exercise.kind,
            task=task.name,
            against=task.against,
            high=sides_of(ratings) if exercise.is_rated else exercise.high,
            ratings=ratings,
        )
        # A recording that is played again brings the same signal again.
        others = [each for each in progress.kept if each.block.id != recorded.block.id]
        progress.kept[:] = [*others, recorded]
        return self._save_blocks(progress.wearer, progress.kept)

    def _save_blocks(self, name: str, kept: Sequence[Recorded]) -> Future[Answer]:
        def hold(error: WearerError) -> Answer:
            self._complain(error)
            return "The block could not be saved yet. It is kept for as long as this session runs."

        def succeed(_: None) -> Answer:
            self._trouble = None
            return None

        save = partial(self._profiles.unfinished.add, name, list(kept))
        return self._jobs.start(save, succeed, hold)

    def _fit(self, progress: Progress) -> Answer:
        def succeed(result: tuple[PersonalFit, list[str]]) -> None:
            personal, notices = result
            self._put_on(personal)
            self._stamp = (0, 0)  # No file's, so that even a deletion just now is noticed.
            self._discard(progress)
            progress.step, progress.notice = "done", " ".join(notices) or None
            progress.verdicts = {
                n: v for n, v in personal.verdicts.items() if progress.task.teaches(n)
            }

        if any(block.high or block.ratings for block, _ in progress.kept):
            progress.step, progress.notice, progress.failure = "fitting", None, None
            work = partial(self._fitter.calibrate, progress.wearer, list(progress.kept))
            self._jobs.start(work, succeed, partial(self._fail, progress))
        else:
            what = "rated" if progress.task.is_rated else "recorded"
            poor = f" ({progress.n_poor} had poor signal)" if progress.n_poor else ""
            cause = f"no block was {what}{poor}, so the profile is as it was."
            self._fail(progress, WearerError(cause, "Go on, for at least a high and a low block."))
        return None

    def _fail(self, progress: Progress, error: WearerError) -> None:
        progress.step, progress.failure, progress.notice = "failed", _logged(error), None

    def _discard(self, progress: Progress) -> None:
        ids = {block.id for block, _ in progress.kept}
        progress.kept.clear()
        if ids:
            self._in_background(partial(self._profiles.unfinished.remove, progress.wearer, ids))
            self._remind()

    # The profile in use.

    def _is(self, name: str | None) -> bool:
        return name_key(name or "") == name_key(self.name or "")

    def _change_to(self, name: str | None) -> None:
        """For someone else, the baseline starts afresh."""
        self._recent.forget()
        if self._is(name):
            return
        self.save_baseline()
        self._pipeline.wear(None)
        self.name, self._trouble, self._reminder = name, None, None
        if name is not None:
            self._reload(name)

    def _follow_profile(self) -> None:
        """Other processes may calibrate, or delete, the same wearer."""
        if self.name and self._jobs.is_idle and (now := time.monotonic()) >= self._look_due:
            self._look_due = now + LOOK_SECONDS
            if self._profiles.stamp(self.name) != self._stamp:
                if self._is(self._newcomer):
                    self._newcomer = None
                if self.step == "done" and self._profiles.stamp(self.name) is None:
                    self.progress = None  # Its result went with the profile.
                self._reload(self.name)
            elif now >= self._save_due and self.step in _AT_REST:
                self._save_due = now + SAVE_SECONDS
                self.save_baseline()

    def _reload(self, name: str) -> None:
        self._stamp = self._profiles.stamp(name)
        self._in_background(partial(self._fitter.load, name), self._put_on)

    def _put_on(self, personal: PersonalFit) -> None:
        if self._is(personal.wearer):
            self._pipeline.wear(personal)
            self._trouble = None

    def _remind(self) -> None:
        def remember(reminder: str | None) -> None:
            self._reminder = reminder if self._is(name) else self._reminder

        if name := self.name:
            self._in_background(partial(unfinished.reminder, self._profiles, name), remember)

    def _in_background(
        self, work: Callable[[], Any], on_result: Callable[[Any], None] = lambda _: None
    ) -> None:
        self._jobs.start(work, on_result, self._complain)

    def _complain(self, error: WearerError) -> None:
        self._trouble = _logged(error).sentence

    def _record(self, chunks: Sequence[Chunk], sitting: str, **facts: Any) -> Recorded:
        info = self._pipeline.info
        samples, now = joined(chunks, info.sfreq), format_time(time.time())
        return Recorded.of(info, samples, sitting=sitting, recording=sitting, time=now, **facts)

    def _running(self) -> Progress:
        assert self.progress is not None
        return self.progress

    def _require_step_for(self, action: str) -> None:
        if action not in STEPS_FOR:
            raise WearerError(f"{action!r} is no action of this agent.", "Upgrade Moodwire on it.")
        if self.step in STEPS_FOR[action]:
            return
        if self.step == "idle":
            raise WearerError("no calibration is under way.", "Start one first.")
        if self.step == "fitting":
            raise WearerError("the model is still learning.", "Wait a few seconds.")
        if STEPS_FOR[action] == _AT_REST:
            raise WearerError("a calibration is under way.", "Finish it or cancel it first.")
        raise WearerError(
            "the calibration is at another step, where that does nothing.",
            "Go on from where it stands now.",
        )


def rebase(pipeline: Pipeline) -> Answer:
    pipeline.rebase()
    return "Sit at rest: the next minute is the new baseline."


def _ratings(command: Command, *, required: bool) -> dict[str, float]:
    ratings: dict[str, float] = {a: r for a in AXES if (r := getattr(command, a)) is not None}
    if required and not ratings:
        raise WearerError("the rating is empty.", f"Give {', '.join(AXES)} or both, from 1 to 9.")
    return ratings


def _logged(error: WearerError) -> WearerError:
    """The log may name the folder, which the feed must not."""
    if error.folder:
        log.warning("%s", str(error).replace("\n", " "))
    return error


def _raise(error: WearerError) -> NoReturn:
    raise _logged(error)
