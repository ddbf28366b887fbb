"""Every sitting as it now stands.

No timer runs. A sitting is worked out from its stored states whenever it is asked for, so it
needs neither an open page nor a server that was up all along.
"""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from moodwire_feed.messages import DeviceId, State, Status, Time, format_time
from moodwire_server.devices import Device
from moodwire_server.live import Live
from moodwire_server.sittings import plans
from moodwire_server.sittings.course import (
    MAX_REST_SECONDS,
    REST_SECONDS,
    Ending,
    Rest,
    rebases_in,
    rest_in,
)
from moodwire_server.sittings.plans import Plan
from moodwire_server.sittings.summary import Summary, summarise
from moodwire_server.store import reads, sittings
from moodwire_server.store.reads import Session
from moodwire_server.store.sittings import Record

# A status, which tells of a change of wearer, can be stored a little after its states.
_SETTLING_SECONDS = 10.0


class Present(Struct, frozen=True, kw_only=True):
    """A sitting that is under way."""

    stage: Literal["rest", "practice"]
    remaining: Annotated[float, Meta(description="Seconds of it; in the rest, of usable signal.")]
    signal: Annotated[Literal["good", "poor", "none"], Meta(description="none: nothing is fresh.")]
    value: Annotated[
        float | None, Meta(description="The aim's reading; null in the rest, or if none is usable.")
    ]


class Sitting(Struct, frozen=True, kw_only=True):
    """A minute of rest, and then practice towards an aim. Offsets are those of its session."""

    id: int
    session: Annotated[str, Meta(description="Its session's `id`.")]
    device: DeviceId
    wearer: str | None
    started: Time
    plan: Plan
    start: float
    rest_end: Annotated[float | None, Meta(description="Null until the rest is over.")]
    end: float | None = None
    ending: Annotated[Ending | None, Meta(description="Null while it is under way.")] = None
    present: Present | None = None
    summary: Annotated[Summary | None, Meta(description="Once practice has ended.")] = None
    whole: Annotated[bool, Meta(description="It has ended, and no state can still arrive.")] = False


class _Cached(Struct, frozen=True, kw_only=True):
    version: Literal[1] = 1
    heard_ms: int | None
    """It holds until the session has further states. None if those cannot change it."""
    sitting: Sitting


class Ledger:
    """It holds nothing itself, so any thread or server may ask."""

    def __init__(self, engine: Engine, live: Live) -> None:
        self._engine = engine
        self._live = live

    def begin(self, session: Session, status: Status, latest: State, plan: Plan) -> int | None:
        """Its id, or None if the device has one under way. The agent must be sent `rebase`."""
        if other := sittings.running_on(self._engine, session.device):
            self._stand_of(other)  # Its time may have run out with nobody looking.
        return sittings.add(
            self._engine,
            session,
            started_ms=round(1000 * time.time()),
            wearer=status.wearer,
            plan=msgspec.to_builtins(plan),
            first_seq=latest.seq + 1,
        )

    def find(self, id: int, *, stop: bool = False) -> Sitting | None:
        """With `stop`, one that is under way ends now."""
        record = sittings.find(self._engine, id)
        return None if record is None else self._stand_of(record, stop=stop)

    def all_of(self, records: Iterable[Record]) -> list[Sitting]:
        return [sitting for record in records if (sitting := self._stand_of(record))]

    def _stand_of(self, record: Record, *, stop: bool = False) -> Sitting | None:
        """None if it has been deleted meanwhile."""
        with suppress(msgspec.ValidationError):
            cached = msgspec.convert(record.summary, _Cached)
            if cached.heard_ms in (None, record.heard_ms):
                return cached.sitting
        if (session := reads.find_session(self._engine, record.session_id)) is None:
            return None
        if record.ending is None:
            self._live.attend(record.device)
        stretch = _Stretch(self._engine, record, session, self._live.device(record.device))
        if record.ending is not None:
            return stretch.ended()
        if (closing := stretch.closing(stop=stop)) is None:
            return stretch.running()
        sittings.close(self._engine, record.id, *closing)
        return self.find(record.id)


class _Stretch:
    """One look at one sitting."""

    def __init__(
        self, engine: Engine, record: Record, session: Session, device: Device | None
    ) -> None:
        self._engine, self._record, self._session = engine, record, session
        self._plan = plan = msgspec.convert(record.plan, Plan)
        is_current = device is not None and device.session == session.session
        self._device = device if is_current else None
        self._is_over = not is_current or (device is not None and plans.has_ended(device))
        self._rest = self._find_rest()
        if self._rest.end is None:
            self._due = plan.asked_at + MAX_REST_SECONDS
        else:
            self._due = self._rest.end + plan.seconds

    def closing(self, *, stop: bool) -> tuple[float, Ending] | None:
        """Where and why it has to end now. Its states then say whether it was `completed`."""
        now = self._now()
        status = self._device.status if self._device else None
        if cut := self._cut_before(self._due):
            return cut
        if now >= self._due or self._is_over:
            return min(now, self._due), "completed"
        if status and plans.is_calibrating(status):
            return now, "calibrated"
        return (now, "stopped") if stop else None

    def running(self) -> Sitting:
        device, is_resting = self._device, self._rest.end is None
        assert device
        is_poor = device.state is not None and device.state.status == "poor_signal"
        left = REST_SECONDS - self._rest.usable if is_resting else self._due - self._now()
        present = Present(
            stage="rest" if is_resting else "practice",
            remaining=round(max(0.0, left), 3),
            signal="none" if not plans.is_flowing(device) else "poor" if is_poor else "good",
            value=None if is_resting else plans.present_value(device, self._plan.aim),
        )
        return msgspec.structs.replace(self._bare(), present=present)

    def ended(self) -> Sitting:
        record, rest = self._record, self._rest
        assert record.end is not None
        stored = min(record.end, self._due), msgspec.convert(record.ending, Ending)
        # The next sitting's rebase can fall within a hop of this one's end.
        end, ending = self._cut_before(stored[0] - self._plan.hop) or stored
        found = self._states_past(end)
        states = [state for state in found if state.offset <= end]
        is_whole = self._next_seq(found[len(states) :]) == record.first_seq + len(states)
        is_final = is_whole and self._session.duration > end + _SETTLING_SECONDS
        sitting = msgspec.structs.replace(self._bare(), whole=is_whole)
        if ending == "completed":
            end, ending = self._outcome(states, sitting.start)
        sitting = msgspec.structs.replace(sitting, end=round(end, 3), ending=ending, rest_end=None)
        if rest.end is not None and rest.end < end:
            resting = [each for each in states if sitting.start < each.offset <= rest.end]
            practice = [each for each in states if each.offset > rest.end]
            summary = summarise(self._plan, resting, practice, (rest.end, end))
            sitting = msgspec.structs.replace(sitting, rest_end=rest.end, summary=summary)
        cached = _Cached(heard_ms=None if is_final else record.heard_ms, sitting=sitting)
        self._note(summary=msgspec.to_builtins(cached))
        return sitting

    def _next_seq(self, later: list[State]) -> int | None:
        """The first that lies past it, if that is known."""
        status = self._session.status
        if not later and status and status.link == "ended" and status.seq is not None:
            return status.seq + 1
        return later[0].seq if later else None

    def _outcome(self, states: list[State], start: float) -> tuple[float, Ending]:
        """Of one that nothing cut short but the signal."""
        margin = plans.patience(self._plan.hop)
        last = states[-1].offset if states else start
        # The newest state is heard a moment before it is stored.
        heard = self._device.state.offset if self._device and self._device.state else last
        if min(abs(self._due - last), abs(self._due - heard)) > margin:
            return last, "lost"
        return self._due, "no_rest" if self._rest.end is None else "completed"

    def _bare(self) -> Sitting:
        record, start = self._record, self._rest.start
        return Sitting(
            id=record.id,
            session=record.session_id,
            device=record.device,
            wearer=record.wearer,
            started=format_time(record.started_ms / 1000),
            plan=self._plan,
            start=round(self._plan.asked_at, 3) if start is None else start,
            rest_end=self._rest.end,
        )

    def _find_rest(self) -> Rest:
        """Once found it is kept, since the wearer has heard it end."""
        record = self._record
        if record.rest_end is not None:
            return Rest(record.start, record.rest_end, REST_SECONDS)
        end = min(self._plan.asked_at + MAX_REST_SECONDS, record.end or math.inf)
        states = (state for state in self._states_past(end) if state.offset <= end)
        rest = rest_in(states, self._plan.hop)
        if rest.end is not None:
            self._note(start=rest.start, rest_end=rest.end)
        return rest

    def _cut_before(self, end: float) -> tuple[float, Ending] | None:
        """The first moment from which values no longer refer to its rest."""
        record, rest_end = self._record, self._rest.end
        cuts: list[tuple[float, Ending]] = []
        if rest_end is not None:
            seqs = record.first_seq, record.first_seq + self._most_states(end)
            markers = sittings.markers_in(self._engine, self._session, *seqs)
            cuts += [(offset, "rebased") for offset in rebases_in(markers) if offset >= rest_end]
        cuts += [(max(at, self._plan.asked_at), "wearer_changed") for at in self._switches()]
        return min((cut for cut in cuts if cut[0] < end), default=None)

    def _switches(self) -> Iterator[float]:
        """The first change of wearer, and the last, whose status may have been held up."""
        record, status = self._record, self._session.status
        for worn in self._session.wearers:
            if worn.first >= record.first_seq and worn.wearer != record.wearer:
                before = reads.list_states(
                    self._engine, self._session, past=worn.first, limit=1, descending=True
                )
                yield before[0].offset if before else 0.0
                break
        if status and status.baseline and status.wearer != record.wearer:
            yield status.baseline.since

    def _now(self) -> float:
        """The session's offset, which goes on while no signal arrives."""
        device = self._device
        if device and device.state and device.age is not None:
            return device.state.offset + device.age
        elapsed = time.time() - self._record.started_ms / 1000
        return max(self._session.duration, self._plan.asked_at + elapsed)

    def _states_past(self, end: float) -> list[State]:
        """And a few more. A limit, unlike a filter, leaves the rest of a long session unread."""
        past, limit = self._record.first_seq - 1, self._most_states(end)
        return reads.list_states(self._engine, self._session, past=past, limit=limit)

    def _most_states(self, end: float) -> int:
        seconds = max(0.0, end - self._plan.asked_at) + plans.patience(self._plan.hop)
        return math.ceil(seconds / self._plan.hop) + 1

    def _note(self, **fields: object) -> None:
        """What can be worked out again is not worth a failed request."""
        with suppress(OperationalError):
            sittings.change(self._engine, self._record.id, fields)
