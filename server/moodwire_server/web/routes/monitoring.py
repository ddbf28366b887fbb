"""Health and Prometheus metrics."""

from collections.abc import Iterator

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from moodwire_server.health import Monitor
from moodwire_server.ingest import Ingest
from moodwire_server.web.exchange.shapes import Health, documented, respond


def routes(ingest: Ingest, monitor: Monitor) -> APIRouter:
    router = APIRouter(tags=["monitoring"])
    registry = CollectorRegistry()
    registry.register(_Metrics(ingest, monitor))

    @router.get("/healthz", responses=documented(Health))
    async def health() -> Response:
        """Always 200: the server mends most faults itself, and a restart would not help."""
        broker, database, found = monitor.verdict()
        problems = list(found.values())
        return respond(Health("degraded" if problems else "ok", broker, database, problems))

    @router.get("/metrics", response_class=PlainTextResponse)
    async def metrics() -> Response:
        """In Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return router


class _Metrics(Collector):
    def __init__(self, ingest: Ingest, monitor: Monitor) -> None:
        self._ingest = ingest
        self._monitor = monitor

    def collect(self) -> Iterator[Metric]:
        ingest, writer, live = self._ingest, self._ingest.writer, self._ingest.live
        messages = Counter("moodwire_messages", "Valid messages received.", labels=["kind"])
        for kind, count in ingest.n_received.items():
            messages.add_metric([kind], count)
        yield messages
        yield Counter("moodwire_malformed_messages", "Messages skipped.", ingest.n_malformed)
        yield Counter("moodwire_shed_messages", "Messages past a device's share.", ingest.n_shed)
        yield Counter("moodwire_written_records", "Records written, repeats too.", writer.n_written)
        yield Counter("moodwire_acks", "Acknowledgements sent.", writer.n_acks)
        yield Counter("moodwire_write_failures", "Writes that were retried.", writer.n_failures)
        yield Counter("moodwire_dropped_records", "Records not written.", writer.n_dropped)
        yield Gauge("moodwire_waiting_records", "Records in the write queue.", writer.n_waiting)
        yield Gauge("moodwire_broker_connected", "1 while subscribed.", ingest.is_subscribed)
        yield Gauge("moodwire_devices", "Devices in the live view.", live.n_devices)
        yield Gauge("moodwire_live_clients", "Open WebSockets.", live.n_followers)
        yield from self._health()

    def _health(self) -> Iterator[Metric]:
        ingest, monitor = self._ingest, self._monitor
        found = monitor.verdict().problems
        yield Gauge("moodwire_healthy", "1 while /healthz says ok.", not found)
        problems = Gauge("moodwire_problem", "1 for each problem there is.", labels=["kind"])
        for kind in found:
            problems.add_metric([kind], 1)
        yield problems
        waits = Gauge("moodwire_wait_seconds", "The age of what is still open.", labels=["on"])
        waits.add_metric(["broker"], ingest.broker_seconds)
        waits.add_metric(["database"], monitor.database_seconds)
        waits.add_metric(["write"], ingest.writer.write_seconds)
        waits.add_metric(["queue"], monitor.queue_seconds)
        yield waits
        yield Counter("moodwire_broker_restarts", "Of the embedded one.", monitor.n_broker_restarts)
