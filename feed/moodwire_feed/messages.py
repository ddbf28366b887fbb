"""The feed's message types. Their docstrings and descriptions become the JSON Schemas."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from moodwire_feed.topics import DEVICE_PATTERN

# Python's `$` also matches before a final newline; the look-ahead shuts that out in any dialect.
_END = r"$(?!\n)"
_PRINTABLE = r"^[^\x00-\x1f]*" + _END
_RFC_3339 = r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)" + _END

DeviceId = Annotated[str, Meta(pattern=f"^{DEVICE_PATTERN}{_END}")]
SessionId = Annotated[
    str, Meta(pattern="^[A-Za-z0-9_-]{1,64}" + _END, description="One run of the agent.")
]
Seq = Annotated[int, Meta(ge=0, lt=2**53, description="Counts a session's states from 0.")]
Time = Annotated[str, Meta(pattern=_RFC_3339, description="RFC 3339.")]
Offset = Annotated[
    float, Meta(ge=0, description="Seconds from the start of the signal to the window's end.")
]
Share = Annotated[float, Meta(ge=0, le=1)]
Name = Annotated[str, Meta(min_length=1, max_length=128, pattern=_PRINTABLE)]
Text = Annotated[str, Meta(max_length=2000, pattern=_PRINTABLE)]
WearerName = Annotated[str, Meta(min_length=1, max_length=64, pattern=_PRINTABLE)]
Origin = Literal["live", "replay", "simulated"]
Link = Literal["connecting", "streaming", "stalled", "ended"]
Availability = Literal["online", "offline"]

MOST_MEASURES = 32
MOST_MARKERS = 64
MOST_WARNINGS = 16
ARTIFACTS = ("blink", "muscle", "movement")


def format_time(unix_time: float) -> str:
    """UTC, to the millisecond."""
    moment = datetime.fromtimestamp(round(unix_time, 3), UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


class StateMarker(Struct, frozen=True, kw_only=True):
    """Something that happened at a moment of the signal."""

    offset: Annotated[float, Meta(ge=0, description="Seconds from the start of the signal.")]
    label: Annotated[Text, Meta(description="Anyone's text, such as go or rebase.")]


class State(Struct, frozen=True, kw_only=True):
    """What one window of EEG says. Only the status `ok` carries an emotion or values."""

    schema: Literal[1] = 1
    device: DeviceId
    session: SessionId
    seq: Seq
    time: Time
    offset: Offset
    status: Literal["ok", "warming_up", "poor_signal", "skipped"]
    emotion: Name | None = None
    confidence: Annotated[
        Share | None, Meta(description="Probability of the named emotion; null for neutral.")
    ] = None
    valence: Annotated[Share | None, Meta(description="Probability of high valence.")] = None
    arousal: Annotated[Share | None, Meta(description="Probability of high arousal.")] = None
    probabilities: Annotated[
        dict[Name, Share] | None, Meta(description="By class, from a model with named classes.")
    ] = None
    quality: Annotated[Share, Meta(description="The usable share of the window's signal.")]
    model: Name
    calibrated: Annotated[bool, Meta(description="A personal model is in use.")] = False
    origin: Origin
    measures: Annotated[
        dict[Name, Share],
        Meta(max_length=MOST_MEASURES, description="Further readings, which `status` describes."),
    ] = {}
    artifacts: Annotated[
        list[Name],
        Meta(max_length=16, description="What else is in the window: blink, muscle, movement."),
    ] = []
    markers: Annotated[
        list[StateMarker],
        Meta(max_length=MOST_MARKERS, description="Those that came since the state before."),
    ] = []

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.time)  # The pattern alone admits a 13th month.

    def __hash__(self) -> int:
        """Apps keep states in sets, and a dict has no hash."""
        return hash((self.device, self.session, self.seq))


class ChannelSignal(Struct, frozen=True, kw_only=True):
    """One electrode in one window."""

    quality: Annotated[Share, Meta(description="The usable share of this channel's signal.")]
    fault: Annotated[
        Name | None, Meta(description="missing, flat, railed, noisy or no_contact; null if good.")
    ] = None
    rms: Annotated[float | None, Meta(description="Microvolts, after filtering.")] = None
    contact: Annotated[
        Share | None, Meta(description="Contact with the skin, if the headset reports it.")
    ] = None
    in_use: Annotated[bool, Meta(description="False for one that the model does not read.")] = True


class Signal(Struct, frozen=True, kw_only=True):
    """The signal behind the state of the same session and seq."""

    schema: Literal[1] = 1
    device: DeviceId
    session: SessionId
    seq: Seq
    time: Time
    offset: Offset
    origin: Origin
    channels: Annotated[dict[Name, ChannelSignal], Meta(max_length=512)]
    bands: Annotated[
        dict[Name, float] | None,
        Meta(description="Square microvolts in theta, alpha, beta and gamma, over good channels."),
    ] = None
    alpha_asymmetry: Annotated[
        float | None, Meta(description="ln(alpha power at F4) - ln(alpha power at F3).")
    ] = None


class Evidence(Struct, frozen=True, kw_only=True):
    """How well the model read one output in one data set, on people it did not train on."""

    dataset: Name
    contrast: Annotated[Text, Meta(description="What was told apart, in plain words.")]
    people: Annotated[int, Meta(ge=0)]
    auc: Annotated[Share | None, Meta(description="0.5 is chance and 1 is perfect.")]
    ci95: Annotated[tuple[Share, Share] | None, Meta(description="Over people.")]
    left_out: Annotated[
        bool, Meta(description="The whole study was left out of training, as a new lab would be.")
    ] = False


class Trust(Struct, frozen=True, kw_only=True):
    """How far to trust one output of the model."""

    level: Literal["unproven", "weak", "fair", "good"]
    summary: Annotated[Text, Meta(description="The verdict in plain words.")]
    evidence: tuple[Evidence, ...] = ()


class Measure(Struct, frozen=True, kw_only=True):
    """What one of a state's `measures` means, and how far to trust it."""

    title: Name
    high: Annotated[Text, Meta(description="What 1 stands for.")]
    low: Annotated[Text, Meta(description="What 0 stands for.")]
    source: Annotated[Name, Meta(description="model, or wearer if the wearer taught it.")]
    trust: Annotated[
        Name, Meta(description="The `level` of its entry in `trust`, or else in `verdicts`.")
    ]
    summary: Annotated[Text, Meta(description="That entry in plain words.")]


class Verdict(Struct, frozen=True, kw_only=True):
    """Whether a calibration taught an axis or a measure, judged on blocks that it did not see."""

    level: Literal["unknown", "none", "promising", "good"]
    summary: Annotated[Text, Meta(description="The verdict in plain words.")]
    n_high: Annotated[int, Meta(ge=0, description="Usable blocks that were rated high.")]
    n_low: Annotated[int, Meta(ge=0)]
    personal: Annotated[Share | None, Meta(description="The personal model's AUC; chance is 0.5.")]
    starter: Annotated[Share | None, Meta(description="The AUC on those blocks without it.")]
    weight: Annotated[Share, Meta(description="The personal model's share of the blend.")]
    reads: Annotated[
        Name | None, Meta(description="face, where it reads an expression and not a feeling.")
    ] = None


class Calibration(Struct, frozen=True, kw_only=True):
    """Where a guided calibration stands. The agent keeps it; a page only shows it."""

    wearer: WearerName
    task: Annotated[Name, Meta(description="full, effort, face or measure.")] = "full"
    measure: Annotated[Name | None, Meta(description="The one that is being taught.")] = None
    step: Annotated[
        Literal["fit", "ready", "block", "rating", "fitting", "done", "failed"],
        Meta(
            description="fit and ready wait for `next`, and rating for `rate`. At failed, "
            "`finish` tries again and `next` goes on."
        ),
    ]
    block: Annotated[int, Meta(ge=0, description="Counts from 1; 0 is a resting baseline.")]
    n_blocks: Annotated[int, Meta(ge=0)]
    n_kept: Annotated[int, Meta(ge=0, description="Blocks that are recorded and not fitted.")] = 0
    kind: Annotated[Name | None, Meta(description="The block's, such as rest or smile.")] = None
    title: Text
    instruction: Annotated[Text, Meta(description="What the wearer should do now.")]
    seconds: Annotated[float | None, Meta(description="The block's length.")] = None
    remaining: Annotated[float | None, Meta(description="Seconds of it that are left.")] = None
    notice: Annotated[Text | None, Meta(description="Such as a block lost to poor signal.")] = None
    verdicts: Annotated[
        dict[Name, Verdict], Meta(description="By axis or measure, once done.")
    ] = {}


class Reference(Struct, frozen=True, kw_only=True):
    """The baseline, which a value of 0.5 stands for."""

    kind: Annotated[Name, Meta(description="anchored, running or fixed.")]
    summary: Annotated[Text, Meta(description="What values are measured against, in plain words.")]
    learning: Annotated[bool, Meta(description="It is not settled yet, so values can shift.")]
    remaining: Annotated[
        float | None, Meta(description="Seconds of usable signal until it is, in steps of 5.")
    ] = None
    since: Annotated[Offset, Meta(description="The start, or the last `rebase`.")] = 0.0


class Assumed(Struct, frozen=True, kw_only=True):
    """What neither a recording nor its user said, and was taken for granted to read it."""

    channels: Annotated[
        tuple[Name, ...], Meta(max_length=512, description="Its electrodes, if they were assumed.")
    ] = ()
    rate: Annotated[float | None, Meta(description="Its rate in Hz, if that was assumed.")] = None


class Status(Struct, frozen=True, kw_only=True):
    """What an agent reads, and with which model."""

    schema: Literal[1] = 1
    device: DeviceId
    session: SessionId
    started: Annotated[Time, Meta(description="The session's start by the agent's clock.")]
    link: Link
    detail: Annotated[Text | None, Meta(description="Why the link is as it is.")] = None
    source: Annotated[Text, Meta(description="A headset, or a file's name without its folder.")]
    origin: Origin
    sfreq: Annotated[float | None, Meta(description="The source's rate in Hz.")] = None
    duration: Annotated[
        Annotated[float, Meta(ge=0)] | None,
        Meta(description="About how many seconds a recording has. Null for a source with no end."),
    ] = None
    assumed: Assumed | None = None
    ending: Annotated[
        Name | None,
        Meta(
            description="Once a source with a `duration` has ended: whole, truncated if the file "
            "itself is cut short or damaged, stopped, or failed. `detail` has the cause."
        ),
    ] = None
    band_powers: Annotated[
        Name | None,
        Meta(
            description="emotiv or muse, if the source has only those band powers. There are then "
            "no previews, artifacts or calibration."
        ),
    ] = None
    battery: Annotated[Share | None, Meta(description="If the headset reports it.")] = None
    hop: Annotated[float, Meta(gt=0, description="Seconds from one state to the next.")]
    smoothing: Annotated[
        Annotated[float, Meta(ge=0)] | None, Meta(description="The time constant in seconds.")
    ] = None
    baseline: Annotated[
        Reference | None, Meta(description="Null from an agent that takes no `rebase`.")
    ] = None
    channels: Annotated[
        tuple[Name, ...], Meta(max_length=512, description="The electrodes that the model reads.")
    ]
    montage: Annotated[Name | None, Meta(description="The model's name for those.")] = None
    bad_channels: Annotated[
        tuple[Name, ...], Meta(max_length=512, description="Those that it is doing without.")
    ] = ()
    model: Name
    model_summary: Annotated[Text, Meta(description="What the model is, in plain words.")] = ""
    trust: Annotated[
        dict[Name, Trust], Meta(description="For each axis and measure that it has, or label.")
    ] = {}
    measures: Annotated[
        dict[Name, Measure],
        Meta(max_length=MOST_MEASURES, description="Those that its states carry now."),
    ] = {}
    wearer: Annotated[WearerName | None, Meta(description="The profile in use.")] = None
    verdicts: Annotated[
        dict[Name, Verdict], Meta(description="By axis or measure, of its personal model.")
    ] = {}
    warnings: Annotated[
        tuple[Text, ...], Meta(max_length=MOST_WARNINGS, description="Such as a changed montage.")
    ] = ()
    calibration: Calibration | None = None
    tasks: Annotated[
        tuple[Name, ...],
        Meta(max_length=16, description="What `calibrate` offers. If empty, only full, at most."),
    ] = ()
    signal_on_request: Annotated[
        bool, Meta(description="It sends `signal` only for 30 s after each `signal` command.")
    ] = False
    dropped: Annotated[
        int, Meta(ge=0, description="States that the journal gave up before any server had them.")
    ] = 0
    seq: Annotated[Seq | None, Meta(description="The last state when this was sent.")] = None

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.started)


class Dropped(Struct, frozen=True, kw_only=True):
    """States that the agent no longer holds. Those not stored by now never will be."""

    session: SessionId
    first: Seq
    last: Seq

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise ValueError("a dropped range ends before it starts")


class Backlog(Struct, frozen=True, kw_only=True):
    """Older states that no server has acknowledged, from earlier sessions too."""

    schema: Literal[1] = 1
    device: DeviceId
    states: tuple[State, ...]
    dropped: Annotated[tuple[Dropped, ...], Meta(max_length=1000)] = ()
    statuses: Annotated[
        tuple[Status, ...],
        Meta(
            max_length=16,
            description="The last status of earlier sessions. It says nothing of the device now.",
        ),
    ] = ()


class Ack(Struct, frozen=True, kw_only=True):
    """From a server: every state of the session up to seq is stored, or known to be dropped."""

    schema: Literal[1] = 1
    device: DeviceId
    session: SessionId
    seq: Annotated[int, Meta(ge=-1, lt=2**53, description="-1 while the first is missing.")]
    deleted: Annotated[
        bool, Meta(description="The session was deleted, and none of it is wanted any more.")
    ] = False


class Claim(Struct, frozen=True, kw_only=True):
    """Between agents: of two with one device id, the one that has held it for longer keeps it."""

    schema: Literal[1] = 1
    device: DeviceId
    session: SessionId
    held: Annotated[float, Meta(ge=0, description="Seconds for which this session has had the id.")]
    against: Annotated[
        SessionId | None, Meta(description="In an answer: the session that must give way.")
    ] = None
