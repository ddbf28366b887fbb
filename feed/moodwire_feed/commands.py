"""Requests to an agent, its answers, and the traces that it sends only while asked to."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from moodwire_feed.messages import DeviceId, Name, Offset, SessionId, Text, WearerName
from moodwire_feed.text import MOST_CHARACTERS

PREVIEW_SECONDS = 10.0
SIGNAL_SECONDS = 30.0

CommandId = Annotated[
    str,
    Meta(min_length=1, max_length=64, description="Chosen by the sender; the reply repeats it."),
]
Rating = Annotated[float, Meta(ge=1, le=9, description="From 1 to 9; 5 is the middle.")]


class Command(Struct, frozen=True, kw_only=True):
    """A request to an agent. Each action reads only the fields that name it."""

    schema: Literal[1] = 1
    device: DeviceId
    id: CommandId
    action: Annotated[
        Name,
        Meta(
            description="calibrate, next, skip, rate, finish, cancel, feel, wear, rebase, mark, "
            "preview, signal."
        ),
    ]
    wearer: Annotated[
        WearerName | None,
        Meta(description="For calibrate and wear. For feel, whose it is: another's is refused."),
    ] = None
    task: Annotated[
        Name | None, Meta(description="For calibrate: effort, face, or full by default.")
    ] = None
    measure: Annotated[
        Name | None, Meta(description="For calibrate, in place of a task: the state to teach.")
    ] = None
    against: Annotated[
        Name | None, Meta(description="With a measure: the other state; rest by default.")
    ] = None
    own_media: Annotated[
        bool, Meta(description="For calibrate: the wearer's music or clips, not memories.")
    ] = False
    # Left out and not null, which released agents would refuse.
    block_seconds: (
        Annotated[float, Meta(ge=10, le=300, description="For calibrate; else the task's own.")]
        | UnsetType
    ) = UNSET
    valence: Annotated[Rating | None, Meta(description="For rate, finish and feel.")] = None
    arousal: Annotated[Rating | None, Meta(description="For rate, finish and feel.")] = None
    label: (
        Annotated[str, Meta(max_length=MOST_CHARACTERS, description="For mark: what happens now.")]
        | UnsetType
    ) = UNSET


class Reply(Struct, frozen=True, kw_only=True):
    """An agent's answer to the command with the same id."""

    schema: Literal[1] = 1
    device: DeviceId
    id: CommandId
    ok: bool
    message: Annotated[Text | None, Meta(description="What was done, or why not, in words.")] = None


class Preview(Struct, frozen=True, kw_only=True):
    """The newest hop of each channel, for ten seconds after each `preview` command."""

    schema: Literal[1] = 1
    device: DeviceId
    session: SessionId
    offset: Offset
    sfreq: Annotated[float, Meta(gt=0)]
    traces: Annotated[
        dict[Name, tuple[float, ...]],
        Meta(max_length=512, description="Filtered microvolts that end at the offset."),
    ]
