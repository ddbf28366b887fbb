"""Which fault comes when. It follows from the seed alone, and not from how a run goes."""

import math
import random
from argparse import ArgumentTypeError
from typing import NamedTuple

SETUPS = ("sqlite", "postgres")
BRIEF = (2, 12)
LONG = (60, 60)
NO_TIME = (0, 0)


class Kind(NamedTuple):
    lengths: tuple = (BRIEF, LONG)
    """Ranges of seconds. Each is one card in the deck."""
    setups: tuple = SETUPS
    rest: int = 10
    """Seconds until the next fault, unless recovery takes longer."""


KINDS = {
    "kill-agent": Kind((NO_TIME, BRIEF)),
    "pause-agent": Kind(),
    "cut-link": Kind(),
    "mute-link": Kind((BRIEF,)),
    "fill-agent-disk": Kind(),
    "step-agent-clock": Kind((BRIEF,)),
    "kill-server": Kind(),
    "pause-server": Kind(),
    "step-server-clock": Kind(((35, 45),), rest=20),
    "kill-broker": Kind(),
    "pause-broker": Kind(),
    "kill-database": Kind(setups=("postgres",)),
    "pause-database": Kind(setups=("postgres",)),
    "lock-database": Kind(),
    "fill-server-disk": Kind(),
    "delete-session": Kind((NO_TIME,)),
    "damage-page": Kind((NO_TIME,), ("sqlite",), rest=30),
}


class Step(NamedTuple):
    at: int
    kind: str
    seconds: int
    target: int
    """Which agent or server, modulo their number."""

    @property
    def needs_disk(self):
        return self.kind.startswith("fill-")

    def __str__(self):
        return f"{self.kind}:{self.seconds}" if self.seconds else self.kind


def drawn(setup, seed, total):
    """Deck after shuffled deck, so that a long run has every fault about as often."""
    draw, steps, at = random.Random(f"{seed} {setup}"), [], 0
    deck = [(name, each) for name, kind in _kinds_of(setup).items() for each in kind.lengths]
    while True:
        n_before = len(steps)
        for name, length in draw.sample(deck, len(deck)):
            step = Step(at, name, draw.randint(*length), draw.randrange(6))
            if step.seconds <= total / 3 and (end := at + step.seconds + KINDS[name].rest) <= total:
                steps.append(step)
                at = end
        if len(steps) == n_before:
            return steps


def listed(setup, seed, faults):
    """Those that the set-up can have, each as soon as it has recovered from the one before."""
    draw = random.Random(f"{seed} {setup}")
    return [
        Step(0, name, draw.randint(*KINDS[name].lengths[0]) if s is None else s, draw.randrange(6))
        for name, s in faults
        if name in _kinds_of(setup)
    ]


def parse(text):
    faults = []
    for name, _, seconds in (each.partition(":") for each in text.split(",")):
        if name not in KINDS or (seconds and not seconds.isdecimal()):
            raise ArgumentTypeError(
                f"write each like pause-agent or pause-agent:60, from {', '.join(KINDS)}"
            )
        faults.append((name, int(seconds) if seconds else None))
    return faults


def clock(seconds):
    return "{:02}:{:02}".format(*divmod(math.floor(seconds), 60))


def _kinds_of(setup):
    return {name: kind for name, kind in KINDS.items() if setup in kind.setups}
