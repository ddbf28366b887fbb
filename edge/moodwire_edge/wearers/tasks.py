"""The guided tasks: what a wearer is asked to do in each block, and what that block teaches."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from moodwire_edge.errors import WearerError
from moodwire_edge.wearers.names import check_measure, check_name
from moodwire_edge.wearers.profile import Profile
from moodwire_feed.text import name_key
from moodwire_models.personal.blocks import FACE

N_RATED_ROUNDS = 3
N_SHORT_ROUNDS = 6
REST_IN_BLOCKS = 1.5
SUM_SECONDS = 4.0
BREATH_IN_SECONDS, BREATH_SECONDS = 4.0, 10.0
# A verdict of `good` takes this many separate stretches.
MIN_STRETCHES = 10

# Eyes stay open and the body still throughout, or the fit would learn those instead of the mood.
_STILL = "Keep your eyes open, your face loose and your body still."
_ONLY_FACE = "Keep your eyes open, your teeth apart and your head still."


@dataclass(frozen=True)
class Exercise:
    """One block."""

    kind: str
    title: str
    briefing: str
    high: dict[str, bool] = field(default_factory=dict)
    """What it teaches; or, if it is rated, how it is likely to be."""
    is_rated: bool = False
    seconds: float = 0.0
    seed: int = 0

    def prompt(self, elapsed: float) -> str:
        """What to show at this moment of the block."""
        if self.kind == "arithmetic":
            rng = random.Random(self.seed + int(elapsed / SUM_SECONDS))
            if rng.random() < 0.5:
                return f"{rng.randint(13, 39)} × {rng.randint(4, 9)} = ?"
            return f"{rng.randint(301, 989)} − {rng.randint(47, 289)} = ?"
        if self.kind == "breathing":
            return "Breathe in…" if elapsed % BREATH_SECONDS < BREATH_IN_SECONDS else "Breathe out…"
        return self.briefing


@dataclass(frozen=True, kw_only=True)
class Task:
    name: str
    exercises: tuple[Exercise, ...]
    """One round of them."""
    seconds: float
    overview: str = ""
    """What lies ahead, where the blocks follow each other by themselves."""
    against: dict[str, str] = field(default_factory=dict)
    """The measure that it teaches, if any, with its low state."""

    @property
    def measure(self) -> str | None:
        return next(iter(self.against), None)

    @property
    def is_rated(self) -> bool:
        return not self.overview

    def teaches(self, name: str) -> bool:
        return any(name in each.high for each in self.exercises)

    def plan(self, rng: random.Random) -> list[Exercise]:
        if self.is_rated:
            rest = replace(_REST, seconds=self.seconds * REST_IN_BLOCKS)
            return [rest, *self._timed(_shuffled_rounds(self.exercises, rng), rng)]
        return self._timed(self.exercises * N_SHORT_ROUNDS, rng)

    def one_more_round(self, rng: random.Random) -> list[Exercise]:
        return self._timed(self.exercises, rng)

    def _timed(self, exercises: Sequence[Exercise], rng: random.Random) -> list[Exercise]:
        return [replace(e, seconds=self.seconds, seed=rng.getrandbits(32)) for e in exercises]


_REST = Exercise("rest", "Rest", f"Sit comfortably, and do nothing in particular. {_STILL}")
_SUMS = "Solve each sum in your head, as fast as you can. A new one comes every four seconds."


def _effort() -> Task:
    return Task(
        name="effort",
        exercises=(
            replace(_REST, high={"arousal": False}),
            Exercise("arithmetic", "Effort", f"{_SUMS} {_STILL}", {"arousal": True}),
        ),
        seconds=15,
        overview=f"Rest and mental arithmetic take turns. {_SUMS} {_STILL}",
    )


def _face() -> Task:
    return Task(
        name=FACE,
        exercises=(
            Exercise("smile", "Smile", f"Hold a broad smile. {_ONLY_FACE}", {"valence": True}),
            Exercise("loose", "Loose face", f"Let your whole face go slack. {_ONLY_FACE}"),
            Exercise(
                "frown", "Frown", f"Draw your brows together. {_ONLY_FACE}", {"valence": False}
            ),
        ),
        seconds=10,
        overview="A smile, a loose face and a frown take turns. Valence will then read your face, "
        f"and not your feelings. {_ONLY_FACE}",
    )


def full(*, own_media: bool = False) -> Task:
    def rated(kind: str, title: str, briefing: str, valence: bool, arousal: bool) -> Exercise:
        likely = {"valence": valence, "arousal": arousal}
        return Exercise(kind, title, f"{briefing} {_STILL}", likely, is_rated=True)

    breathing = "Slow breathing", "Breathe in for four seconds and out for six, as prompted."
    happy = "A happy memory", "Choose a happy moment, and relive it: the place, voices, feeling."
    sad = (
        "A sad memory",
        "Choose a sad moment that you are at ease revisiting, or skip this block, and relive it.",
    )
    if own_media:
        happy = "Something joyful", "Play music or a clip that makes you happy, and take it in."
        sad = "Something sad", "Play music or a clip that makes you sad, and take it in."
    exercises = (
        rated("breathing", *breathing, valence=True, arousal=False),
        rated("arithmetic", "Timed arithmetic", _SUMS, valence=False, arousal=True),
        rated("happy", *happy, valence=True, arousal=True),
        rated("sad", *sad, valence=False, arousal=False),
    )
    return Task(name="full", exercises=exercises, seconds=40)


TASKS: dict[str, Callable[[], Task]] = {"effort": _effort, FACE: _face, "full": full}
MEASURE = "measure"


def choose(
    name: str | None, measure: str | None, against: str | None, profile: Profile | None
) -> Task:
    """With neither a name nor a measure, it is the full task."""
    if measure is not None and name in (None, MEASURE):
        measure = check_measure(measure, profile.taught if profile else ())
        return _measure(measure, check_name(against or _other_than(measure), "a state"))
    if name not in (None, MEASURE, *TASKS):
        raise WearerError(f"{name!r} is no task.", f"Give one of {', '.join(TASKS)}.")
    if measure is None and against is None and name != MEASURE:
        return TASKS[name or "full"]()
    raise WearerError(
        "a calibration teaches either one task or one measure.",
        f"Give one of the tasks {', '.join(TASKS)}; or a measure, and perhaps what it is against.",
    )


def _other_than(measure: str) -> str:
    return f"not {measure}" if name_key(measure) == "rest" else "rest"


def _measure(name: str, against: str) -> Task:
    if name_key(against) == name_key(name):
        raise WearerError(
            f"{name!r} cannot be told from itself.", "Name another state for it to be against."
        )
    alike = "Keep all else as it is in the other blocks."
    return Task(
        name=MEASURE,
        exercises=(
            Exercise("low", against, f"Now: {against}. {alike}", {name: False}),
            Exercise("high", name, f"Now: {name}. {alike}", {name: True}),
        ),
        seconds=15,
        overview=f"Two states take turns: {against} first, and then {name}. Change nothing else "
        "between them, or the model learns that instead.",
        against={name: against},
    )


def _shuffled_rounds(exercises: Sequence[Exercise], rng: random.Random) -> list[Exercise]:
    """Drift favours no kind, and like blocks seldom meet, since they would count as one."""
    while True:
        order = [e for _ in range(N_RATED_ROUNDS) for e in rng.sample(exercises, len(exercises))]
        sides = [[each.high[axis] for each in order] for axis in order[0].high]
        if all(len(list(groupby(own))) >= MIN_STRETCHES for own in sides):
            return order
