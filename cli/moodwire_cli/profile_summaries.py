"""What a list of profiles says of each, in the terminal and on the page."""

from msgspec import Struct, structs

from moodwire_edge.errors import WearerError
from moodwire_edge.wearers import unfinished
from moodwire_edge.wearers.profile import Profile
from moodwire_edge.wearers.store import Profiles
from moodwire_edge.wearers.verdicts import verdicts
from moodwire_feed.messages import Verdict


class Summary(Struct):
    wearer: str
    updated: str
    n_blocks: int
    simulated: bool
    verdicts: dict[str, Verdict]
    unfinished: str | None
    """The blocks that wait to be fitted, in words."""


def summaries_by_id(stored: Profiles) -> dict[str, Summary | WearerError]:
    """Also of those who have only an unfinished calibration."""
    profiles, drafts = stored.by_id(), stored.unfinished.by_id()
    return {id: _summary(profiles.get(id), drafts.get(id)) for id in profiles | drafts}


def _summary(
    profile: Profile | WearerError | None, draft: Profile | WearerError | None
) -> Summary | WearerError:
    """As fitted to the last model that was used."""
    if profile is None:
        assert draft is not None
        profile = draft if isinstance(draft, WearerError) else structs.replace(draft, blocks=())
    if isinstance(profile, WearerError):
        return profile
    waiting = "blocks that cannot be read" if draft else None
    last = profile.models[0] if profile.models else None
    return Summary(
        wearer=profile.wearer,
        updated=profile.updated,
        n_blocks=len(profile.blocks),
        simulated=bool(last and last.simulated),
        verdicts=verdicts(last.fit, profile.usable_by(last)) if last else {},
        unfinished=unfinished.summary(draft.blocks) if isinstance(draft, Profile) else waiting,
    )
