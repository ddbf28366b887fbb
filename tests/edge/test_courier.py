from contextlib import closing

import msgspec
import pytest

from moodwire_edge.delivery.courier import Courier
from moodwire_edge.delivery.journal import Journal, JournalOptions
from moodwire_feed.messages import Ack, State
from tests.support.messages import state
from tests.support.outputs import make_status
from tests.support.waiting import wait_for


@pytest.mark.parametrize("step", ["backlog", "acknowledge"])
def test_an_unforeseen_error_is_logged_and_costs_no_state(step, monkeypatch, caplog):
    status, stored = make_status(), set()

    def server(batch):
        stored.update(each.seq for each in batch.states)
        courier.receive(Ack(device=status.device, session=status.session, seq=max(stored)))
        return True

    def fail_once(*_):
        monkeypatch.undo()
        raise RuntimeError("out of the blue")

    with closing(Journal(JournalOptions(), status)) as journal:
        for seq in range(50):
            journal.add(msgspec.convert(state(session=status.session, seq=seq), State))
        monkeypatch.setattr(journal, step, fail_once)
        with Courier(journal, status.session, server) as courier:
            courier.made(49, was_sent=False)
            wait_for(lambda: not journal.unacknowledged())
    assert stored == set(range(50))
    assert "Sending the backlog failed (1 so far)" in caplog.text
    assert "out of the blue" in caplog.text


def test_a_batch_that_the_link_refused_is_sent_again_with_nothing_to_prompt_it():
    status, attempts = make_status(), []

    def choked_once(batch):
        attempts.append([each.seq for each in batch.states])
        return len(attempts) > 1

    with closing(Journal(JournalOptions(), status)) as journal:
        journal.add(msgspec.convert(state(session=status.session, seq=0), State))
        courier = Courier(journal, status.session, choked_once)
        courier.made(0, was_sent=False)
        with courier:
            wait_for(lambda: len(attempts) > 1)
    assert attempts[:2] == [[0], [0]]
