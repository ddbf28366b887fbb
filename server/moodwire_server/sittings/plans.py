"""What a device can be used to practise, and what is noted when a sitting starts."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from moodwire_feed.measures import values
from moodwire_feed.messages import DeviceId, Origin, Status
from moodwire_server.devices import Device

Kind = Literal["calm", "effort", "measure"]
Eyes = Literal["closed", "open"]

_MIN_PATIENCE_SECONDS = 4.0
_PATIENCE_HOPS = 3
_NO_SIGNAL = "No signal is arriving. Check the headset's power and its link."
_POOR_SIGNAL = "The signal is too poor to read. Sit still, and check the fit of the headset."
_CALIBRATING = "A calibration is under way. Finish or cancel it first."
_NO_REST = "This device runs an older Moodwire, which cannot start with a minute of rest."
_NO_AIM = "Nothing reads this headset yet. Calibrate it for effort, or teach it a measure."


class Aim(Struct, frozen=True, kw_only=True):
    """A direction of one reading. Calm and effort are the two of arousal."""

    kind: Kind
    reading: Annotated[str, Meta(description="arousal, or the name of a taught measure.")]
    title: str
    trust: Annotated[str, Meta(description="The `level` of the model's trust, or of a verdict.")]
    trust_summary: str
    personal: Annotated[bool, Meta(description="That level is the wearer's own model's.")]

    def towards(self, value: float) -> float:
        """A value of its reading, turned so that 1 is the aim."""
        return 1 - value if self.kind == "calm" else value


class Offer(Struct, frozen=True, kw_only=True):
    """Whether a sitting can start on a device, and with which aims."""

    device: DeviceId
    wearer: str | None
    origin: Origin | None
    aims: list[Aim]
    obstacle: Annotated[str | None, Meta(description="Why none can start now, in plain words.")]


class Plan(Struct, frozen=True, kw_only=True):
    """What was asked for, and what read the signal."""

    version: Literal[1] = 1
    aim: Aim
    seconds: Annotated[float, Meta(description="Of practice, after the rest.")]
    eyes: Eyes
    origin: Origin
    model: str
    channels: tuple[str, ...]
    baseline: Annotated[str, Meta(description="anchored, running or fixed.")]
    training: Annotated[
        tuple[float, ...],
        Meta(description="The blocks and weight of the wearer's own model, if it has a part."),
    ]
    hop: float
    asked_at: Annotated[float, Meta(description="The session's offset when it was asked for.")]


def patience(hop: float) -> float:
    """Seconds after which a state no longer speaks for the present."""
    return max(_MIN_PATIENCE_SECONDS, _PATIENCE_HOPS * hop)


def is_flowing(device: Device) -> bool:
    status = device.status
    if device.is_offline or status is None or device.age is None:
        return False
    return status.link == "streaming" and device.age <= patience(status.hop)


def is_calibrating(status: Status) -> bool:
    return status.calibration is not None and status.calibration.step not in ("done", "failed")


def has_ended(device: Device) -> bool:
    return device.status is not None and device.status.link == "ended"


def offer_of(device: Device) -> Offer:
    status = device.status
    aims = aims_of(status) if status else []
    return Offer(
        device=device.id,
        wearer=status.wearer if status else None,
        origin=status.origin if status else None,
        aims=aims,
        obstacle=_obstacle(device, aims),
    )


def plan_of(status: Status, offset: float, aim: Aim, seconds: float, eyes: Eyes) -> Plan:
    """For a device whose offer has no obstacle."""
    assert status.baseline
    verdict = status.verdicts.get(aim.reading)
    return Plan(
        aim=aim,
        seconds=seconds,
        eyes=eyes,
        origin=status.origin,
        model=status.model,
        channels=status.channels,
        baseline=status.baseline.kind,
        training=(verdict.n_high, verdict.n_low, verdict.weight)
        if verdict and verdict.weight
        else (),
        hop=status.hop,
        asked_at=offset,
    )


def present_value(device: Device, aim: Aim) -> float | None:
    """None unless it comes from a window that is both fresh and usable."""
    state = device.state
    if state is None or state.status != "ok" or not is_flowing(device):
        return None
    return values(state).get(aim.reading)


def _obstacle(device: Device, aims: list[Aim]) -> str | None:
    status, state = device.status, device.state
    if status is None or state is None or not is_flowing(device):
        return _NO_SIGNAL
    if status.baseline is None:
        return _NO_REST
    if is_calibrating(status):
        return _CALIBRATING
    if state.status == "poor_signal":
        return _POOR_SIGNAL
    return None if aims else _NO_AIM


def aims_of(status: Status) -> list[Aim]:
    return _aims_of_arousal(status) + [
        Aim(
            kind="measure",
            reading=name,
            title=measure.title,
            trust=measure.trust,
            trust_summary=measure.summary,
            personal=True,
        )
        for name, measure in status.measures.items()
        if measure.source == "wearer"
    ]


def _aims_of_arousal(status: Status) -> list[Aim]:
    """The wearer's own model outranks what the general one did on strangers, once it is proved."""
    general, own = status.trust.get("arousal"), status.verdicts.get("arousal")
    is_own = own and own.weight > 0 and (own.level in ("promising", "good") or not general)
    if (basis := own if is_own else general) is None:
        return []
    kinds: tuple[Kind, ...] = ("calm", "effort")
    return [
        Aim(
            kind=kind,
            reading="arousal",
            title=kind.capitalize(),
            trust=basis.level,
            trust_summary=basis.summary,
            personal=basis is own,
        )
        for kind in kinds
    ]
