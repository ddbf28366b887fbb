"""The agent: a source, the pipeline, and wherever the states go."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace

from msgspec import structs

from moodwire_bridge.headsets.lsl_markers import LslMarkers
from moodwire_bridge.link import Stream
from moodwire_bridge.stream import Chunk
from moodwire_bridge.writers.recorder import Recorder
from moodwire_bridge.writers.target import Target
from moodwire_edge.delivery.journal import Journal, JournalOptions
from moodwire_edge.delivery.publisher import Publisher
from moodwire_edge.electrodes import ElectrodeWatch
from moodwire_edge.ending import Ending
from moodwire_edge.freshness import Freshness
from moodwire_edge.mark_commands import MarkCommands
from moodwire_edge.marking import Marking
from moodwire_edge.options import PipelineOptions
from moodwire_edge.outputs.output import Output
from moodwire_edge.pipeline import Pipeline
from moodwire_edge.recording import RecordingOnRequest
from moodwire_edge.requests import Requests
from moodwire_edge.session import Reading, signal_of
from moodwire_edge.wearers.wearer import Wearer
from moodwire_feed.codec import Envelope
from moodwire_feed.commands import Command
from moodwire_feed.messages import MOST_WARNINGS, Link, Signal, State, Status
from moodwire_feed.text import one_line

log = logging.getLogger(__name__)

STATUS_SECONDS = 10.0
# With another output, a recording waits this long for a broker that neither answers nor refuses.
BROKER_SECONDS = 1.0


def stands_alone(outputs: Sequence[Output]) -> bool:
    """Whether states have somewhere to go while no broker answers."""
    return any(not output.needs_broker for output in outputs)


class Agent:
    def __init__(
        self,
        stream: Stream,
        options: PipelineOptions,
        *,
        record: Target | None = None,
        outputs: Sequence[Output] = (),
        journal: JournalOptions | None = None,
        markers: LslMarkers | None = None,
        reword: Callable[[str], str] = str,
        signal_on_request: bool = False,
    ) -> None:
        """Raises at once if the model does not fit the stream, or the profile cannot be read.

        `reword` is for the status's detail and warnings, which are written for a terminal.
        """
        if record is not None:
            record.check(stream.info)
        self.pipeline = Pipeline.for_source(stream.info, replace(options, in_real_time=True))
        self.session = self.pipeline.session
        self.recording = RecordingOnRequest(stream.info)
        self.ending = Ending(stream.info, self.session)
        self._stream = stream
        self._reword = reword
        self._signal_on_request = signal_on_request
        self._record = record
        self._outputs = outputs
        self._journal_options = journal or JournalOptions()
        self._wearer = Wearer(self.pipeline) if options.is_teachable else None
        self._freshness = Freshness(stream, self.pipeline)
        self._marking = Marking(self.pipeline, stream, markers)
        self._marking.record = self._record_marker
        self._requests = Requests(self.pipeline, self._wearer)
        self._marks = MarkCommands(self._marking)
        self._electrodes = ElectrodeWatch(stream.info, self.pipeline.status.channels, options.hop)
        self._publisher: Publisher | None = None
        self._recorder: Recorder | None = None
        self._status = self._status_at("connecting")
        self._link: object = None
        self._reported: object = None
        self._status_due = 0.0

    @property
    def status(self) -> Status:
        """The latest, for any thread."""
        return self._status

    def run(
        self, broker: str | None, stop: threading.Event, *, expects_server: bool = False
    ) -> None:
        """Until the stream ends or `stop` is set. Raises DeviceInUse for a taken id."""
        with ExitStack() as stack:
            self._open(stack, broker)
            self._await_broker(stop)
            detail = "Moodwire failed on the headset's computer."
            try:
                for chunk in self._chunks(stop):
                    readings = self.pipeline.read(chunk)
                    self._publish(chunk, readings)
                    self._attend(chunk, readings)
                detail = "It was stopped." if stop.is_set() else "The recording has ended."
            finally:
                self._end(detail)
            if self._publisher:
                self._publisher.await_last_ack(stop, expects_server=expects_server)

    def _open(self, stack: ExitStack, broker: str | None) -> None:
        if broker is not None:
            journal = stack.enter_context(closing(Journal(self._journal_options, self._status)))
            self._publisher = Publisher(broker, self._status, journal, self._receive)
        if self._record is not None:
            self._recorder = stack.enter_context(closing(Recorder(self._record, self._stream.info)))
        if self._publisher:
            stack.enter_context(self._publisher)
        for output in self._outputs:
            output.open(self._status, broker)
            stack.callback(output.close)

    def _record_marker(self, position: int, label: str) -> None:
        self.recording.mark(position, label)
        if self._recorder:
            self._recorder.mark(position, label)

    def _receive(self, envelope: Envelope) -> None:
        """For the network's thread."""
        if isinstance(command := envelope.message, Command) and command.action == "mark":
            self._marks.receive(command)
        else:
            self._requests.receive(envelope)

    def _await_broker(self, stop: threading.Event) -> None:
        """A recording can wait, so that subscribers get all of it. Other outputs cannot."""
        publisher, began = self._publisher, time.monotonic()
        while publisher and not (
            self._stream.is_live or publisher.ready.wait(0.02) or stop.is_set()
        ):
            publisher.check()
            is_away = publisher.has_failed or time.monotonic() - began > BROKER_SECONDS
            if stands_alone(self._outputs) and is_away and not publisher.is_linked:
                return

    def _chunks(self, stop: threading.Event) -> Iterator[Chunk]:
        """The source's, as they are recorded, and each after any news of the link."""
        stream = self._stream
        for chunk in self.ending.follow(stream.chunks(), stop):
            self._freshness.push(chunk)
            if stop.is_set():
                return
            if self._publisher:
                self._publisher.check()
            self.session.note_start(chunk, is_live=stream.is_live)
            self._marking.push(chunk)
            self._place_marks()
            self.recording.push(chunk)
            if stream.link != self._link:
                self._report()
            yield from self._recorder.push(chunk) if self._recorder else [chunk]
            stream.n_wanted = self.pipeline.n_wanted

    def _place_marks(self) -> None:
        for reply in self._marks.obey():
            if self._publisher:
                self._publisher.send("reply", reply)

    def _publish(self, chunk: Chunk, readings: Sequence[Reading]) -> None:
        is_fresh = self._freshness.is_fresh
        if publisher := self._publisher:
            for reading in readings:
                publisher.state(reading.state, is_fresh)
        if readings and self._stream.is_live and hasattr(os, "sched_yield"):
            os.sched_yield()  # A local broker or app may have been woken on this very core.
        self._electrodes.push(chunk)
        for reading in readings:
            if not is_fresh(reading.state):
                continue
            of_unused = self._electrodes.quality_at(reading.state.offset)
            signal = self.session.signal(reading, self._electrodes.unused, of_unused)
            self._send_to_outputs(reading.state, signal)
            if publisher and is_fresh(reading.state):
                if self._requests.wants_signal or not self._signal_on_request:
                    publisher.send("signal", signal)
                if self._requests.wants_preview:
                    publisher.send("preview", self.session.preview(reading.window))

    def _send_to_outputs(self, state: State, signal: Signal) -> None:
        for output in self._outputs:
            if self._freshness.is_fresh(state):
                output.send(state, signal)

    def _attend(self, chunk: Chunk, readings: Sequence[Reading]) -> None:
        """What can wait until the states are out."""
        if self._wearer:
            fresh = self._freshness.fresh_part(chunk)
            self._wearer.push(fresh, self._freshness.fresh_among(readings))
        if readings:
            fate = "They go on backlog." if self._publisher else "No broker is there to store them."
            self._freshness.report(readings[-1].state, fate)
        if self._publisher and readings:
            self._publisher.tidy()
        for reply in self._requests.replies():
            self._report()
            if self._publisher:
                self._publisher.send("reply", reply)
        self._report()

    def _report(self) -> None:
        now, wearer, self._link = time.monotonic(), self._wearer, self._stream.link
        personal = wearer and (wearer.calibration, wearer.warnings)
        condition = self._link, self.pipeline.condition, self._warnings, personal
        if condition == self._reported and now < self._status_due:
            return
        self._reported, self._status_due = condition, now + STATUS_SECONDS
        before, self._status = self._status, self._status_at(*self._stream.link)
        if self._publisher:
            self._publisher.status(self._status)
        if self._status.measures != before.measures:
            for output in self._outputs:
                output.describe(self._status)

    def _end(self, detail: str) -> None:
        self._marking.finish()
        self._place_marks()
        self.recording.close()
        for state in self.pipeline.finish():
            if self._publisher:
                self._publisher.state(state, self._freshness.is_fresh)
            self._send_to_outputs(state, signal_of(state, {}))
        if self._wearer:
            self._wearer.save_baseline()
            self._wearer.close()
        if self._publisher:
            self._publisher.status(self._status_at("ended", detail))
        if self._recorder:
            self._recorder.close()  # A second Ctrl-C during the wait must not cost the file.

    def _status_at(self, link: Link, detail: str | None = None) -> Status:
        status = self.pipeline.status
        status = structs.replace(
            status,
            link=link,
            detail=one_line(detail) if detail else status.detail,
            warnings=status.warnings + self._warnings,
            battery=self._stream.health.battery,
            signal_on_request=self._signal_on_request,
        )
        status = self.ending.describe(status)
        status = self._wearer.describe(status) if self._wearer else status
        return structs.replace(
            status,
            detail=status.detail and self._reword(status.detail),
            warnings=tuple(filter(None, map(self._reword, status.warnings[-MOST_WARNINGS:]))),
        )

    @property
    def _warnings(self) -> tuple[str, ...]:
        recording = self._recorder.warnings if self._recorder else ()
        return (
            self._electrodes.warnings + self._marking.warnings + recording + self.recording.warnings
        )
