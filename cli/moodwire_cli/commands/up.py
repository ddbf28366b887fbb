import logging
import math
import os
import sys
import threading
import time
import webbrowser
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from moodwire_bridge.errors import Stopped
from moodwire_bridge.sources import is_headset
from moodwire_cli.commands.run import open_agent, run_agent
from moodwire_cli.commands.serve import make_service, show_addresses
from moodwire_cli.connect.choice import Choice, described
from moodwire_cli.connect.local_agent import local_agent
from moodwire_cli.connect.switch import Run, Switch
from moodwire_cli.connect.wording import for_the_page
from moodwire_cli.edge_options import pipeline_options
from moodwire_cli.errors import is_users_fault
from moodwire_cli.output_options import outputs
from moodwire_cli.replays import AgentPlayer
from moodwire_cli.stopping import stop_on_signal
from moodwire_edge.agent import BROKER_SECONDS, Agent, stands_alone
from moodwire_edge.errors import WearerError
from moodwire_edge.folders import data_folder
from moodwire_feed.text import one_line
from moodwire_server.service import Service

log = logging.getLogger(__name__)

STORE_SECONDS = 15.0
_ONLY_FOR_THE_FIRST = {"speed": 1.0, "start": 0.0, "loop": False, "record": None, "bids": False}


def main(args: Namespace) -> None:
    stop = stop_on_signal()
    asked = outputs(args)
    first = _first_run(args)
    switch = Switch(first)
    controls = local_agent(switch, data_folder(args.data_dir), stop, lsl_lan=args.lsl_lan)
    with ExitStack() as stack:
        source = stack.enter_context(ExitStack())
        # A bad file is refused before anything starts. A headset streams from the moment that it
        # is opened, so it comes last.
        if not is_headset(args.source):
            first.agent = source.enter_context(open_agent(args, asked, first.stop))
        player = AgentPlayer(pipeline_options(args))
        service = stack.enter_context(make_service(args, player, controls))
        # Another output must not wait for a broker that is away. The journal makes up for it.
        deadline = time.monotonic() + (BROKER_SECONDS if stands_alone(asked) else math.inf)
        while not service.subscribed.wait(0.1) and time.monotonic() < deadline:
            if stop.is_set():
                return
        with _ending(first), source:
            first.agent = first.agent or source.enter_context(open_agent(args, asked, first.stop))
            show_addresses(service)
            if not args.no_browser:
                _open_browser(service.url)
            _run_until_stored(first.agent, service, first.stop)
        if not (stop.is_set() or first.stop.is_set()):
            log.info("The dashboard stays up. Press Ctrl-C to stop.")
        for run in switch.later_runs(stop):
            with _ending(run):
                _run_for_the_page(run, args, service)


def _first_run(args: Namespace) -> Run:
    kind, name = described(args.source)
    choice = Choice(
        source=args.source,
        kind=kind,
        name=one_line(name),
        channels=args.channels,
        rate=args.rate,
        wearer=args.wearer,
    )
    return Run(choice, recording_from_start=args.record and one_line(Path(args.record).name))


@contextmanager
def _ending(run: Run) -> Iterator[None]:
    try:
        with suppress(Stopped):
            yield
    finally:
        run.over.set()
        run.agent = run.emotiv_app = None


def _run_for_the_page(run: Run, args: Namespace, service: Service) -> None:
    """Whatever goes wrong is told there, and the server goes on."""
    choice = run.choice
    own = {name: getattr(choice, name) for name in ("source", "channels", "rate", "wearer")}
    args = Namespace(**vars(args) | _ONLY_FOR_THE_FIRST | own)
    try:
        with open_agent(
            args, outputs(args), run.stop, emotiv_app=run.emotiv_app, reword=for_the_page
        ) as run.agent:
            _run_until_stored(run.agent, service, run.stop)
    except Stopped:
        raise
    except Exception as error:
        if is_users_fault(error):
            log.warning("%s", one_line(str(error)))
            words = error.sentence if isinstance(error, WearerError) else error
            run.failure = for_the_page(words) or f"{choice.name} cannot be connected."
        else:
            log.exception("The agent failed.")
            run.failure = "Moodwire itself has failed, and its log says where. Try again."


def _run_until_stored(agent: Agent, service: Service, stop: threading.Event) -> None:
    session = agent.session
    try:
        run_agent(agent, service.own_broker_url, stop)
    finally:
        patience = STORE_SECONDS if service.subscribed.is_set() else 0
        if session.last_seq is not None and not service.wait_until_stored(
            session.device, session.id, session.last_seq, patience
        ):
            log.warning("The last states did not reach the database.")


def _open_browser(url: str) -> None:
    # Without a screen, webbrowser would start a text browser in our terminal.
    has_screen = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if has_screen or sys.platform != "linux":
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
