"""What a sitting's states add up to."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Annotated

from msgspec import Meta, Struct

from moodwire_feed.measures import values
from moodwire_feed.messages import State
from moodwire_server.sittings.plans import Plan

MARGIN = 0.1
"""A value within this of 0.5 is as at rest, as everywhere on the dashboard."""
MIN_USABLE_SECONDS = 30.0
MIN_USABLE_SHARE = 0.5
EYES_SHIFT = 0.25
MAX_POINTS = 120

Span = tuple[float, float]


class Result(Struct, frozen=True, kw_only=True):
    """Shares of the usable practice, against this sitting's own rest."""

    towards: Annotated[float, Meta(description="Clearly on the aim's side of the rest.")]
    away: Annotated[float, Meta(description="Clearly on the other side.")]
    mean: Annotated[float, Meta(description="Of the aim's reading; 0.5 is as at rest.")]


class Summary(Struct, frozen=True, kw_only=True):
    """Times are seconds of practice. The rest does not count."""

    practised: float
    usable: Annotated[float, Meta(description="With a value.")]
    unusable: Annotated[float, Meta(description="With a state that has none.")]
    missing: Annotated[float, Meta(description="With no stored state.")]
    muscle: Annotated[float, Meta(description="Of the usable time, with muscle in the signal.")]
    eyes_changed: Annotated[bool, Meta(description="The eyes seem not to have stayed as at rest.")]
    result: Annotated[Result | None, Meta(description="Null if too little was usable.")]
    curve: Annotated[
        list[float | None],
        Meta(description="The aim's reading in equal steps of the practice; null where unread."),
    ]


def summarise(plan: Plan, rest: Sequence[State], practice: Sequence[State], span: Span) -> Summary:
    """`span` is the practice's first and last offset."""
    practised = span[1] - span[0]
    read = [
        (state, value)
        for state in practice
        if state.status == "ok" and (value := values(state).get(plan.aim.reading)) is not None
    ]
    stored = min(practised, len(practice) * plan.hop)
    usable = min(stored, len(read) * plan.hop)
    result = None
    if usable >= max(MIN_USABLE_SECONDS, MIN_USABLE_SHARE * practised):
        leads = [round(plan.aim.towards(value) - 0.5, 4) for _, value in read]
        result = Result(
            towards=round(fmean(lead > MARGIN for lead in leads), 3),
            away=round(fmean(lead < -MARGIN for lead in leads), 3),
            mean=round(fmean(value for _, value in read), 3),
        )
    missing = practised - stored
    return Summary(
        practised=round(practised, 3),
        usable=round(usable, 3),
        unusable=round(stored - usable, 3),
        # A practice seldom ends on a state.
        missing=round(missing, 3) if missing > plan.hop else 0.0,
        muscle=round(plan.hop * sum("muscle" in state.artifacts for state, _ in read), 3),
        eyes_changed=_eyes_changed(rest, practice),
        result=result,
        curve=_curve(((state.offset, value) for state, value in read), span, plan.hop),
    )


def _eyes_changed(rest: Sequence[State], practice: Sequence[State]) -> bool:
    before, after = (
        [state.measures["eyes_closed"] for state in part if "eyes_closed" in state.measures]
        for part in (rest, practice)
    )
    return bool(before and after) and abs(fmean(after) - fmean(before)) > EYES_SHIFT


def _curve(points: Iterable[tuple[float, float]], span: Span, hop: float) -> list[float | None]:
    start, end = span
    n_steps = min(MAX_POINTS, math.ceil((end - start) / (2 * hop)))
    steps = defaultdict(list)
    for offset, value in points:
        steps[min(n_steps - 1, int(n_steps * (offset - start) / (end - start)))].append(value)
    return [round(fmean(steps[n]), 3) if n in steps else None for n in range(n_steps)]
