"""The blocks of calibrations that have not been fitted yet, kept through failures and crashes."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

from moodwire_bridge.stream import StreamInfo
from moodwire_edge.errors import WearerError
from moodwire_edge.wearers.store import Profiles
from moodwire_edge.wearers.tasks import Exercise, Task
from moodwire_models.personal.blocks import Block, Recorded

# After a break as short as this, the headset is taken to have stayed on the head.
SAME_SITTING_SECONDS = 600


def stored_blocks(profiles: Profiles, wearer: str, task: Task, info: StreamInfo) -> list[Recorded]:
    """Those of this task and this headset."""
    wanted = task.name, task.against, info.ch_names, info.origin == "simulated"
    with _as_unfinished():
        draft = profiles.unfinished.find(wearer)
        return [
            profiles.unfinished.read_block(wearer, block)
            for block in (draft.blocks if draft else ())
            if (block.task, block.against, block.channels, block.simulated) == wanted
        ]


def reminder(profiles: Profiles, wearer: str) -> str | None:
    with _as_unfinished():
        draft = profiles.unfinished.find(wearer)
    if draft is None:
        return None
    return (
        f"An unfinished calibration is kept: {summary(draft.blocks)}. Start it again to go on "
        "with it, or to discard it."
    )


def summary(blocks: Sequence[Block]) -> str:
    names = [next(iter(block.against), block.task) for block in blocks]
    counts = {name: names.count(name) for name in names}
    return ", ".join(f"{n} block{'s' * (n > 1)} of {name}" for name, n in counts.items())


def resumed(plan: Sequence[Exercise], kept: Sequence[Recorded]) -> tuple[list[Exercise], int]:
    """The plan with what is done first, and how much that is."""
    done, left = [], list(plan)
    for block, _ in kept:
        if (exercise := next((each for each in left if each.kind == block.kind), None)) is not None:
            left.remove(exercise)
            done.append(exercise)
    # A resting baseline that was skipped stays so, and stays block 0.
    if done and plan[0] in left and plan[-1].is_rated:
        done.insert(0, left.pop(0))
    return done + left, len(done)


def sitting_of(kept: Sequence[Recorded]) -> str | None:
    """Theirs, if it is still going on."""
    if not kept:
        return None
    age = time.time() - datetime.fromisoformat(kept[-1].block.time).timestamp()
    return kept[-1].block.sitting if -1 <= age <= SAME_SITTING_SECONDS else None


@contextmanager
def _as_unfinished() -> Iterator[None]:
    """The advice for a damaged profile would cost the wearer their good one."""
    try:
        yield
    except WearerError as error:
        raise WearerError(
            "the blocks of an unfinished calibration cannot be read.",
            "Delete their folder, which Moodwire's log names. The profile itself is whole.",
            error.folder,
        ) from None
