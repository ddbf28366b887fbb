"""What can name a wearer or a measure."""

import unicodedata
from collections.abc import Iterable

from moodwire_edge.errors import WearerError
from moodwire_feed.messages import State
from moodwire_feed.text import is_name, name_key
from moodwire_models.bundles.card import AXES

LONGEST = 64
MOST_TAUGHT = 16
# A measure is a column beside these in tables, and `label` stands for a model's classes.
_TAKEN = {*State.__struct_fields__, "label"}


def check_name(name: str, of: str = "a wearer") -> str:
    name = unicodedata.normalize("NFC", name).strip()
    if not is_name(name, LONGEST):
        raise WearerError(
            f"{name[:80]!r} cannot name {of}.",
            f"Use 1 to {LONGEST} characters, on one line and with no control characters.",
        )
    return name


def check_measure(name: str, taught: Iterable[str]) -> str:
    """In the spelling that it already has, if it is among those `taught`."""
    name = check_name(name, "a measure")
    if name_key(name) in _TAKEN:
        raise WearerError(
            f"{name!r} cannot name a measure, since Moodwire uses that name itself.",
            "Choose another. The tasks effort and face teach arousal and valence.",
        )
    known = {name_key(each): each for each in taught if each not in AXES}
    if name_key(name) not in known and len(known) >= MOST_TAUGHT:
        raise WearerError(
            f"the profile has {MOST_TAUGHT} measures, which is the most.",
            "Remove one with `moodwire profiles forget`.",
            on_page="Teach one of them again, or use another profile.",
        )
    return known.get(name_key(name), name)
