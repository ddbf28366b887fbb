"""What to tell or ask the user about an upload that does not play as it is."""

from collections.abc import Collection

from moodwire_bridge.errors import ChannelsWanted, RateWanted, SourceError
from moodwire_bridge.files.uploads import Uploads
from moodwire_bridge.stream import StreamInfo
from moodwire_edge.ending import assumed_for
from moodwire_edge.uploads.messages import Ended, Setting
from moodwire_feed.messages import Assumed
from moodwire_models.errors import FarMontage, ModelError

_MOST_LISTED = 32


def about_error(error: SourceError, files: Uploads) -> Ended:
    wanted: dict[type, Setting] = {ChannelsWanted: "channels", RateWanted: "rate"}
    return Ended(files.for_the_page(str(error)), wanted.get(type(error)))


def about_model(error: ModelError, info: StreamInfo) -> Ended:
    """Its own text is about options, and may name the server's folders."""
    names = ", ".join(info.ch_names[:_MOST_LISTED]) + ", …" * (len(info.ch_names) > _MOST_LISTED)
    if isinstance(error, FarMontage):
        return Ended(
            f"The model knows too few of the {len(info.ch_names)} channels of {info.name}: "
            f"{names}.\nName them all in order, by the electrodes that they were wired to.",
            "channels",
            _settable(info),
        )
    if info.bands:
        return Ended(
            f"{info.name} has only {info.bands.title}, of {names}, which this server's model "
            f"cannot read.\n{info.bands.for_raw}"
        )
    return Ended(
        f"This server's model cannot read {info.name}.\nThe server's terminal has the details."
    )


def about_assumptions(info: StreamInfo, accepted: Collection[Setting] | None) -> Ended | None:
    if accepted is None or not (assumed := _settable(info)):
        return None
    values: dict[Setting, object] = {"channels": assumed.channels, "rate": assumed.rate}
    if not (unchecked := [name for name in values if values[name] and name not in accepted]):
        return None
    lacks = ["which electrodes it has"] * bool(assumed.channels) + ["its rate"] * bool(assumed.rate)
    return Ended(
        f"{info.name} does not say {' or '.join(lacks)}.\n"
        "Check what is assumed, and correct it if the recording was made otherwise.",
        unchecked[0],
        assumed,
    )


def _settable(info: StreamInfo) -> Assumed | None:
    """Band powers have names, and take no rate."""
    return None if info.bands else assumed_for(info)
