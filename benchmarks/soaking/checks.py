"""The promises, as functions of what was seen. Each yields a sentence for each breach.

All times are on the monotonic clock. Nothing here imports the product.
"""

import itertools
from collections import Counter
from typing import NamedTuple

FEED_SECONDS = 8.0
"""docs/delivery.md allows a state 2 s in the agent, and 6 s in a stalled link."""
OSC_SECONDS = 3.0
TICK_SECONDS = 1.0
GRACE_SECONDS = 15.0
"""How long `/healthz` may take to see a fault."""
BACK_SECONDS = 20.0
HEALTHY_SECONDS = 45.0
RECONNECT_SECONDS = 10.0
"""A broker may be well again this long before an agent is heard through it."""
LISTED_MARKERS = 10_000
COMPARED = ("offset", "status", "emotion", "valence", "arousal", "quality")


class Heard(NamedTuple):
    at: float
    labels: list
    state: dict | None
    """None over OSC, which numbers no state."""


class Answer(NamedTuple):
    asked: float
    answered: float
    body: dict

    @property
    def is_ok(self):
        return self.body["status"] == "ok"


class Span(NamedTuple):
    start: float
    end: float
    what: str = ""


class Stored(NamedTuple):
    states: list
    """Each with `seq`, the COMPARED fields and `labels`."""
    notes: list
    """The labels in the session's list of markers."""


def states_once(stored, heard, n_made):
    """`n_made` is None for an agent that was killed: it made at least all up to the last heard."""
    counts = Counter(state["seq"] for state in stored.states)
    witnessed = 1 + max([-1, *counts, *(each.state["seq"] for each in heard)])
    if n_made is not None and witnessed > n_made:
        yield f"{witnessed} states were seen, of {n_made} made"
    if lost := [seq for seq in range(max(witnessed, n_made or 0)) if seq not in counts]:
        yield f"states not stored: {_some(lost)}"
    if doubled := _repeated(state["seq"] for state in stored.states):
        yield f"states stored twice: {_some(doubled)}"
    # The state that closes a session may share the offset of the one before.
    windows = (state["offset"] for state in stored.states if state["status"] != "skipped")
    if doubled := _repeated(windows):
        yield f"windows stored twice, at the offsets {_some(doubled)}"
    by_seq = {state["seq"]: state for state in stored.states}
    if changed := [
        state["seq"]
        for _, _, state in heard
        if state["seq"] in by_seq and any(state[f] != by_seq[state["seq"]][f] for f in COMPARED)
    ]:
        yield f"states stored otherwise than they were published: {_some(changed)}"


def markers_once(stored, heard, sent, excused=()):
    """Owed are all ticks, and all cues, from the first to the last that the agent let out.

    `excused` are spans in which LSL itself may have dropped the signal, and so its ticks.
    """
    carried = [label for state in stored.states for label in state["labels"]]
    seen = {*carried, *(label for each in heard for label in each.labels)}
    if unknown := sorted(seen - sent.keys()):
        yield f"markers that nobody sent: {_some(unknown)}"
    owed = set()
    for are_ticks in (True, False):
        series = {label: at for label, at in sent.items() if label.isdecimal() == are_ticks}
        if not (times := [series[label] for label in seen & series.keys()]):
            yield f"no {'tick' if are_ticks else 'cue'} was seen at all"
            continue
        first, last, gaps = min(times), max(times), excused if are_ticks else ()
        owed |= {
            label
            for label, at in series.items()
            if first <= at <= last and not any(gap.start <= at <= gap.end for gap in gaps)
        }
    if lost := sorted(owed - set(carried), key=sent.get):
        yield f"markers in no stored state: {_some(lost)}"
    if doubled := _repeated(carried) or _repeated(stored.notes):
        yield f"markers stored twice: {_some(doubled)}"
    if len(stored.notes) < LISTED_MARKERS and (odd := set(carried) ^ set(stored.notes)):
        yield f"markers in only one of the states and the list: {_some(sorted(odd))}"


def ages(heard, sent):
    """When each state's last sample was sent, and its age on arrival, by its newest tick.

    Over OSC the tick's place in the window is unknown, so the age is the least that it can be.
    """
    for at, labels, state in heard:
        if ticks := [label for label in labels if label.isdecimal() and label in sent]:
            tick, after = max(ticks, key=int), TICK_SECONDS
            if state:
                [*_, offset] = (m["offset"] for m in state["markers"] if m["label"] == tick)
                after = state["offset"] - offset
            yield sent[tick] + after, at - sent[tick] - after


def was_held(made, age, pauses):
    """Whether it was fresh when it went into a broker that then stood still."""
    return any(
        abs(made - pause.start) <= FEED_SECONDS and made + age <= pause.end + FEED_SECONDS
        for pause in pauses
    )


def fresh(aged, bound):
    if late := [age for _, age in aged if age > bound]:
        yield f"{len(late)} states came over {bound:g} s late, and one {max(late):.1f} s"


def health_sees(answers, outage):
    during = [a for a in answers if outage.start + GRACE_SECONDS <= a.asked < outage.end]
    if lies := [a for a in during if a.is_ok and a.answered < outage.end]:
        yield f"`ok` {lies[-1].asked - outage.start:.0f} s into {outage.what}"
    elif not during and outage.end - outage.start > 2 * GRACE_SECONDS:
        yield f"no answer during {outage.what}"


def health_sees_silence(answers, heard, end):
    """No fault touches both agents, so a feed with neither has lost its broker."""
    for last, following in itertools.pairwise([*(each.at for each in heard), end]):
        if following - last > GRACE_SECONDS + RECONNECT_SECONDS:
            silence = Span(last + TICK_SECONDS, following - RECONNECT_SECONDS, "a silent feed")
            if any(silence.start + GRACE_SECONDS <= a.asked < silence.end for a in answers):
                yield from health_sees(answers, silence)


def no_traceback(log):
    if n := log.count("Traceback (most recent call last)"):
        yield f"{n} tracebacks in its log"


def _repeated(values):
    return [value for value, count in Counter(values).items() if count > 1]


def _some(values):
    more = f" and {len(values) - 5} more" if len(values) > 5 else ""
    return ", ".join(map(str, values[:5])) + more
