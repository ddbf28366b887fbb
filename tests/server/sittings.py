"""A device that is ready for a sitting, and whose signal the test writes."""

from concurrent.futures import ThreadPoolExecutor

from tests.server.agent import Agent
from tests.server.harness import backlog, baseline, marks, measure, nth, unread
from tests.support.waiting import wait_for

HOP = 10.0
"""Long, so that a minute is six states, and a slow machine cannot make one go stale."""
READY = {"hop": HOP, "baseline": baseline(), "wearer": "Zoë", "measures": {"flow": measure()}}
CALM = {"device": "desk", "minutes": 2, "aim": "calm"}
POOR = None


class Sitter(Agent):
    """The state of seq n has the offset 10 n. Entering sends that of seq 0."""

    def __init__(self, server, **changes):
        super().__init__(server, **READY | changes)
        self.server, self.seq = server, -1

    def __enter__(self):
        super().__enter__()
        self.play(0.5)
        return self

    def change(self, **changes):
        self.report(**READY | {"seq": self.seq} | changes)

    def make(self, *arousals, **changes):
        """The next states, unsent."""
        made = []
        for arousal in arousals:
            self.seq += 1
            own = (
                unread(self.seq, "poor_signal")
                if arousal is POOR
                else nth(self.seq, arousal=arousal)
            )
            made.append(own | {"offset": HOP * self.seq} | changes)
        return made

    def play(self, *arousals, **changes):
        self.server.store(*self.make(*arousals, **changes))

    def deliver_late(self, states):
        self.server.send("backlog", backlog(states))
        self.server.await_stored(states[-1])

    def rebase(self, **changes):
        self.play(0.5, markers=marks("rebase", offset=HOP * self.seq), **changes)

    def rest(self, **changes):
        self.rebase(**changes)
        self.play(*[0.5] * 5, **changes)

    def start(self, ok=True, message=None, **changes):
        with ThreadPoolExecutor() as pool:
            asking = pool.submit(self.server.http.post, "/api/v1/sittings", json=CALM | changes)
            self.answer("rebase", ok=ok, message=message)
        return asking.result()

    def begin(self, **changes):
        """Starts one, and gives a function that looks at it."""
        path = f"sittings/{self.start(**changes).raise_for_status().json()['id']}"
        return lambda: self.server.api(path)


def ended(look, ending):
    return wait_for(lambda: (sitting := look())["ending"] == ending and sitting)
