"""One set-up through its plan, and then the verdict on all that was seen."""

import time

from . import checks, faults
from .plan import clock

SETTLE_SECONDS = 90
"""An agent that has had no ack for long offers its backlog once a minute."""
OVERTIME_SECONDS = 300
KEPT_STATES = 50


class Trial:
    def __init__(self, name, setup, sent, stop):
        self.name, self.setup, self.stop = name, setup, stop
        self.breaches = []
        self.outages = []
        self.broker_pauses = []
        self.recoveries = []
        """Each step, with the seconds until the feed and until health were back."""
        self.figures = {}
        self._sent = sent
        self._began = time.monotonic()
        self._kept = self._ended = None

    def run(self, steps):
        self.setup.start()
        self._recover("the start", SETTLE_SECONDS)
        # It has ended, so nothing but its age keeps retention from it.
        self._kept, _ = self.setup.add_session(KEPT_STATES)
        self._began = time.monotonic()
        limit = sum(step.seconds for step in steps) + 30 * len(steps)
        if steps and steps[-1].at:
            limit = steps[-1].at
        for number, step in enumerate(steps):
            self.sleep(self._began + step.at - time.monotonic())
            if self.stop.is_set() or time.monotonic() - self._began > limit + OVERTIME_SECONDS:
                self.say(f"ending early; faults left out: {len(steps) - number}")
                break
            self.say(str(step))
            getattr(faults, step.kind.replace("-", "_"))(self, step)
            self.recoveries.append((step, *self._recover(step, checks.BACK_SECONDS)))
        self._settle()

    def judge(self):
        """Also after a run that broke off."""
        for program in self.setup.programs:
            for run in program.runs:
                self._note("logs", program.name, checks.no_traceback(run.output))
        if self._kept:
            self._judge_health()
            self._judge_freshness()
            self._judge_store()

    def say(self, text):
        print(f"{clock(time.monotonic() - self._began)} {self.name:8} {text}\n", end="", flush=True)

    def breach(self, check, text):
        self.breaches.append(f"{check}: {text}")
        self.say(f"VIOLATION of {check}: {text}")

    def sleep(self, seconds):
        self.stop.wait(max(0, seconds))

    def within(self, seconds, condition, pause=0.1):
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            time.sleep(pause)
        return True

    def _recover(self, cause, feed_seconds):
        setup, ended, took = self.setup, time.monotonic(), {}
        conditions = {
            "feed": lambda: all([a.is_heard_since(ended, self._sent) for a in setup.agents]),  # noqa: C419
            "health": lambda: all(s.monitor.is_ok_since(ended) for s in setup.servers),
        }

        def is_back():
            for program in [*setup.servers, *setup.agents]:
                assert program.process.poll() is None, f"{program.name} has died after {cause}"
            for name, condition in conditions.items():
                if name not in took and condition():
                    took[name] = time.monotonic() - ended
            return len(took) == len(conditions)

        self.within(SETTLE_SECONDS, is_back)
        for name, bound in ("feed", feed_seconds), ("health", checks.HEALTHY_SECONDS):
            if name not in took:
                self.breach(name, f"not back {SETTLE_SECONDS} s after {cause}")
            elif took[name] > max(bound, feed_seconds):
                self.breach(name, f"back only {took[name]:.0f} s after {cause}")
        assert len(took) == len(conditions), f"no recovery from {cause}"
        return took["feed"], took["health"]

    def _settle(self):
        """The agents stream on until the store has caught up, and are then stopped."""
        newest = {each.state["session"]: each.state["seq"] for each in list(self.setup.feed.heard)}

        def has_caught_up():
            return all(
                {state["seq"] for state in self.setup.store.session(session).states}
                >= set(range(seq + 1))
                for session, seq in newest.items()
            )

        self.within(SETTLE_SECONDS, has_caught_up, pause=1)
        self._ended = time.monotonic()
        for agent in self.setup.agents:
            agent.stop()

    def _sessions(self):
        for agent in self.setup.agents:
            for session in agent.sessions:
                heard = [h for h in self.setup.feed.heard if h.state["session"] == session.id]
                yield session, heard, self.setup.osc.heard[session.prefix]

    def _judge_store(self):
        n_states = n_markers = 0
        for session, on_feed, on_osc in self._sessions():
            stored = self.setup.store.session(session.id)
            n_states, n_markers = n_states + len(stored.states), n_markers + len(stored.notes)
            found = checks.states_once(stored, on_feed, session.n_made)
            self._note("states", session.prefix, found)
            found = checks.markers_once(stored, on_feed + on_osc, self._sent, session.overflows)
            self._note("markers", session.prefix, found)
        found = checks.states_once(self.setup.store.session(self._kept), [], KEPT_STATES)
        self._note("states", "the session that ended first", found)
        self.figures |= {"states stored": n_states, "markers stored": n_markers}

    def _judge_freshness(self):
        on_feed = list(checks.ages(self.setup.feed.heard, self._sent))
        passed = [each for each in on_feed if not checks.was_held(*each, self.broker_pauses)]
        on_osc = [each for *_, heard in self._sessions() for each in checks.ages(heard, self._sent)]
        for output, aged, bound in (
            ("`emotion`", passed, checks.FEED_SECONDS),
            ("OSC", on_osc, checks.OSC_SECONDS),
        ):
            self._note("freshness", output, checks.fresh(aged, bound))
            self.figures[f"states timed on {output}"] = len(aged)
            self.figures[f"oldest on {output}, s"] = round(max([0, *(age for _, age in aged)]), 1)
        held = [age for _, age in set(on_feed) - set(passed) if age > checks.FEED_SECONDS]
        self.figures["states that a paused broker passed on late"] = len(held)

    def _judge_health(self):
        long = [(s, span) for s, span in self.outages if s and _outlasts_grace(span)]
        for servers, outage in long:
            for server in servers:
                found = checks.health_sees(server.monitor.answers, outage)
                self._note("health", server.name, found)
        end = self._ended or time.monotonic()
        heard = [each for each in self.setup.feed.heard if each.at < end]
        for server in self.setup.servers:
            found = checks.health_sees_silence(server.monitor.answers, heard, end)
            self._note("health", server.name, found)
        self.figures["outages that health had to see"] = len(long)

    def _note(self, check, subject, found):
        for text in found:
            self.breach(check, f"{subject}: {text}")


def _outlasts_grace(span):
    return span.end - span.start > checks.GRACE_SECONDS
