import gc
import logging
from argparse import Namespace

from moodwire_cli.stopping import stop_on_signal, wait
from moodwire_edge.folders import data_folder
from moodwire_feed.address import BrokerAddress
from moodwire_server.local_agent import LocalAgent
from moodwire_server.player import Player
from moodwire_server.service import Service

log = logging.getLogger(__name__)


def main(args: Namespace) -> None:
    stop = stop_on_signal()
    with make_service(args, store_only=args.store_only, show_only=args.show_only) as service:
        show_addresses(service, has_pages=not args.store_only)
        # A fleet makes thousands of objects a second. Few of them live to be garbage.
        gc.freeze()
        gc.set_threshold(20_000)
        wait(stop)


def show_addresses(service: Service, *, has_pages: bool = True) -> None:
    log.info("Dashboard  %s" if has_pages else "Health     %s/healthz", service.url)
    log.info("Broker     %s", BrokerAddress.parse(service.broker_url))
    if service.ws_url:
        log.info("WebSocket  %s", service.ws_url)


def make_service(
    args: Namespace,
    player: Player | None = None,
    agent: LocalAgent | None = None,
    *,
    store_only: bool = False,
    show_only: bool = False,
) -> Service:
    return Service(
        host=args.host,
        port=args.port,
        mqtt_port=args.mqtt_port,
        ws_port=args.ws_port,
        tls_cert=args.tls_cert,
        tls_key=args.tls_key,
        broker=args.broker,
        db=args.db,
        share=args.share,
        store_only=store_only,
        show_only=show_only,
        retention_days=args.retention_days,
        data_dir=data_folder(args.data_dir),
        player=player,
        agent=agent,
    )
