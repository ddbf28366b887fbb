"""Each fault of the plan. It returns once its cause is gone, and notes what it excuses or demands.

Each takes the trial of one set-up, and its step of the plan.
"""

import os
import signal
import time
from contextlib import contextmanager, suppress

import httpx

from tests.reliability.rig import descendants
from tests.support.waiting import wait_for

from .checks import GRACE_SECONDS, Span
from .isolation import filled
from .setups import START_SECONDS, Program

LSL_KEEPS_SECONDS = 55
"""Of the 60 s that an inlet asks for, less the time to catch up."""
JOURNAL_RETRY_SECONDS = 35


def kill_agent(trial, step):
    """After `seconds` with no link, so that it dies with states that only its journal has."""
    agent = _one(trial.setup.agents, step)
    trial.sleep(agent.journal_back_at - time.monotonic())
    with agent.link.down():
        trial.sleep(step.seconds)
        agent.kill()
    agent.start()


def pause_agent(trial, step):
    agent, began = _one(trial.setup.agents, step), time.monotonic()
    with _paused([agent.process.pid]):
        trial.sleep(step.seconds)
    if step.seconds > LSL_KEEPS_SECONDS:
        agent.sessions[-1].overflows.append(Span(began - 1, time.monotonic() - LSL_KEEPS_SECONDS))


def cut_link(trial, step):
    with _one(trial.setup.agents, step).link.down():
        trial.sleep(step.seconds)


def mute_link(trial, step):
    """The open link swallows all, for good. The agent has to notice, and make a new one."""
    _one(trial.setup.agents, step).link.swallow()
    trial.sleep(step.seconds)


def fill_agent_disk(trial, step):
    agent = _one(trial.setup.agents, step)
    with filled(agent.disk) as fill:
        _keep_full(trial, fill, step.seconds)
    agent.journal_back_at = time.monotonic() + JOURNAL_RETRY_SECONDS


def step_agent_clock(trial, step):
    _a_year_ahead(trial, _one(trial.setup.agents, step), step.seconds)


def kill_server(trial, step):
    server = _one(trial.setup.servers, step)
    server.kill()
    trial.sleep(step.seconds)
    server.start()


def pause_server(trial, step):
    with _paused([_one(trial.setup.servers, step).process.pid]):
        trial.sleep(step.seconds)


def step_server_clock(trial, step):
    _a_year_ahead(trial, _one(_storing(trial), step), step.seconds)


def kill_broker(trial, step):
    """The embedded one is for its server to start again."""
    if mosquitto := trial.setup.mosquitto:
        mosquitto.kill()
        _outage(trial, step, trial.setup.servers)
        mosquitto.start()
    else:
        _send(wait_for(trial.setup.broker_pids), signal.SIGKILL)


def pause_broker(trial, step):
    began = time.monotonic()
    with _paused(wait_for(trial.setup.broker_pids)):
        _outage(trial, step, trial.setup.servers if trial.setup.mosquitto else [])
    trial.broker_pauses.append(Span(began, time.monotonic()))


def kill_database(trial, step):
    postgres = trial.setup.postgres
    _send([postgres.process.pid], signal.SIGSTOP)  # Or it would replace its children.
    _send([*descendants(postgres.process.pid), postgres.process.pid], signal.SIGKILL)
    postgres.process.wait()
    _outage(trial, step, trial.setup.servers)
    time.sleep(1)  # It does not start while a dying child has its shared memory.
    postgres.start()


def pause_database(trial, step):
    pid = trial.setup.postgres.process.pid
    with _paused([pid]), _paused(list(descendants(pid))):
        _outage(trial, step, trial.setup.servers)


def lock_database(trial, step):
    with trial.setup.store.locked():
        _outage(trial, step, _storing(trial))


def fill_server_disk(trial, step):
    """A database may go on in room that its files have. It is out from when it stores no more."""
    setup = trial.setup
    with filled(setup.server_disk) as fill:
        end = time.monotonic() + step.seconds
        n_stored, since = None, time.monotonic()
        while time.monotonic() < end and not trial.stop.is_set():
            _keep_full(trial, fill, 1)
            with suppress(Exception):  # A database that cannot be read stores nothing either.
                if (n := setup.store.n_states()) != n_stored:
                    n_stored, since = n, time.monotonic()
        trial.outages.append((_storing(trial), Span(since, time.monotonic(), str(step))))
    if setup.postgres and setup.postgres.process.poll() is not None:
        setup.postgres.start()  # It gives up when it has no room for its log.


def delete_session(trial, _step):
    setup = trial.setup
    session, text = setup.add_session(200)
    response = _ask(setup, "DELETE", f"sessions/{session}")
    if response.status_code != 204:
        trial.breach("deletion", f"it was answered with {response.status_code}: {response.text}")
    if setup.store.session(session).states:
        trial.breach("deletion", "the session is still stored")
    if not setup.postgres and setup.store.holds(text):
        trial.breach("deletion", "the session's bytes are still in the database's files")


def damage_page(trial, _step):
    """In a session of its own, which alone may lose states."""
    setup = trial.setup
    [server] = setup.servers
    session, text = setup.add_session(300)
    server.runs[-1].interrupt()
    setup.store.damage(text, but_not=setup.feed.heard[-1].state["model"])
    server.start()

    response = _ask(setup, "GET", f"sessions/{session}/states?limit=1000")
    if "damage" not in response.text:
        trial.breach("damage", f"reading it gave {response.status_code}: {response.text[:80]}")
    met, answers = time.monotonic(), server.monitor.answers
    if not trial.within(GRACE_SECONDS, lambda: answers[-1].asked > met and not answers[-1].is_ok):
        trial.breach("health", "`ok` after a read has met a damaged page")

    server.runs[-1].interrupt()
    repair = Program(setup, f"repair-{len(setup.others)}")
    setup.others.append(repair)
    repair.launch("repair", "--data-dir", setup.server_disk)
    if status := repair.process.wait(START_SECONDS):
        trial.breach("damage", f"`moodwire repair` ended with status {status}")
    server.start()


def _one(programs, step):
    return programs[step.target % len(programs)]


def _storing(trial):
    return [server for server in trial.setup.servers if server.stores]


def _outage(trial, step, servers):
    """Lets the fault last. These servers must see it."""
    began = time.monotonic()
    trial.sleep(step.seconds)
    trial.outages.append((servers, Span(began, time.monotonic(), str(step))))


def _keep_full(trial, fill, seconds):
    for _ in range(5 * seconds):
        trial.sleep(0.2)
        fill()


def _a_year_ahead(trial, program, seconds):
    program.process.send_signal(signal.SIGUSR2)
    trial.sleep(max(seconds, 1))
    program.process.send_signal(signal.SIGUSR2)


def _ask(setup, method, path):
    return httpx.request(method, f"{setup.servers[-1].api}/{path}", trust_env=False, timeout=60)


@contextmanager
def _paused(pids):
    _send(pids, signal.SIGSTOP)
    try:
        yield
    finally:
        _send(pids, signal.SIGCONT)


def _send(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)
