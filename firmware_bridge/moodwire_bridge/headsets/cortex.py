"""`emotiv` and `emotiv:HEADSET_ID`: raw EEG, or else band powers, from Emotiv's Cortex service."""

import time
from contextlib import closing
from typing import Any

import numpy as np

from moodwire_bridge.band_sets import EMOTIV, find_bands
from moodwire_bridge.channels import pick_channels
from moodwire_bridge.contact import BEST_GRADE, from_grades
from moodwire_bridge.errors import SourceError
from moodwire_bridge.headsets.contact_reports import ContactReports, Report
from moodwire_bridge.headsets.cortex_rpc import Cortex, Message, unreadable
from moodwire_bridge.headsets.cortex_session import Session, list_headsets, polls, start_scan
from moodwire_bridge.headsets.driver import Connection, Found, Health
from moodwire_bridge.headsets.stamps import EmotivLosses, timed_chunks
from moodwire_bridge.stream import Chunk, Marker, Samples, SourceOptions, StreamInfo
from moodwire_bridge.timeline import Timeline

DISCOVERY_SECONDS = 1.5
MAX_SAMPLES_AT_ONCE = 1024


def connect(spec: str, options: SourceOptions) -> Connection:
    session = Session(options.emotiv_app)
    try:
        return CortexConnection(session, spec.partition(":")[2], options)
    except BaseException:
        session.close()
        raise


def discover(options: SourceOptions) -> list[Found]:
    """Needs no credentials, so the Launcher asks the user nothing."""
    with closing(Cortex(lambda _warning: None, timeout=DISCOVERY_SECONDS)) as cortex:
        if not (headsets := list_headsets(cortex)):
            start_scan(cortex)
            for _ in polls(cortex, DISCOVERY_SECONDS):
                if headsets := list_headsets(cortex):
                    break
    return [
        Found(f"emotiv:{each.id}", f"Emotiv headset, {each.status} ({each.connected_by})")
        for each in headsets
    ]


def _band_places(labels: list[str]) -> dict[str, list[int]]:
    if (found := find_bands(labels)) is None or found.bands is not EMOTIV:
        raise unreadable("its band powers have no labels such as AF3/theta")
    return found.places


class CortexConnection:
    def __init__(self, session: Session, headset_id: str, options: SourceOptions) -> None:
        self._session = session
        headset = session.open(headset_id)
        columns = session.subscribe()
        name = f"emotiv:{headset.id}"
        bands = None if "eeg" in columns else EMOTIV
        self._labels = [str(label) for label in columns["pow" if bands else "eeg"]]
        self._dev_labels = columns.get("dev", [])
        places = _band_places(self._labels) if bands else None
        sensors = list(places or self._labels)
        picked, ch_names = pick_channels(name, sensors, options.ch_names)
        self._sensors = [sensors[i] for i in picked]
        self._rows = [i for each in self._sensors for i in places[each]] if places else picked
        own_rate = options.sfreq or (headset.settings and headset.settings.eeg_rate)
        sfreq = bands.sfreq if bands else own_rate
        if not sfreq:
            raise SourceError(
                f"Cortex does not say the sampling rate of {headset.id}.",
                "Give the rate that the EMOTIV Launcher shows, such as --rate 128.",
            )
        self.info = StreamInfo(
            name=name,
            format="cortex",
            sfreq=sfreq,
            ch_names=ch_names,
            origin="live",
            bands=bands,
        )
        self.health = Health()
        self._contact = ContactReports(self.info) if self._dev_labels else None
        self._reports: list[Report] = []
        self._losses = EmotivLosses(sfreq)
        self._pauses = Timeline(sfreq, even=False)
        self._failure: SourceError | None = None

    def read(self, timeout: float, n_wanted: int = 0) -> list[Chunk]:
        try:
            samples = self._receive(timeout)
            return self._chunks(samples) if samples else []
        except (AttributeError, KeyError, TypeError, ValueError):
            raise unreadable("a sample does not match its stream's columns") from None

    def close(self) -> None:
        self._session.close()

    def _receive(self, timeout: float) -> list[Message]:
        """Waits for one sample, and takes those that came with it."""
        if self._failure:
            raise self._failure
        samples: list[Message] = []
        deadline = time.monotonic() + timeout
        try:
            while len(samples) < MAX_SAMPLES_AT_ONCE and (
                message := self._session.cortex.receive(
                    0 if samples else deadline - time.monotonic()
                )
            ):
                if message.pow if self.info.bands else message.eeg:
                    samples.append(message)
                elif message.dev:
                    self._take_report(message.dev, len(samples))
        except SourceError as failure:
            # The samples before it are good, so they go first.
            self._failure = failure
            if not samples:
                raise
        return samples

    def _chunks(self, messages: list[Message]) -> list[Chunk]:
        times = np.array([each.time for each in messages])
        reports, self._reports = self._reports, []
        contact = self._contact.push(len(messages), reports) if self._contact else None
        if not self.info.bands:
            return self._eeg_chunks(messages, times, contact)
        shape = len(messages), len(self._labels)
        powers = np.array([each.pow for each in messages], np.float64).reshape(shape)
        return timed_chunks(powers.T[self._rows], times, self._pauses.losses(times), (), contact)

    def _eeg_chunks(
        self, messages: list[Message], times: Samples, contact: Samples | None
    ) -> list[Chunk]:
        rows = [dict(zip(self._labels, each.eeg or (), strict=True)) for each in messages]
        samples = np.array([[row[sensor] for row in rows] for sensor in self._sensors], np.float64)
        samples[:, [bool(row.get("INTERPOLATED")) for row in rows]] = np.nan
        counters = np.array([row["COUNTER"] for row in rows], np.float64)
        markers = [
            Marker(i, str(marker.get("label") or marker.get("value")))
            for i, row in enumerate(rows)
            for marker in row.get("MARKERS") or ()
        ]
        return timed_chunks(samples, times, self._losses.push(counters, times), markers, contact)

    def _take_report(self, values: list[Any], n_before: int) -> None:
        """Of the `dev` stream, which came after so many of the samples being read."""
        fields: dict[str, float] = {}
        for label, value in zip(self._dev_labels, values, strict=True):
            # The sensors are a list within the list.
            fields.update(
                zip(label, value, strict=True) if isinstance(label, list) else [(label, value)]
            )
        grades = np.array([fields.get(sensor) for sensor in self._sensors], np.float64)
        earlier = [report for report in self._reports if report[0] < n_before]
        self._reports = [*earlier, (n_before, from_grades(grades))]
        percent = fields.get("BatteryPercent")  # Older versions of Cortex give only a grade.
        self.health = Health(
            battery=fields["Battery"] / BEST_GRADE if percent is None else percent / 100
        )
